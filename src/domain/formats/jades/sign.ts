import { fromUtf8, utf8 } from "../../basics/bytes/bytes.ts";
import { toBase64, toBase64Url } from "../../basics/bytes/encodings.ts";
import { asSource, type ByteSource, joinSources } from "../../basics/bytes/source.ts";
import type { FormatContext } from "../../basics/context.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { digestOf } from "../../basics/hashes.ts";
import { enforceLimit } from "../../basics/limits.ts";
import { isOid } from "../../encodings/der/write.ts";
import type { SignaturePolicy } from "../../pki/cms/signature-policy.ts";
import { commitmentId } from "../common/commitments.ts";
import type { PrepareContext, Prepared } from "../common/format.ts";
import { checkCurve, refuseReserved } from "../jws/header.ts";
import { readSerialization } from "../jws/serialization.ts";
import { base64UrlSource } from "./base64url-source.ts";
import { type Content, contentOf, MECHANISMS } from "./content.ts";
import { nameOfHash } from "./hash-names.ts";
import { DIGEST, headerValues, isHeaderName } from "./http-message.ts";
import type { JadesReadOptions, JadesSignOptions } from "./options.ts";
import { readJades } from "./read.ts";
import { withSignature } from "./rewrite.ts";

/** It holds the protected header, and so names and digests, but never content or an HTTP header's value. */
export type State = { header: string; form: string; attached: boolean };

const RESERVED = [
  "alg",
  "b64",
  "crit",
  "x5c",
  "x5t",
  "x5t#S256",
  "x5t#o",
  "sigX5ts",
  "iat",
  "sigT",
  "sigD",
  "adoTst",
  "etsiU",
];
/** What a co-signer takes over from the file. */
const LAYOUT = ["packaging", "serialization", "mechanism", "mimeType"] as const;

/** The content, and the parameters that say how to find it. */
interface Subject {
  readonly parameters: { readonly b64?: unknown; readonly sigD?: unknown; readonly cty?: unknown };
  readonly content: Content;
}

const invalid = (option: string, message: string) =>
  new SealwrightError("invalid_argument", message, { option });
const asUri = (id: string) => (isOid(id) ? `urn:oid:${id}` : id);

export const readBack = (document: ByteSource, options: JadesSignOptions): JadesReadOptions => ({
  payload: options.cosign ? options.payload : document,
  payloads: options.payloads,
  httpHeaders: options.httpHeaders,
});

/** RFC 7515 §4.1.10. */
const contentType = ({ mimeType }: JadesSignOptions) => mimeType?.replace(/^application\/(?=[^/]*$)/i, "");

function isAttached({ packaging, mechanism, httpHeaders, payloads }: JadesSignOptions): boolean {
  if (mechanism && httpHeaders)
    throw invalid("mechanism", "`httpHeaders` is a mechanism of its own. Leave `mechanism` out.");
  if (payloads && !mechanism)
    throw invalid("payloads", "Several objects are signed by their names. Set `mechanism`.");
  const isNamed = Boolean(mechanism || httpHeaders);
  if (isNamed && packaging && packaging !== "detached")
    throw invalid("packaging", "Content that sigD names is detached. Leave `packaging` out.");
  return !isNamed && packaging !== "detached";
}

async function sigDOf(document: ByteSource, options: JadesSignOptions, { hashing }: FormatContext) {
  const { mechanism, httpHeaders, payloads = {}, fileName = "document" } = options;
  if (httpHeaders) {
    const pars = [...new Set([...headerValues(httpHeaders).keys(), DIGEST])];
    if (!pars.every(isHeaderName))
      throw invalid("httpHeaders", "`httpHeaders` has a key that is not a header's name.");
    return { mId: `${MECHANISMS}HttpHeaders`, pars };
  }
  if (!mechanism) return undefined;
  if (Object.hasOwn(payloads, fileName))
    throw invalid("payloads", "`payloads` has the document's own name. Set another `fileName`.");
  const names = [fileName, ...Object.keys(payloads)];
  // By way of UTF-8, since encodeURI throws on half of a surrogate pair.
  const pars = names.map((name) => encodeURI(fromUtf8(utf8(name))));
  // A name is looked up as it is written first, so another object would be signed in this one's place.
  if (pars.some((uri, at) => uri !== names[at] && names.includes(uri)))
    throw invalid("payloads", "One name is the percent-encoded form of another. Rename it.");
  const type = names.length === 1 && contentType(options);
  const sigD = { mId: MECHANISMS + mechanism, pars, ...(type && { ctys: [type] }) };
  if (mechanism === "ObjectIdByURI") return sigD;
  const hashV: string[] = [];
  for (const object of [document, ...Object.values(payloads)])
    hashV.push(toBase64Url(await digestOf(hashing, "sha256", object)));
  return { ...sigD, hashM: nameOfHash("sha256"), hashV };
}

/** Detached content is signed as it is (RFC 7797), so that its digest is the file's own. */
async function newSubject(
  document: ByteSource,
  options: JadesSignOptions,
  context: PrepareContext,
): Promise<Subject> {
  if (options.payload)
    context.warn("`payload` has no effect without `cosign`: it is the document that is signed.");
  const b64 = isAttached(options);
  if (b64)
    enforceLimit(
      context.limits,
      "bufferedBytes",
      base64UrlSource(document).size,
      "The size of a base64url payload",
    );
  const sigD = await sigDOf(document, options, context);
  const content = await contentOf({ b64, sigD }, undefined, readBack(document, options), context.hashing);
  if (options.httpHeaders) await content.check();
  if (options.mimeType && (options.httpHeaders || options.payloads))
    context.warn("`mimeType` has no effect with `httpHeaders` or `payloads`.");
  const cty = contentType(options);
  return { parameters: { ...(!b64 && { b64 }), ...(sigD ? { sigD } : cty && { cty }) }, content };
}

/** A co-signer signs what the first signer signed, in the same way. */
async function sharedSubject(
  document: ByteSource,
  options: JadesSignOptions,
  context: PrepareContext,
): Promise<Subject> {
  const { signatures } = await readJades(document, readBack(document, options), context);
  const [first] = signatures;
  if (!first)
    throw new SealwrightError(
      "no_signature",
      "The JWS has no signature to add to. Sign its content without `cosign`.",
    );
  enforceLimit(context.limits, "signatures", signatures.length + 1, "The number of signatures");
  for (const name of LAYOUT)
    if (options[name]) context.warn(`\`${name}\` has no effect with \`cosign\`: the file decides.`);
  await first.content.check();
  first.content.checkCoverage();
  const { b64, sigD, cty } = first.header;
  return {
    parameters: {
      ...(b64 === false && { b64 }),
      ...(sigD !== undefined && { sigD }),
      ...(typeof cty === "string" && { cty }),
    },
    content: first.content,
  };
}

function policyParameter({ id, hash, digest, uri }: SignaturePolicy) {
  const qualifiers = uri && { sigPQuals: [{ spURI: uri }] };
  return { id: { id: asUri(id) }, digAlg: nameOfHash(hash), digVal: toBase64Url(digest), ...qualifiers };
}

function headerOf({ parameters }: Subject, options: JadesSignOptions, context: PrepareContext): object {
  const { algorithm, chain, signingTime, hashing } = context;
  const { sigT, policy, commitment, role, extraHeaders = {} } = options;
  const own = {
    alg: algorithm.name,
    "x5t#S256": toBase64Url(hashing.digest("sha256", chain[0].der)),
    x5c: chain.map(({ der }) => toBase64(der)),
    ...(sigT
      ? { sigT: signingTime.toISOString().replace(/\.\d+/, "") }
      : { iat: Math.floor(signingTime.getTime() / 1000) }),
    ...parameters,
    ...(policy && { sigPId: policyParameter(policy) }),
    ...(commitment && { srCms: [{ commId: { id: asUri(commitmentId(commitment)) } }] }),
    ...(role && { srAts: { claimed: [{ mediaType: "text/plain", encoding: "binary", qVals: [role] }] } }),
  };
  refuseReserved(extraHeaders, [...RESERVED, ...Object.keys(own)]);
  for (const name of ["kid", "typ", "cty"])
    if (extraHeaders[name] !== undefined && typeof extraHeaders[name] !== "string")
      throw invalid("extraHeaders", `The header "${name}" must be text (RFC 7515 §4.1). Pass a string.`);
  const crit = ["sigT", "sigD", "b64"].filter((name) => name in own);
  return { ...own, ...(crit.length > 0 && { crit }), ...extraHeaders };
}

export async function prepare(
  document: ByteSource,
  options: JadesSignOptions,
  context: PrepareContext,
): Promise<Prepared<State>> {
  const { cosign = false, serialization = context.baseline === "b" ? "compact" : "flattened" } = options;
  checkCurve(context.chain[0].publicKey, context.algorithm.name);
  if (!cosign && serialization === "compact" && context.baseline !== "b")
    throw invalid(
      "serialization",
      "The compact form has no place for a timestamp. Use flattened or general.",
    );
  const subject = await (cosign ? sharedSubject : newSubject)(document, options, context);
  const json = utf8(JSON.stringify(headerOf(subject, options, context)));
  enforceLimit(context.limits, "jwsHeaderBytes", json.length, "The size of the JWS header");
  const header = toBase64Url(json);
  return {
    signingInput: joinSources([utf8(`${header}.`), subject.content.signed()]),
    encodingContext: "jose",
    state: { header, form: cosign ? "cosign" : serialization, attached: !cosign && isAttached(options) },
    holdsContent: true,
    sharesContent: cosign,
  };
}

export async function assemble(
  document: ByteSource,
  { header, form, attached }: State,
  value: Uint8Array,
  { limits }: FormatContext,
): Promise<ByteSource> {
  const entry = { protected: header, signature: toBase64Url(value) };
  if (form === "cosign") return withSignature(readSerialization(document, limits), entry);
  const around = (before: string, after: string) =>
    joinSources([utf8(before), ...(attached ? [base64UrlSource(document)] : []), utf8(after)]);
  if (form === "compact") return around(`${header}.`, `.${entry.signature}`);
  const json = JSON.stringify(form === "general" ? { signatures: [entry] } : entry);
  return attached ? around('{"payload":"', `",${json.slice(1)}`) : asSource(utf8(json));
}

import { concat, equalBytes, latin1 } from "../../basics/bytes/bytes.ts";
import { toBase64 } from "../../basics/bytes/encodings.ts";
import { type ByteSource, joinSources, readAll, sliceSource } from "../../basics/bytes/source.ts";
import type { FormatContext } from "../../basics/context.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { digestOf } from "../../basics/hashes.ts";
import { enforceLimit } from "../../basics/limits.ts";
import { writeCanonical } from "../../encodings/xml/c14n.ts";
import type { XmlDocument } from "../../encodings/xml/document.ts";
import { refuseExternalDtd } from "../../encodings/xml/dtd.ts";
import { encodeMarkup } from "../../encodings/xml/encoding.ts";
import { subtree, withoutSubtrees } from "../../encodings/xml/node-set.ts";
import { enforceXmlSize, parseXmlText } from "../../encodings/xml/parse.ts";
import { edited, gapAt, parentAt, parseInContext, splice } from "../../encodings/xml/splice.ts";
import { quoted } from "../../encodings/xml/syntax.ts";
import { isUtf8UnderOtherLabel } from "../../encodings/xml/text-bytes.ts";
import { prefixesInValues } from "../../encodings/xml/value-prefixes.ts";
import type { PrepareContext, Prepared, PreparedState } from "../common/format.ts";
import { checkSignOptions } from "./check-options.ts";
import { refuseToBreak } from "./earlier-signatures.ts";
import type { XmlSignOptions } from "./options.ts";
import { placementIn, type Target } from "./placement.ts";
import { nextSignature, presetAdvice } from "./presets/signing.ts";
import { packEdits, type Scaffold, unpackEdits } from "./scaffold.ts";
import {
  type SignatureTemplate,
  SignatureWriter,
  type SignedData,
  type TransformName,
} from "./signature-markup.ts";
import { loadXml, SignedXml } from "./signed-xml.ts";
import { ublScaffold } from "./ubl-extension.ts";
import { DS, Transform } from "./uris.ts";
import { securityScaffold } from "./ws-security.ts";

const STATE_VERSION = 1;
const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';
/** Room for the signature around enveloping content. */
const SIGNATURE_ALLOWANCE = 16_384;

const prepared = (template: SignatureTemplate, state: PreparedState): Prepared => ({
  signingInput: template.signedInfo,
  encodingContext: "jose",
  state: { version: STATE_VERSION, ...state },
});

const asUri = (text: string): string => encodeURIComponent(text.replace(/\p{Cs}/gu, "\ufffd"));

/** Others could not verify these, so they are not signed. */
function refuseUnportable(document: XmlDocument): void {
  refuseExternalDtd(document);
  const encoding = document.text.mislabelledAs;
  if (encoding === undefined) return;
  throw new SealwrightError(
    "xml_encoding",
    `The XML declares the encoding "${encoding}" but is saved in another, so other software would refuse ` +
      "its signature. Correct the declaration, or save it again in that encoding.",
    { encoding },
  );
}

/** No verifier would accept the result, whatever the new signature. */
function refuseUnreadable({ entries }: SignedXml): void {
  const fault = entries.find(({ signature }) => signature instanceof SealwrightError)?.signature;
  if (!(fault instanceof SealwrightError)) return;
  const message = `The XML already has a ds:Signature that cannot be read (${fault.details.reason}). If it is a placeholder, remove it.`;
  throw new SealwrightError(fault.code, message, fault.details);
}

/** The reference to one target, for a signature that goes inside `parent`. */
function referenceTo(
  xml: SignedXml,
  { node, id }: Target,
  parent: number,
  writer: SignatureWriter,
  { transforms = "both", plain, allowCosigning = !plain }: XmlSignOptions,
  { hashing, algorithm }: PrepareContext,
): SignedData {
  const { document } = xml;
  const isInside = document.contains(node, parent);
  const enveloped = transforms === "both" || transforms === "enveloped";
  if (isInside && !enveloped) {
    throw new SealwrightError(
      "invalid_argument",
      "A signature inside what it signs needs the enveloped transform. Change `transforms`, or its place.",
    );
  }
  const cosigning = allowCosigning && isInside;
  const signed = withoutSubtrees(
    subtree(document, node),
    cosigning ? xml.entries.map(({ element }) => element.node) : [],
  );
  const hasher = hashing.hasher(algorithm.scheme.hash);
  const method = writer.digestedAs;
  // The inclusive methods sign every declaration as it is.
  const inclusivePrefixes = method === "exc-c14n" ? prefixesInValues(signed) : [];
  writeCanonical(signed, { method, inclusivePrefixes }, (chunk) => hasher.update(chunk));
  const filters: TransformName[] = cosigning
    ? ["enveloped", "withoutSignatures"]
    : enveloped
      ? ["enveloped"]
      : [];
  return {
    uri: id === undefined ? "" : `#${id.replace(/[%#\s]/g, asUri)}`,
    transforms: [...filters, ...writer.canonical],
    inclusivePrefixes,
    digest: hasher.digest(),
  };
}

function scaffoldFor(document: XmlDocument, options: XmlSignOptions, context: PrepareContext): Scaffold {
  if (options.wsSecurity) return securityScaffold(document, options, context);
  return (options.ublExtension ?? "none") === "none"
    ? { edits: [], options }
    : ublScaffold(document, options);
}

function refuseTakenId({ ids }: SignedXml, id: string | undefined): void {
  if (id === undefined || ids.all(id).length === 0) return;
  const message = `An element has the id ${quoted(id)} already. If it is an old signature, remove it; or else set \`signatureId\`.`;
  throw new SealwrightError("duplicate_id", message, { id });
}

async function prepareEnveloped(
  source: ByteSource,
  given: XmlSignOptions,
  context: PrepareContext,
): Promise<Prepared> {
  const original = loadXml(source, context);
  refuseUnportable(original);
  const read = { idAttribute: given.idAttribute };
  const earlier = new SignedXml(original, read, context);
  refuseUnreadable(earlier);
  refuseTakenId(earlier, given.signatureId);
  const advice = presetAdvice(original, given);
  if (advice) context.warn(advice);
  const { options: next, remaining } = nextSignature(original, given);
  enforceLimit(
    context.limits,
    "signatures",
    earlier.entries.length + 1 + remaining,
    "The number of signatures",
  );
  const { edits, options, keyReference } = scaffoldFor(original, next, context);
  const xml =
    edits.length > 0
      ? new SignedXml(loadXml(edited(original.text.file, edits), context), read, context)
      : earlier;
  const { document } = xml;
  const { targets, place } = placementIn(document, options);
  const { from, to, before, after } = gapAt(document, place);
  const parent = parentAt(document, place);
  const writer = new SignatureWriter(options, context, keyReference);
  const template = writer.write(
    targets.map((target) => referenceTo(xml, target, parent, writer, options, context)),
    (markup) => parseInContext(document, parent, markup),
  );
  const rest = template.middle + template.tail;
  if (xml.signatures.length > 0) {
    const draft = splice(document, [{ place, markup: template.head + rest }]);
    await refuseToBreak(
      earlier,
      draft,
      "Sign with detached or enveloping packaging, or outside what it covers.",
    );
  }
  const { units } = document.text.encoding;
  const state = {
    packaging: "enveloped",
    documentSha256: await digestOf(context.hashing, "sha256", original.text.file),
    ...(edits.length > 0 && { edits: packEdits(edits) }),
    from,
    to,
    units,
    head: concat([before, encodeMarkup(template.head, units)]),
    tail: concat([encodeMarkup(rest, units), after]),
  };
  return { ...prepared(template, state), remaining };
}

/** Enveloping and detached signatures take the input as bytes, so that it comes back exactly. */
async function prepareStandalone(
  source: ByteSource,
  options: XmlSignOptions,
  context: PrepareContext,
): Promise<Prepared> {
  const { hashing, limits } = context;
  const { hash } = context.algorithm.scheme;
  const enveloping = options.packaging === "enveloping";
  if (enveloping) enforceXmlSize((source.size * 4) / 3 + SIGNATURE_ALLOWANCE, limits);
  const digest = await digestOf(hashing, hash, source);
  const writer = new SignatureWriter(options, context);
  const alone = (markup: string) => {
    const document = parseXmlText(markup, limits);
    return { document, node: document.root };
  };
  if (!enveloping) {
    const uri = (options.fileName || "document").split("/").map(asUri).join("/");
    const template = writer.write([{ uri, transforms: [], digest }], alone);
    const tail = latin1(`${template.middle}${template.tail}\n`);
    return prepared(template, { packaging: "detached", head: latin1(DECLARATION + template.head), tail });
  }
  const id = `object-${writer.id}`;
  const object = { Id: id, MimeType: options.mimeType, Encoding: Transform.base64 };
  const template = writer.write(
    [{ uri: `#${id}`, type: `${DS}Object`, transforms: ["base64"], digest }],
    alone,
    object,
  );
  return prepared(template, {
    packaging: "enveloping",
    documentSha256: hash === "sha256" ? digest : await digestOf(hashing, "sha256", source),
    head: latin1(DECLARATION + template.head),
    middle: latin1(template.middle),
    tail: latin1(`${template.tail}\n`),
  });
}

export async function prepare(
  source: ByteSource,
  options: XmlSignOptions,
  context: PrepareContext,
): Promise<Prepared> {
  checkSignOptions(options, context.baseline);
  const enveloped = (options.packaging ?? "enveloped") === "enveloped";
  if (enveloped && isUtf8UnderOtherLabel(source))
    context.warn(
      "The XML seems to be saved as UTF-8 but declares another encoding, so its accents will be read garbled. Correct the declaration.",
    );
  return (enveloped ? prepareEnveloped : prepareStandalone)(source, options, context);
}

export async function assemble(
  source: ByteSource,
  state: PreparedState,
  signature: Uint8Array,
  { hashing }: FormatContext,
): Promise<ByteSource> {
  const mismatch = () =>
    new SealwrightError(
      "prepared_state_mismatch",
      "The state was not prepared from this XML. Pass the same document and state.",
    );
  const bytes = (name: string): Uint8Array => {
    const value = state[name];
    if (state.version !== STATE_VERSION || !(value instanceof Uint8Array)) throw mismatch();
    return value;
  };
  const { packaging, from, to, units } = state;
  const value = encodeMarkup(
    toBase64(signature),
    units === "utf-16le" || units === "utf-16be" ? units : "bytes",
  );
  if (packaging === "detached") return joinSources([bytes("head"), value, bytes("tail")]);
  if (!equalBytes(bytes("documentSha256"), await digestOf(hashing, "sha256", source))) throw mismatch();
  if (packaging === "enveloping") {
    return joinSources([
      bytes("head"),
      value,
      bytes("middle"),
      latin1(toBase64(readAll(source))),
      bytes("tail"),
    ]);
  }
  const edits = typeof state.edits === "string" ? unpackEdits(state.edits) : [];
  if (typeof from !== "number" || typeof to !== "number" || !edits) throw mismatch();
  const document = edits.length > 0 ? edited(source, edits) : source;
  return joinSources([
    sliceSource(document, 0, from),
    bytes("head"),
    value,
    bytes("tail"),
    sliceSource(document, to, document.size),
  ]);
}

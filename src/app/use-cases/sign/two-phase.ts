import { equalBytes } from "../../../domain/basics/bytes/bytes.ts";
import { fromBase64, toBase64 } from "../../../domain/basics/bytes/encodings.ts";
import { asSource, type ByteSource } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { isRecord, parseJson } from "../../../domain/basics/json.ts";
import type { Format, PreparedState } from "../../../domain/formats/common/format.ts";
import type { Baseline } from "../../../domain/formats/common/signature.ts";
import type { EncodingContext } from "../../../domain/pki/algorithms/scheme.ts";
import {
  derToPair,
  encodeSignature,
  normalizeTokenSignature,
} from "../../../domain/pki/algorithms/signature-encoding.ts";
import { loadCertificates } from "../../../domain/pki/x509/bundle.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import { orderChain } from "../../../domain/pki/x509/chain-order.ts";
import { asksForProfile } from "../../../domain/rules/jurisdiction/options.ts";
import type { Profile } from "../../../domain/rules/jurisdiction/profile.ts";
import type { Core } from "../../core.ts";
import type { Abortable } from "../../foundations/abort.ts";
import type { AuditFacts } from "../../foundations/audit/audit-log.ts";
import { toSignedInput } from "../../foundations/input.ts";
import { checkMathematics } from "../../foundations/mathematics.ts";
import { ascend } from "../extend/extend.ts";
import { chooseAlgorithm } from "./choose-algorithm.ts";
import { checkedBaseline, type SignOptions } from "./options.ts";
import { planFor, prepareDocument } from "./sign-document.ts";

/**
 * What `prepare` takes: the options of `sign`, with a chain in place of a signer.
 *
 * @example
 * const prepared = await sw.pdf.prepare(bytes, { chain: await readFile("remote-key.pem"), alg: "ES256" });
 */
export interface PrepareOptions extends Omit<SignOptions, "signer" | "actor"> {
  /** The remote key's certificate first, then its issuers: as a PEM, DER or PKCS#7 file, or a list. */
  readonly chain: Uint8Array | string | readonly (Uint8Array | string | Certificate)[];
}

/**
 * The first phase of a signature. Sign `digest` elsewhere, and pass the result and `state` to `assemble`.
 *
 * @example
 * const signed = await sw.pdf.assemble(bytes, prepared.state, await kms.sign(prepared.digest));
 */
export interface PreparedSignature {
  readonly alg: string;
  readonly digest: Uint8Array;
  /** What `digest` is the hash of, for signers that hash by themselves. Absent for a JWS payload over 64 KiB. */
  readonly message: Uint8Array | undefined;
  /** JSON text with no secret in it. Keep it where a sender cannot change it. */
  readonly state: string;
}

const LAYOUT_OPTIONS = ["packaging", "cosign", "idAttribute", "elementId", "fileName"];

interface Envelope {
  readonly version: 1;
  readonly format: string;
  readonly size: number;
  readonly baseline: Baseline;
  /** The options that reading the result back depends on. */
  readonly layout: Readonly<Record<string, unknown>>;
  readonly profile?: Profile | undefined;
  readonly encodingContext: EncodingContext;
  readonly chain: readonly string[];
  readonly state: Record<string, { base64: string } | string | number | boolean>;
}

function chainOf(given: PrepareOptions["chain"] | undefined) {
  const entries = typeof given === "string" || given instanceof Uint8Array ? [given] : (given ?? []);
  const [leaf, ...rest] = entries.flatMap((one) =>
    typeof one === "string" || one instanceof Uint8Array ? loadCertificates(one) : one,
  );
  if (leaf) return orderChain(leaf, rest);
  throw new SealwrightError(
    "empty_certificate_chain",
    "prepare needs the signer's certificate. Pass it as `chain`.",
  );
}

export async function prepareSignature(
  core: Core,
  format: Format,
  document: ByteSource,
  request: PrepareOptions,
) {
  const given = chainOf(request.chain);
  const plan = asksForProfile(request) ? await planFor(core, format, request, {}) : undefined;
  const options = plan ? await plan.options(request) : request;
  const baseline = checkedBaseline(options.baseline);
  const algorithm = (plan?.choose ?? chooseAlgorithm)(core, given[0].publicKey, { requested: options.alg });
  const { chain } = plan ? await plan.admit(given, undefined, options.signal) : { chain: given };
  const { signingInput, encodingContext, state } = await prepareDocument(core, format, document, options, {
    algorithm,
    chain,
  });
  const { message, digest } = await toSignedInput(
    core,
    algorithm.scheme,
    signingInput,
    false,
    options.signal,
  );
  const portable = Object.entries(state).map(([name, value]) => [
    name,
    value instanceof Uint8Array ? { base64: toBase64(value) } : value,
  ]);
  const layout = Object.fromEntries(
    Object.entries(options).filter(([name]) => LAYOUT_OPTIONS.includes(name)),
  );
  const envelope: Envelope = {
    version: 1,
    format: format.name,
    size: document.size,
    baseline,
    layout,
    profile: plan?.profile,
    encodingContext,
    chain: chain.map(({ der }) => toBase64(der)),
    state: Object.fromEntries(portable),
  };
  return {
    alg: algorithm.name,
    message,
    digest: digest ?? core.crypto.digest(algorithm.scheme.hash, message as Uint8Array),
    state: JSON.stringify(envelope),
  } satisfies PreparedSignature;
}

function mismatch(problem: string, cause?: unknown): SealwrightError {
  const message = `${problem} Pass the same document and state as prepare had, and a signature over its digest.`;
  return new SealwrightError("prepared_state_mismatch", message, {}, cause ? { cause } : {});
}

function openEnvelope(core: Core, format: Format, document: ByteSource, text: string) {
  const parsed = typeof text === "string" ? parseJson(text, core.limits) : undefined;
  if (!isRecord(parsed) || parsed.version !== 1 || !isRecord(parsed.state) || !Array.isArray(parsed.chain)) {
    throw mismatch("The state is not one that prepare returned.");
  }
  const envelope = parsed as unknown as Envelope;
  if (envelope.format !== format.name || envelope.size !== document.size)
    throw mismatch("The state is for another document.");
  const entries = Object.entries(envelope.state).map(([name, value]) => [
    name,
    isRecord(value) ? fromBase64(String(value.base64)) : value,
  ]);
  return {
    ...envelope,
    state: Object.fromEntries(entries) as PreparedState,
    chain: chainOf(envelope.chain.map(String)),
  };
}

/** Takes an ECDSA signature in either form, and reads the result back, since nothing else has checked the remote key. */
export async function assembleSignature(
  core: Core,
  format: Format,
  document: ByteSource,
  stateText: string,
  signature: Uint8Array,
  options: Abortable,
  facts: AuditFacts,
): Promise<ByteSource> {
  const { state, chain, encodingContext, baseline, layout, profile } = openEnvelope(
    core,
    format,
    document,
    stateText,
  );
  const plan =
    profile && new (await import("../jurisdictions/plan.ts")).SigningPlan(core, format.name, profile, facts);
  const admitted = await plan?.admit(chain, undefined, options.signal);
  const key = chain[0].publicKey;
  const pair = key.type === "ec" ? derToPair(signature, Math.ceil(key.bits / 8)) : undefined;
  const value = encodeSignature(pair ?? normalizeTokenSignature(signature, key), key, encodingContext);
  const read = format.readBack?.(document, { ...layout, ...options }) ?? {};
  let signed: ByteSource;
  try {
    signed = asSource(await format.assemble(document, state, value, core.formatContext));
    const { signatures } = await format.parse(signed, read, core.formatContext);
    const made = signatures.find((one) => equalBytes(one.value, value));
    if (!made) throw mismatch("The signature is not in the result.");
    await checkMathematics(core, made, key);
    Object.assign(facts, { alg: made.alg, baseline, certificateSha256: chain[0].sha256 });
  } catch (error) {
    if (error instanceof SealwrightError && (error.kind === "usage" || error.code === "aborted")) throw error;
    throw mismatch("The assembled signature does not verify.", error);
  }
  return ascend(admitted?.core ?? core, format, signed, read, {
    references: plan?.references,
    baseline: checkedBaseline(baseline),
    signal: options.signal,
    fresh: { value, chain },
  });
}

import { equalBytes, utf8 } from "../../../domain/basics/bytes/bytes.ts";
import { fromBase64, toBase64 } from "../../../domain/basics/bytes/encodings.ts";
import { asSource, type ByteSource, readAll } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { HASHES } from "../../../domain/basics/hashes.ts";
import { isRecord, parseJson } from "../../../domain/basics/json.ts";
import { deferred, INPUT } from "../../../domain/basics/options/table.ts";
import type { Format, PreparedState } from "../../../domain/formats/common/format.ts";
import type { Baseline } from "../../../domain/formats/common/signature.ts";
import { BASELINES } from "../../../domain/formats/common/signature.ts";
import type { PublicKey } from "../../../domain/pki/algorithms/public-key.ts";
import type { EncodingContext, SignatureScheme } from "../../../domain/pki/algorithms/scheme.ts";
import { signsMessage } from "../../../domain/pki/algorithms/scheme.ts";
import { encodeSignature } from "../../../domain/pki/algorithms/signature-encoding.ts";
import { loadCertificates } from "../../../domain/pki/x509/bundle.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import { orderChain } from "../../../domain/pki/x509/chain-order.ts";
import type { Profile } from "../../../domain/rules/jurisdiction/profile.ts";
import type { Abortable } from "../../foundations/abort.ts";
import type { AuditFacts } from "../../foundations/audit/audit-log.ts";
import type { Input } from "../../foundations/input.ts";
import { toSignedInput, toSource } from "../../foundations/input.ts";
import { checkMathematics } from "../../foundations/mathematics.ts";
import type { Mathematics } from "../../foundations/settings.ts";
import { asTokenSignature, mistakeIn } from "../../foundations/wrong-signature.ts";
import type { Call } from "../calls.ts";
import { ACTOR, CALL_OPTIONS } from "../calls.ts";
import type { WithPayload } from "../documents.ts";
import { openCall, recordedOn } from "../documents.ts";
import { raiseBaseline } from "../extend/raise-baseline.ts";
import type { Parts } from "../parts.ts";
import type { SignOptions } from "./options.ts";
import { SIGN } from "./options.ts";
import { planFor, prepareDocument, readBack } from "./sign-document.ts";

type Needs = Parts<
  | Mathematics
  | "platform"
  | "fonts"
  | "allowedAlgs"
  | "isAllowlistImplied"
  | "formatContext"
  | "now"
  | "warn"
  | "keyring"
  | "jurisdictions"
  | "audit"
>;

/**
 * What `prepare` takes: the options of `sign`, with a chain in place of a signer.
 *
 * @example
 * const prepared = await sw.pdf.prepare(bytes, { chain: await readFile("remote-key.pem"), alg: "ES256" });
 */
export interface PrepareOptions extends Omit<SignOptions, "signer"> {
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

const { signer: _, ...withoutSigner } = SIGN.options;
const chain = {
  type: deferred(INPUT),
  mistakenFor: ["x5c", "certificate", "certificates"],
  summary: "the key's certificate, and then its issuers",
};
const PREPARE: Call = { ...SIGN, name: "prepare", options: { ...withoutSigner, chain } };
const ASSEMBLE: Call = {
  name: "assemble",
  options: { ...CALL_OPTIONS, actor: ACTOR },
  formatOptions: (format) => ({ ...format.signOptions, ...format.readOptions }),
};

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
  /** What is to be signed, so that a wrong signature can be explained. A state from release 0.1 has none. */
  readonly signed?: {
    readonly scheme: SignatureScheme;
    readonly digest: string;
    readonly message?: string | undefined;
  };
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

async function prepareSteps(
  parts: Needs,
  format: Format,
  document: ByteSource,
  request: PrepareOptions,
  facts: AuditFacts,
) {
  const own = chainOf(request.chain);
  const { plan, options } = await planFor(parts, format, request, facts);
  const { baseline = "b" } = options;
  const algorithm = plan.chooseAlgorithm(own[0].publicKey, { requested: options.alg });
  const { chain } = await plan.accept(own, undefined, options.signal);
  const { signingInput, encodingContext, state, remaining, holdsContent } = await prepareDocument(
    parts,
    format,
    document,
    options,
    {
      algorithm,
      chain,
    },
  );
  if (remaining) {
    throw new SealwrightError(
      "invalid_argument",
      `The batch needs ${remaining + 1} signatures, and prepare makes one. Name each element in turn in \`elementId\`.`,
    );
  }
  const { message, digest: streamed } = await toSignedInput(
    parts,
    algorithm.scheme,
    signingInput,
    false,
    options.signal,
  );
  const digest = streamed ?? parts.crypto.digest(algorithm.scheme.hash, message as Uint8Array);
  Object.assign(facts, { alg: algorithm.name, baseline, certificateSha256: chain[0].sha256 });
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
    profile: plan.profile,
    encodingContext,
    // The payload stays out of the state, and the messages of formats without an extender may hold it too.
    signed: {
      scheme: algorithm.scheme,
      digest: toBase64(digest),
      message: message && format.extender && !holdsContent ? toBase64(message) : undefined,
    },
    chain: chain.map(({ der }) => toBase64(der)),
    state: Object.fromEntries(portable),
  };
  return {
    alg: algorithm.name,
    message,
    digest,
    state: JSON.stringify(envelope),
  } satisfies PreparedSignature;
}

export async function prepareSignature(
  shared: Needs,
  format: Format,
  input: Input,
  given: PrepareOptions & WithPayload,
): Promise<PreparedSignature> {
  const { parts, document, options: request } = await openCall(shared, PREPARE, format, input, given);
  const facts = { actor: request.actor ?? null, format: format.name, signer: "remote" };
  return recordedOn(parts, "prepare", document, facts, (hashed) =>
    prepareSteps(parts, format, hashed, request, facts),
  );
}

function mismatch(problem: string, cause?: unknown): SealwrightError {
  const message = `${problem} Pass the same document and state as prepare had, and a signature over its digest.`;
  return new SealwrightError("prepared_state_mismatch", message, {}, cause ? { cause } : {});
}

function openEnvelope(parts: Parts<"limits">, format: Format, document: ByteSource, text: string) {
  const parsed = typeof text === "string" ? parseJson(text, parts.limits) : undefined;
  if (!isRecord(parsed) || parsed.version !== 1 || !isRecord(parsed.state) || !Array.isArray(parsed.chain)) {
    throw mismatch("The state is not one that prepare returned.");
  }
  const envelope = parsed as unknown as Envelope;
  if (
    envelope.format !== format.name ||
    envelope.size !== document.size ||
    !BASELINES.includes(envelope.baseline)
  )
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

async function explainIfWrong(
  { crypto }: Parts<"crypto">,
  signed: Envelope["signed"],
  key: PublicKey,
  signature: Uint8Array,
): Promise<void> {
  const [digest, message] = [signed?.digest, signed?.message].map((text) =>
    typeof text === "string" ? fromBase64(text) : undefined,
  );
  if (
    !digest ||
    !signed ||
    !Object.hasOwn(HASHES, signed.scheme?.hash) ||
    (signsMessage(signed.scheme) && !message)
  )
    return;
  const mistake = await mistakeIn(
    crypto,
    signed.scheme,
    key,
    message ? { message, digest } : { digest },
    signature,
  );
  if (mistake)
    throw new SealwrightError(
      "prepared_state_mismatch",
      `The signature does not verify. ${mistake.message}`,
      { reason: mistake.reason },
    );
}

/** Takes an ECDSA signature in either form, and reads the result back, since nothing else has checked the remote key. */
async function assembleSteps(
  parts: Needs,
  format: Format,
  document: ByteSource,
  stateText: string,
  signature: Uint8Array,
  options: Abortable,
  facts: AuditFacts,
): Promise<ByteSource> {
  const {
    state,
    chain,
    encodingContext,
    baseline,
    layout,
    profile,
    signed: expected,
  } = openEnvelope(parts, format, document, stateText);
  const plan = (await parts.jurisdictions.named(profile?.jurisdiction)).assembling(
    format.name,
    profile,
    facts,
  );
  const { trust } = await plan.accept(chain, undefined, options.signal);
  const key = chain[0].publicKey;
  const bytes = typeof signature === "string" ? utf8(signature) : readAll(toSource(signature, "signature"));
  await explainIfWrong(parts, expected, key, bytes);
  const value = encodeSignature(asTokenSignature(bytes, key), key, encodingContext);
  const read = readBack(parts, format, document, { ...layout, ...options });
  let signed: ByteSource;
  try {
    signed = asSource(await format.assemble(document, state, value, parts.formatContext));
    const { signatures } = await format.parse(signed, read, parts.formatContext);
    const made = signatures.find((one) => equalBytes(one.value, value));
    if (!made) throw mismatch("The signature is not in the result.");
    await checkMathematics(parts, made, key);
    Object.assign(facts, { alg: made.alg, baseline, certificateSha256: chain[0].sha256 });
  } catch (error) {
    if (error instanceof SealwrightError && (error.kind === "usage" || error.code === "aborted")) throw error;
    throw mismatch("The assembled signature does not verify.", error);
  }
  const target = {
    baseline,
    trust,
    signal: options.signal,
    references: plan.references,
    fresh: { value, chain },
  };
  return (await raiseBaseline(parts, format, signed, () => read, target)).envelope;
}

export async function assembleSignature(
  shared: Needs,
  format: Format,
  input: Input,
  state: string,
  signature: Uint8Array,
  given: Pick<SignOptions, "signal" | "actor" | "onWarning"> & WithPayload,
): Promise<ByteSource> {
  const { parts, document, options } = await openCall(shared, ASSEMBLE, format, input, given);
  const facts = { actor: options.actor ?? null, format: format.name, signer: "remote" };
  return recordedOn(parts, "sign", document, facts, () =>
    assembleSteps(parts, format, document, state, signature, options, facts),
  );
}

import { toHex } from "../../../domain/basics/bytes/encodings.ts";
import { readAll } from "../../../domain/basics/bytes/source.ts";
import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { HASHES, type HashName } from "../../../domain/basics/hashes.ts";
import type { TableOf } from "../../../domain/basics/options/table.ts";
import { FLAG, INPUT, oneOf } from "../../../domain/basics/options/table.ts";
import { derObjects } from "../../../domain/encodings/der/pem.ts";
import { type PublicKey, parsePublicKey } from "../../../domain/pki/algorithms/public-key.ts";
import type { Algorithm, EncodingContext } from "../../../domain/pki/algorithms/scheme.ts";
import { signsMessage } from "../../../domain/pki/algorithms/scheme.ts";
import { decodeSignature } from "../../../domain/pki/algorithms/signature-encoding.ts";
import { loadCertificates } from "../../../domain/pki/x509/bundle.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import type { SignedInput } from "../../../ports/crypto.ts";
import type { Abortable } from "../../foundations/abort.ts";
import { chooseAlgorithm } from "../../foundations/allowed-algorithms.ts";
import { recorded } from "../../foundations/audit/recorded.ts";
import { digestInput, isStream, type StreamInput, toSignedInput, toSource } from "../../foundations/input.ts";
import { signatureInvalid, unsupportedAlg } from "../../foundations/mathematics.ts";
import type { Mathematics } from "../../foundations/settings.ts";
import type { Span } from "../../foundations/spans.ts";
import type { Call, CallOptions } from "../calls.ts";
import { CALL_OPTIONS, plainCall, SIGNAL } from "../calls.ts";
import { checkedOptions } from "../checked-options.ts";
import type { Parts } from "../parts.ts";
import type { KeyOptions } from "./options.ts";
import { KEY_OPTIONS } from "./options.ts";
import { NOTHING_TO_SIGN, resolveSigner } from "./signer.ts";

type Needs = Parts<Mathematics | "allowedAlgs" | "warn" | "keyring" | "audit">;

/**
 * How raw bytes are signed or verified.
 *
 * @example
 * await sw.signBytes(await sw.digest(stream, "PS256"), { alg: "PS256", precomputedDigest: true });
 */
export interface BytesOptions extends CallOptions {
  readonly alg?: string | undefined;
  /** Default `der`. */
  readonly encodingContext?: EncodingContext | undefined;
  /** True when the input is already the digest; or the digest itself, and then the input is ignored. */
  readonly precomputedDigest?: boolean | Uint8Array | undefined;
}

function givenDigest(input: StreamInput, { precomputedDigest }: BytesOptions, { name, scheme }: Algorithm) {
  if (!precomputedDigest) return undefined;
  const digest = isStream(input)
    ? undefined
    : readAll(toSource(precomputedDigest === true ? input : precomputedDigest));
  const { length } = HASHES[scheme.hash];
  if (!signsMessage(scheme) && digest?.length === length) return { digest, size: length };
  const rule = signsMessage(scheme)
    ? "signs whole messages, not digests"
    : `takes a digest of ${length} bytes, and no stream`;
  throw new SealwrightError(
    "invalid_digest",
    `${name} ${rule}. Pass the bytes themselves, or what digest() returns.`,
  );
}

async function signReduced(parts: Needs, input: StreamInput, options: BytesOptions & KeyOptions, span: Span) {
  const { encodingContext = "der" } = options;
  const signer = await resolveSigner(parts, options, span);
  const reduced: SignedInput & { size: number } =
    givenDigest(input, options, signer.algorithm) ?? (await signer.reduce(input));
  span.measurements.byteCount = reduced.size;
  if (reduced.size === 0) (options.onWarning ?? parts.warn)(NOTHING_TO_SIGN);
  if (parts.audit) {
    const { hash } = signer.algorithm.scheme;
    span.facts.documentDigest = `${hash}:${toHex(reduced.digest ?? parts.crypto.digest(hash, reduced.message as Uint8Array))}`;
  }
  return signer.sign(reduced, encodingContext);
}

function publicKeyOf(key: Certificate | Uint8Array | string): PublicKey {
  if (typeof key !== "string" && !(key instanceof Uint8Array)) return key.publicKey;
  try {
    const [spki] = derObjects(key, /^PUBLIC KEY$/);
    if (spki) return parsePublicKey(spki);
  } catch (error) {
    if (!hasCode(error, "malformed_der")) throw error;
  }
  return loadCertificates(key)[0].publicKey;
}

async function verifyReduced(
  parts: Needs,
  input: StreamInput,
  signature: Uint8Array,
  key: Certificate | Uint8Array | string,
  options: BytesOptions,
  span: Span,
): Promise<void> {
  const publicKey = publicKeyOf(key);
  const algorithm = chooseAlgorithm(parts, publicKey, { requested: options.alg });
  const { scheme } = algorithm;
  const { encodingContext = "der" } = options;
  Object.assign(span.metadata, { alg: algorithm.name, encodingContext });
  const reduced =
    givenDigest(input, options, algorithm) ??
    (await toSignedInput(parts, scheme, input, scheme.family === "dsa", options.signal));
  span.measurements.byteCount = reduced.size;
  const value = decodeSignature(readAll(toSource(signature, "signature")), publicKey, encodingContext);
  if (!value || !(await parts.crypto.verify(scheme, publicKey, reduced, value))) throw signatureInvalid();
}

/** `alg` is a signature algorithm, whose hash is taken, or a hash's own name. */
export async function digest(
  parts: Parts<"crypto" | "algorithms" | "spans" | "warn">,
  input: StreamInput,
  alg: string,
  options: Abortable,
): Promise<Uint8Array> {
  const { signal } = checkedOptions(parts, plainCall<Abortable>("digest", SIGNAL), undefined, options);
  const hash = Object.hasOwn(HASHES, alg) ? (alg as HashName) : parts.algorithms.get(alg)?.scheme.hash;
  if (!hash) throw unsupportedAlg(String(alg));
  return (await digestInput(parts, hash, input, signal)).digest;
}

const BYTES_OPTIONS: TableOf<BytesOptions> = {
  alg: KEY_OPTIONS.alg,
  encodingContext: { type: oneOf("der", "jose"), summary: "how an ECDSA signature is written" },
  precomputedDigest: {
    type: { kind: "either", of: [FLAG, INPUT] },
    mistakenFor: ["digest", "prehashed"],
    summary: "true when the input is already the digest, or the digest itself",
  },
  ...CALL_OPTIONS,
};
const SIGN_BYTES: Call = { name: "signBytes", options: { ...KEY_OPTIONS, ...BYTES_OPTIONS } };
const VERIFY_BYTES: Call = { name: "verifyBytes", options: BYTES_OPTIONS };

export function signBytes(parts: Needs, input: StreamInput, given: KeyOptions & BytesOptions) {
  return parts.spans.run("sign", { format: "raw" }, async (span) => {
    const options = checkedOptions(parts, SIGN_BYTES, undefined, given);
    Object.assign(span.facts, { actor: options.actor ?? null, format: "raw" });
    return recorded(parts, "sign", span.facts, () => signReduced(parts, input, options, span));
  });
}

export function verifyBytes(
  parts: Needs,
  input: StreamInput,
  signature: Uint8Array,
  key: Certificate | Uint8Array | string,
  given: BytesOptions,
) {
  return parts.spans.run("verify", { format: "raw" }, async (span) =>
    verifyReduced(parts, input, signature, key, checkedOptions(parts, VERIFY_BYTES, undefined, given), span),
  );
}

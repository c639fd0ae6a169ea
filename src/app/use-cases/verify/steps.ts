import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { offeredEvidence } from "../../../domain/formats/common/offered-evidence.ts";
import type { ParsedSignature } from "../../../domain/formats/common/signature.ts";
import { checkValidity } from "../../../domain/pki/path/validity.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import { orderChain } from "../../../domain/pki/x509/chain-order.ts";
import { PinnedRegistry } from "../../../domain/rules/policy/pinned.ts";
import {
  type PolicyContext,
  type ResolvedSigner,
  type TrustPolicy,
  unknownSigner,
} from "../../../domain/rules/policy/policy.ts";
import { checkMathematics } from "../../foundations/mathematics.ts";
import type { Mathematics } from "../../foundations/settings.ts";
import type { Timeline } from "../../foundations/trust/timestamp-judge.ts";
import type { Parts } from "../parts.ts";
import type { VerifyOptions } from "./options.ts";

type Needs = Parts<Mathematics>;

export function policyContext(signature: ParsedSignature, at: Date, options: VerifyOptions): PolicyContext {
  return {
    at,
    options: options.policyOptions ?? {},
    signal: options.signal,
    skewMs: options.maxClockSkew,
    evidence: () => offeredEvidence(signature),
  };
}

async function asPolicy<T>(call: () => T | Promise<T>): Promise<T> {
  try {
    return await call();
  } catch (cause) {
    if (cause instanceof SealwrightError) throw cause;
    throw new SealwrightError(
      "policy_failed",
      "The trust policy failed. See the error's cause.",
      {},
      { cause },
    );
  }
}

export async function resolveSigner(
  policy: TrustPolicy,
  signature: ParsedSignature,
  at: Date,
  options: VerifyOptions,
) {
  const signer = await asPolicy(() => policy.resolve(signature.hint, policyContext(signature, at, options)));
  if (!signer?.certificate) throw unknownSigner(signature.hint);
  return signer;
}

/** The pinned policy picks issuers from the sender's bag by date, so a proven time can change its pick. */
export function signerAt(
  policy: TrustPolicy,
  signer: ResolvedSigner,
  { hint }: ParsedSignature,
  provenTime: Date | undefined,
): ResolvedSigner {
  if (!provenTime || !(policy instanceof PinnedRegistry)) return signer;
  return { ...signer, chain: orderChain(signer.certificate, hint.certificates, provenTime).slice(1) };
}

export function checkValidityWindow({ certificate, chain }: ResolvedSigner, at: Date, skewMs: number): void {
  if (!(skewMs >= 0))
    throw new SealwrightError("invalid_argument", "maxClockSkew must be 0 or more milliseconds.");
  checkValidity(certificate, at, skewMs);
  for (const issuer of chain ?? []) checkValidity(issuer, at, skewMs);
}

export async function authorize(
  policy: TrustPolicy,
  { certificate, chain }: ResolvedSigner,
  context: PolicyContext,
) {
  const subject = await asPolicy(() => policy.validate(certificate, chain, context));
  if (typeof subject === "string" && subject !== "") return subject;
  const message = "The trust policy knows the signer, but does not accept it here. Check the policy's rules.";
  throw new SealwrightError("untrusted_signer", message, { subject: certificate.subject.text });
}

function timestampInvalid(cause: unknown): SealwrightError {
  const message =
    "A document timestamp is damaged, or lacks its TSA's certificate. Add that to tsa.anchors, or ask for the original.";
  return new SealwrightError("timestamp_invalid", message, {}, { cause });
}

/** For a signature whose own mathematics and content have been checked. */
export function checkTimestampsHold({ timestamps }: Timeline): void {
  const kind = timestamps.find(({ integrity }) => integrity === "broken")?.stamp.kind;
  if (!kind) return;
  throw new SealwrightError(
    "timestamp_invalid",
    `The signature and what it signs are intact, but its ${kind} timestamp could not be confirmed. The timestamp ` +
      "or the data under it is damaged, or in a form that Sealwright does not know. Ask the signer for the original.",
  );
}

export async function checkCryptography(
  parts: Needs,
  signature: ParsedSignature,
  { certificate }: ResolvedSigner,
) {
  await checkMathematics(parts, signature, certificate.publicKey);
  signature.checkSigner?.(certificate);
}

/** A document timestamp has no subject to authorize, but must hold like any signature. */
export async function checkDocumentTimestamp(
  parts: Needs,
  signature: ParsedSignature,
  anchors: readonly Certificate[],
) {
  const { certificate: embedded, identifies } = signature.hint;
  const certificate =
    embedded ?? [...(signature.evidence?.certificates ?? []), ...anchors].find((one) => identifies?.(one));
  try {
    if (!certificate) throw unknownSigner(signature.hint);
    await checkCryptography(parts, signature, { certificate, chain: [] });
    return certificate;
  } catch (error) {
    throw hasCode(error, "signature_invalid", "unknown_signer") ? timestampInvalid(error) : error;
  }
}

export function checkExpectedSubject(got: string, want: VerifyOptions["expectedSubject"]): void {
  if (want === undefined || (typeof want === "string" ? want === got : want?.includes(got))) return;
  const message = `The document was signed by "${got}", not by "${want}". Check who should have signed it.`;
  throw new SealwrightError("unexpected_subject", message, { got, want });
}

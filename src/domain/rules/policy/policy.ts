import { SealwrightError } from "../../basics/errors/error.ts";
import type { SignerHint } from "../../formats/common/signature.ts";
import { named } from "../../pki/path/validity.ts";
import type { Certificate } from "../../pki/x509/certificate.ts";
import type { Evidence } from "../../pki/x509/evidence.ts";

/**
 * What a trust policy is told about the call.
 *
 * @example
 * validate: (certificate, chain, { options }) => (options.route === "/refunds" ? approver(certificate) : "partner")
 */
export interface PolicyContext {
  /** In `resolve`, the present or the caller's `at`. In `validate`, the earlier time that a trusted timestamp proves. */
  readonly at: Date;
  /** The caller's `policyOptions`. */
  readonly options: Readonly<Record<string, unknown>>;
  /** Certificates and revocation data from the document: unverified. */
  evidence(): Evidence;
  readonly signal?: AbortSignal | undefined;
  /** The call's own `maxClockSkew`. @internal */
  readonly skewMs?: number | undefined;
}

/**
 * The signer that a policy recognised, and its issuers, nearest first.
 *
 * @example
 * return { certificate: hint.certificate, chain: [] };
 */
export interface ResolvedSigner {
  readonly certificate: Certificate;
  readonly chain: readonly Certificate[];
}

/**
 * Decides who may sign. The hint comes from the sender: `resolve` must match it against an allowlist that
 * you keep, and a valid chain to a CA is not one.
 *
 * @example
 * const policy: TrustPolicy = {
 *   resolve: ({ certificate }) => (certificate && partners.has(certificate.spkiSha256) ? { certificate, chain: [] } : undefined),
 *   validate: (certificate) => partners.get(certificate.spkiSha256),
 * };
 */
export interface TrustPolicy {
  /** Step 3, before any mathematics. Undefined gives `unknown_signer`. */
  resolve(
    hint: SignerHint,
    context: PolicyContext,
  ): ResolvedSigner | undefined | Promise<ResolvedSigner | undefined>;
  /** Step 6: returns the subject. Undefined gives `untrusted_signer`. */
  validate(
    certificate: Certificate,
    chain: readonly Certificate[],
    context: PolicyContext,
  ): string | undefined | Promise<string | undefined>;
}

export function unknownSigner({ certificate }: SignerHint): SealwrightError {
  if (!certificate) {
    return new SealwrightError(
      "unknown_signer",
      "The signature carries no certificate, and names none that is pinned. Pin the signer's certificate.",
    );
  }
  return new SealwrightError(
    "unknown_signer",
    `The signer ${named(certificate)} is not on the allowlist. If you trust it, pin its certificate, ` +
      `or add spkiSha256 ${certificate.spkiSha256} to the trust policy.`,
    { subject: certificate.subject.text, spkiSha256: certificate.spkiSha256 },
  );
}

export function hintMismatch(first: string, second: string): SealwrightError {
  const message = `The signature's ${first} and ${second} name different certificates. Have the sender correct them.`;
  return new SealwrightError("hint_mismatch", message, { hints: [first, second] });
}

export function checkThumbprintHint({ certificate, certSha256 }: SignerHint): void {
  if (certificate && certSha256 && certSha256 !== certificate.sha256) throw hintMismatch("x5c", "x5t#S256");
}

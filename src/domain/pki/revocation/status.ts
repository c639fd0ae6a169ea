import { SealwrightError } from "../../basics/errors/error.ts";
import { named } from "../path/validity.ts";
import type { Certificate } from "../x509/certificate.ts";
import type { Evidence } from "../x509/evidence.ts";

/** CRLReason, by value (RFC 5280 §5.3.1). */
export const REASONS = [
  "unspecified",
  "keyCompromise",
  "cACompromise",
  "affiliationChanged",
  "superseded",
  "cessationOfOperation",
  "certificateHold",
  "unused",
  "removeFromCRL",
  "privilegeWithdrawn",
  "aACompromise",
] as const;

export interface Revocation {
  readonly time: Date;
  readonly reason: string;
}

export type Status =
  | { readonly state: "good"; readonly evidence: Evidence; readonly asOf: Date }
  | ({ readonly state: "revoked" } & Revocation)
  /** `absent`: nothing speaks of the certificate. `undecided`: its responder says that it does not know it. */
  | { readonly state: "absent" | "undecided" | "stale" | "invalid" };

/** When a status is wanted for, and how old the answer may be. */
export interface Moment {
  /** The validation time: the present, or an earlier time that is proven. */
  readonly at: Date;
  readonly now: Date;
  readonly skewMs: number;
  /** How long before `at` an answer may have been issued, even if its nextUpdate is later. */
  readonly maxAgeMs?: number | undefined;
}

export interface Lifetime {
  readonly thisUpdate: Date;
  readonly nextUpdate: Date | undefined;
  /** The issuer still reports on certificates that expired after this. */
  readonly keepsExpiredSince: Date | undefined;
}

/** An answer without nextUpdate means that a newer one can always be had (RFC 6960 §4.2.2.1). */
const LIFE_WITHOUT_NEXT_UPDATE_MS = 10 * 60_000;

/** Whether an answer speaks for the moment: it was current then, or came later and still listed the certificate. */
export function speaksFor(lifetime: Lifetime, certificate: Certificate, moment: Moment): boolean {
  const issued = lifetime.thisUpdate.getTime();
  const at = moment.at.getTime();
  if (issued > moment.now.getTime() + moment.skewMs) return false;
  if (issued > at + moment.skewMs) {
    const { keepsExpiredSince } = lifetime;
    return (
      lifetime.thisUpdate <= certificate.notAfter ||
      (!!keepsExpiredSince && keepsExpiredSince <= certificate.notAfter)
    );
  }
  const expires = lifetime.nextUpdate?.getTime() ?? issued + LIFE_WITHOUT_NEXT_UPDATE_MS;
  return at <= Math.min(expires, issued + (moment.maxAgeMs ?? Number.POSITIVE_INFINITY)) + moment.skewMs;
}

/** A revocation after a proven time does not reach back to it. One dated just ahead of our clock counts against. */
export const revokedBy = ({ time }: Revocation, { at, now, skewMs }: Moment): boolean =>
  time.getTime() <= at.getTime() + (time > now ? skewMs : 0);

export function revokedError(certificate: Certificate, revocation?: Revocation): SealwrightError {
  const when = revocation ? ` on ${revocation.time.toISOString()} (${revocation.reason})` : "";
  return new SealwrightError(
    "cert_revoked",
    `The certificate ${named(certificate)} was revoked${when}. The document needs a signature with a valid one.`,
    {
      subject: certificate.subject.text,
      revokedAt: revocation?.time.toISOString(),
      reason: revocation?.reason,
    },
  );
}

export function unknownError(certificate: Certificate, why: string): SealwrightError {
  return new SealwrightError(
    "revocation_unknown",
    `It is not known whether ${named(certificate)} is revoked: ${why}. Supply a current CRL or OCSP response.`,
    { subject: certificate.subject.text },
  );
}

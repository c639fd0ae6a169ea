import { SealwrightError } from "../../basics/errors/error.ts";
import type { Certificate } from "../x509/certificate.ts";
import { displayName } from "../x509/name.ts";

export const named = (certificate: Certificate): string => `"${displayName(certificate.subject)}"`;

export function checkValidity(certificate: Certificate, at: Date, skewMs = 0): void {
  const { notBefore, notAfter } = certificate;
  const early = at.getTime() < notBefore.getTime() - skewMs;
  if (!early && at.getTime() <= notAfter.getTime() + skewMs) return;
  const details = { subject: certificate.subject.text, at: at.toISOString() };
  if (early) {
    const message = `The certificate ${named(certificate)} is valid only from ${notBefore.toISOString()}. Check the clock.`;
    throw new SealwrightError("cert_not_yet_valid", message, details);
  }
  throw new SealwrightError(
    "cert_expired",
    `The certificate ${named(certificate)} expired on ${notAfter.toISOString()}. If the document has a timestamp, ` +
      "trust its TSA in tsa.anchors. Or give the time to judge it at in `at`.",
    details,
  );
}

export function chainInvalid(certificate: Certificate, rule: string, problem: string): SealwrightError {
  return new SealwrightError(
    "chain_invalid",
    `The certificate ${named(certificate)} ${problem}. The signer needs a chain that is valid up to a trusted root.`,
    { rule, subject: certificate.subject.text },
  );
}

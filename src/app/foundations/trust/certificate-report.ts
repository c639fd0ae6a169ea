import { describeKey } from "../../../domain/pki/algorithms/public-key.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";

/**
 * A certificate in a report. Hashes and the serial are lower-case hex, and times are ISO 8601.
 *
 * @example
 * const { subject, spkiSha256 } = report.signatures[0].signer;
 */
export interface CertificateReport {
  readonly subject: string;
  readonly issuer: string;
  readonly serial: string;
  readonly spkiSha256: string;
  readonly sha256: string;
  /** Such as `RSA-2048` or `EC P-256`. */
  readonly key: string;
  readonly notBefore: string;
  readonly notAfter: string;
}

const certificateReports = new WeakMap<Certificate, CertificateReport>();

export function reportCertificate(certificate: Certificate): CertificateReport {
  const known = certificateReports.get(certificate);
  if (known) return known;
  const report = Object.freeze({
    subject: certificate.subject.text,
    issuer: certificate.issuer.text,
    serial: certificate.serial,
    spkiSha256: certificate.spkiSha256,
    sha256: certificate.sha256,
    key: describeKey(certificate.publicKey),
    notBefore: certificate.notBefore.toISOString(),
    notAfter: certificate.notAfter.toISOString(),
  });
  certificateReports.set(certificate, report);
  return report;
}

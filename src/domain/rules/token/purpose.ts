import { hasCode } from "../../basics/errors/error.ts";
import type { Certificate } from "../../pki/x509/certificate.ts";
import { allowsKeyUsage, ExtensionOid, extendedKeyUsages } from "../../pki/x509/extensions.ts";
import { nameValues } from "../../pki/x509/name.ts";

/**
 * What a certificate says that its key is for. `unrestricted` has no key usage; `other` is for encryption,
 * or for a CA's own work; `attestation` tells where a key was made, and names no person.
 *
 * @example
 * const forContracts = (await sw.keys.list()).filter(({ purpose }) => purpose === "non-repudiation");
 */
export type KeyPurpose =
  "non-repudiation" | "digital-signature" | "unrestricted" | "authentication" | "other" | "attestation";

const BEST_FIRST: readonly KeyPurpose[] = [
  "non-repudiation",
  "digital-signature",
  "unrestricted",
  "authentication",
  "other",
  "attestation",
];

const YUBICO_ATTESTATION_ARC = "1.3.6.1.4.1.41482.3.";
const ATTESTATION_NAME = /^(?:YubiKey |Yubico )?PIV Attestation(?: [0-9a-f]{2})?$/i;
const COMMON_NAME = "2.5.4.3";

/** TLS client, Windows smart card logon, Kerberos PKINIT client, and PIV card authentication. */
const LOGIN_PURPOSES = [
  "1.3.6.1.5.5.7.3.2",
  "1.3.6.1.4.1.311.20.2.2",
  "1.3.6.1.5.2.3.4",
  "2.16.840.1.101.3.6.8",
];

const isAttestation = ({ extensions, subject }: Certificate): boolean =>
  [...extensions.keys()].some((id) => id.startsWith(YUBICO_ATTESTATION_ARC)) ||
  nameValues(subject, COMMON_NAME).some((name) => ATTESTATION_NAME.test(name));

/** RFC 5280 §4.2.1.3 and §4.2.1.12. */
function statedPurpose(certificate: Certificate): KeyPurpose {
  const isRestricted = certificate.extensions.has(ExtensionOid.keyUsage);
  if (isRestricted && allowsKeyUsage(certificate, "nonRepudiation")) return "non-repudiation";
  if (!allowsKeyUsage(certificate, "digitalSignature")) return "other";
  if (extendedKeyUsages(certificate)?.every((id) => LOGIN_PURPOSES.includes(id))) return "authentication";
  return isRestricted ? "digital-signature" : "unrestricted";
}

export function purposeOf(certificate: Certificate): KeyPurpose {
  if (isAttestation(certificate)) return "attestation";
  try {
    return statedPurpose(certificate);
  } catch (error) {
    // One damaged certificate must not hide the others on its token.
    if (hasCode(error, "invalid_certificate")) return "other";
    throw error;
  }
}

export const isForSigning = (purpose: KeyPurpose): boolean =>
  purpose !== "other" && purpose !== "attestation";

/** Lower is better. */
export const purposeRank = (purpose: KeyPurpose): number => BEST_FIRST.indexOf(purpose);

/** Best first: for signing, then valid now, then by purpose, and after a renewal the one that lasts longest. */
export function bySuitability(now: Date): (a: Certificate, b: Certificate) => number {
  const faults = (certificate: Certificate) =>
    2 * Number(!isForSigning(purposeOf(certificate))) +
    Number(now < certificate.notBefore || certificate.notAfter < now);
  return (a, b) =>
    faults(a) - faults(b) ||
    Number(a.notBefore > now) - Number(b.notBefore > now) ||
    purposeRank(purposeOf(a)) - purposeRank(purposeOf(b)) ||
    b.notAfter.getTime() - a.notAfter.getTime();
}

import { SealwrightError } from "../../basics/errors/error.ts";
import { named } from "../../pki/path/validity.ts";
import type { Certificate } from "../../pki/x509/certificate.ts";
import { allowsKeyUsage, basicConstraints, extendedKeyUsages, Purpose } from "../../pki/x509/extensions.ts";
import { COMMON_NAME, type NameAttribute, type Rdn, rdnKey } from "../../pki/x509/name.ts";
import { parseNameText, type WrittenAttribute } from "../../pki/x509/name-text.ts";

export interface AllowEntry {
  readonly subject: string;
  readonly spkiSha256?: string | undefined;
  readonly certSha256?: string | undefined;
  readonly dnMatch?: string | undefined;
}

/** No certificate holds this: a value that is not text starts with `#`. */
const ANY_NAME: NameAttribute = { oid: COMMON_NAME, value: "*", isText: false };

const hasBareStar = ({ bare }: WrittenAttribute) => bare.includes("*");
const isWildcard = (part: WrittenAttribute) =>
  part.oid === COMMON_NAME && part.value === "*" && hasBareStar(part);

/**
 * Undefined unless the pattern is a name whose only bare `*` is a whole CN, beside at least one other part.
 * One that is escaped, quoted or in hex stands for itself.
 */
export function parseNamePattern(pattern: string): Rdn[] | undefined {
  const rdns = parseNameText(pattern.trim()) ?? [];
  const fixed = rdns.flat().filter((part) => !isWildcard(part));
  if (fixed.length === 0 || fixed.some(hasBareStar)) return undefined;
  return rdns.map((rdn) => rdn.map((part) => (isWildcard(part) ? ANY_NAME : part)));
}

function matchesPattern(rdns: readonly Rdn[], pattern: readonly Rdn[]): boolean {
  const matches = (rdn: Rdn, wanted: Rdn) => {
    const wild = wanted.includes(ANY_NAME);
    const masked = rdn.map((part) => (wild && part.oid === COMMON_NAME ? ANY_NAME : part));
    return rdnKey(masked) === rdnKey(wanted);
  };
  return rdns.length === pattern.length && rdns.every((rdn, index) => matches(rdn, pattern[index] as Rdn));
}

/** Looks a certificate's subject up: by key first, then by the whole certificate, then by name. */
export function allowlist(entries: readonly AllowEntry[]): (certificate: Certificate) => string | undefined {
  const indexed = (field: "spkiSha256" | "certSha256") =>
    new Map(entries.toReversed().map((entry) => [entry[field], entry.subject]));
  const [bySpki, byCertificate] = [indexed("spkiSha256"), indexed("certSha256")];
  const patterns = entries.flatMap(({ dnMatch, subject }) => {
    const pattern = dnMatch === undefined ? undefined : parseNamePattern(dnMatch);
    return pattern ? [{ pattern, subject }] : [];
  });
  return (certificate) =>
    bySpki.get(certificate.spkiSha256) ??
    byCertificate.get(certificate.sha256) ??
    patterns.find(({ pattern }) => matchesPattern(certificate.subject.rdns, pattern))?.subject;
}

/** A certificate without the extension is unconstrained. */
export function allowsPurpose(certificate: Certificate, purpose: string): boolean {
  const purposes = extendedKeyUsages(certificate);
  return !purposes || purposes.includes(purpose) || purposes.includes(Purpose.any);
}

/** A signer is an end entity whose key is meant for signing, for one of these purposes if any are given. */
export function checkSignerUsage(certificate: Certificate, purposes: readonly string[] = []): void {
  const refuse = (rule: string, problem: string) =>
    new SealwrightError(
      "untrusted_signer",
      `${named(certificate)} ${problem}. Sign with a signing certificate.`,
      { rule },
    );
  if (basicConstraints(certificate).isCa) throw refuse("basic_constraints", "is a CA certificate");
  if (!allowsKeyUsage(certificate, "digitalSignature") && !allowsKeyUsage(certificate, "nonRepudiation")) {
    throw refuse("key_usage", "is not meant for signing");
  }
  if (purposes.length > 0 && !purposes.some((purpose) => allowsPurpose(certificate, purpose))) {
    throw refuse("extended_key_usage", "has none of the purposes that the policy asks for");
  }
}

import { equalBytes } from "../bytes/bytes.ts";
import { type Certificate, isSelfIssued, sameCertificate } from "./certificate.ts";
import { authorityKeyIdentifier, subjectKeyIdentifier } from "./extensions.ts";

export function keyIdentifiersAgree(issuer: Certificate, subject: Certificate): boolean {
  const wanted = authorityKeyIdentifier(subject);
  const offered = subjectKeyIdentifier(issuer);
  return !wanted || !offered || equalBytes(wanted, offered);
}

/**
 * The leaf and the certificates that name themselves its issuers, by names and key identifiers alone.
 * Where a CA was renewed, the copy that is valid at `at` is taken. No signature is checked.
 */
export function orderChain(
  leaf: Certificate,
  pool: readonly Certificate[],
  at?: Date,
): [Certificate, ...Certificate[]] {
  const chain: [Certificate, ...Certificate[]] = [leaf];
  for (let last = leaf; pool.length > 0 && !(isSelfIssued(last) && keyIdentifiersAgree(last, last)); ) {
    const issuers = pool.filter(
      (candidate) =>
        candidate.subject.key === last.issuer.key &&
        keyIdentifiersAgree(candidate, last) &&
        !chain.some((member) => sameCertificate(member, candidate)),
    );
    const current = issuers.filter(({ notBefore, notAfter }) => !at || (notBefore <= at && at <= notAfter));
    const issuer = current.find(isSelfIssued) ?? current[0] ?? issuers[0];
    if (!issuer) break;
    chain.push(issuer);
    last = issuer;
  }
  return chain;
}

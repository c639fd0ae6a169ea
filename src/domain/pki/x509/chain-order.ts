import { equalBytes } from "../../basics/bytes/bytes.ts";
import { type Certificate, isSelfIssued } from "./certificate.ts";
import { authorityKeyIdentifier, subjectKeyIdentifier } from "./extensions.ts";

export function keyIdentifiersAgree(issuer: Certificate, subject: Certificate): boolean {
  const wanted = authorityKeyIdentifier(subject);
  const offered = subjectKeyIdentifier(issuer);
  return !wanted || !offered || equalBytes(wanted, offered);
}

/** Far beyond any real chain. A sender's bag can name issuers without end. */
const LONGEST_CHAIN = 16;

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
  const taken = new Set([leaf.sha256]);
  const isCurrent = (one: Certificate) => !at || (one.notBefore <= at && at <= one.notAfter);
  for (let last = leaf; pool.length > 0 && chain.length < LONGEST_CHAIN; ) {
    const issuers = pool.filter((one) => one.subject.key === last.issuer.key && !taken.has(one.sha256));
    if (issuers.length === 0 || (isSelfIssued(last) && keyIdentifiersAgree(last, last))) break;
    const first = (fits: (one: Certificate) => boolean) =>
      issuers.find((one) => fits(one) && keyIdentifiersAgree(one, last));
    const issuer =
      first((one) => isSelfIssued(one) && isCurrent(one)) ?? first(isCurrent) ?? first(() => true);
    if (!issuer) break;
    chain.push(issuer);
    taken.add(issuer.sha256);
    last = issuer;
  }
  return chain;
}

import { SealwrightError } from "../../basics/errors/error.ts";
import type { Path } from "../path/build.ts";
import { findValidPath, type PathRules, untoleratedWeakness } from "../path/validate.ts";
import { type Certificate, sameCertificate } from "../x509/certificate.ts";
import { allowsKeyUsage, ExtensionOid } from "../x509/extensions.ts";
import type { Crl } from "./crl.ts";
import type { FindCrlSigner } from "./crl-status.ts";

/** Checks the revocation of a CRL signer's own path. `pending` are the signers whose check is under way. */
export type CheckSignerPath = (path: Path, pending: readonly Certificate[]) => Promise<void>;

const MAX_NESTED_SIGNERS = 3;
const MAX_CANDIDATES = 8;

/**
 * Finds who signed a CRL: one of `issuers` (the validated path above the certificate), or a separate
 * CRL-signing certificate with a valid path to the same anchor (RFC 5280 §6.3.3 f).
 */
export function crlSignerFinder(
  issuers: readonly Certificate[],
  rules: PathRules,
  pending: readonly Certificate[],
  checkPath: CheckSignerPath,
): FindCrlSigner {
  const signed = async (crl: Crl, signer: Certificate) =>
    allowsKeyUsage(signer, "cRLSign") &&
    !untoleratedWeakness(crl.signature, signer, rules.tolerated) &&
    (await rules.verify(crl.signature, signer.publicKey));

  async function pathOf(signer: Certificate): Promise<Path | undefined> {
    // A signer may be listed on its own CRL: its path is already being validated further up.
    if (pending.some((other) => sameCertificate(other, signer))) return [signer];
    if (pending.length >= MAX_NESTED_SIGNERS) return undefined;
    try {
      return await findValidPath(signer, {
        ...rules,
        policies: undefined,
        requireExplicitPolicy: false,
        anchors: issuers.slice(-1),
        checkRevocation: (path) => checkPath(path, [...pending, signer]),
      });
    } catch (error) {
      if (error instanceof SealwrightError && error.code !== "aborted") return undefined;
      throw error;
    }
  }

  return async (crl) => {
    const isNamed = ({ subject }: Certificate) => subject.key === crl.issuer.key;
    for (const issuer of issuers.filter(isNamed)) {
      if (await signed(crl, issuer)) return [];
    }
    // Bearing the CA's name is not enough: a separate signer must have been given cRLSign in so many words.
    const delegates = rules.intermediates.filter(
      (one) => isNamed(one) && one.extensions.has(ExtensionOid.keyUsage),
    );
    for (const signer of delegates.slice(0, MAX_CANDIDATES)) {
      const path = (await signed(crl, signer)) && (await pathOf(signer));
      if (path) return path;
    }
    return undefined;
  };
}

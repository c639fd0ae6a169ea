import { algorithmFitsKey, BUILT_IN_ALGORITHMS } from "../../pki/algorithms/registry.ts";
import { checkValidity } from "../../pki/path/validity.ts";
import type { Certificate } from "../../pki/x509/certificate.ts";
import { allowsKeyUsage, basicConstraints, type KeyUsage } from "../../pki/x509/extensions.ts";
import { allowsPurpose } from "./allowlist.ts";

/**
 * Parts for a trust policy of your own, beside `validatePath`. None of them is an allowlist: that is
 * still for your `resolve` to keep.
 *
 * @example
 * validate: (certificate) => (policyHelpers.keyUsageIncludes(certificate, "nonRepudiation") ? "partner" : undefined)
 */
export const policyHelpers = {
  /** Lower-case hex. */
  spkiSha256: (certificate: Certificate): string => certificate.spkiSha256,
  /** Throws `cert_expired` or `cert_not_yet_valid`. */
  checkValidity: (certificate: Certificate, at: Date, maxClockSkew = 0): void =>
    checkValidity(certificate, at, maxClockSkew),
  /** For the built-in algorithms. */
  algCompatible(alg: string, certificate: Certificate): boolean {
    const algorithm = BUILT_IN_ALGORITHMS.get(alg);
    return algorithm !== undefined && algorithmFitsKey(algorithm, certificate.publicKey);
  },
  /** A leaf must not be a CA, and an issuer must be one. */
  basicConstraintsOk: (certificate: Certificate, role: "leaf" | "issuer" = "leaf"): boolean =>
    basicConstraints(certificate).isCa === (role === "issuer"),
  /** True too when the certificate does not restrict its usage. */
  keyUsageIncludes: (certificate: Certificate, usage: KeyUsage): boolean =>
    allowsKeyUsage(certificate, usage),
  /** True too when the certificate does not restrict its purposes. */
  ekuIncludes: (certificate: Certificate, oid: string): boolean => allowsPurpose(certificate, oid),
};

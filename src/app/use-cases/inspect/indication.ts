import type { ErrorCode, SealwrightError } from "../../../domain/basics/errors/error.ts";

/**
 * The outcome of validation in the terms of ETSI EN 319 102-1 §5.1.3.
 *
 * @example
 * if (signature.indication === "INDETERMINATE") console.log(signature.subIndication);
 */
export interface Indication {
  readonly indication: "TOTAL_PASSED" | "TOTAL_FAILED" | "INDETERMINATE";
  readonly subIndication: string | null;
}

const FAILED: Partial<Record<ErrorCode, string>> = {
  message_digest_mismatch: "HASH_FAILURE",
  digest_mismatch: "HASH_FAILURE",
  signature_invalid: "SIG_CRYPTO_FAILURE",
};

const INDETERMINATE: Partial<Record<ErrorCode, string>> = {
  payload_required: "SIGNED_DATA_NOT_FOUND",
  unknown_signer: "NO_SIGNING_CERTIFICATE_FOUND",
  hint_mismatch: "NO_SIGNING_CERTIFICATE_FOUND",
  incompatible_alg: "CRYPTO_CONSTRAINTS_FAILURE",
  signing_certificate_mismatch: "NO_SIGNING_CERTIFICATE_FOUND",
  xades_cert_digest_mismatch: "NO_SIGNING_CERTIFICATE_FOUND",
  xades_issuer_serial_mismatch: "NO_SIGNING_CERTIFICATE_FOUND",
  unsupported_alg: "CRYPTO_CONSTRAINTS_FAILURE",
  unsupported_digest_algorithm: "CRYPTO_CONSTRAINTS_FAILURE",
  disallowed_alg: "CRYPTO_CONSTRAINTS_FAILURE_NO_POE",
  incomplete_chain: "NO_CERTIFICATE_CHAIN_FOUND",
  chain_invalid: "CERTIFICATE_CHAIN_GENERAL_FAILURE",
  untrusted_signer: "CHAIN_CONSTRAINTS_FAILURE",
  cert_expired: "OUT_OF_BOUNDS_NO_POE",
  cert_not_yet_valid: "OUT_OF_BOUNDS_NO_POE",
  timestamp_invalid: "SIG_CONSTRAINTS_FAILURE",
  revocation_unknown: "TRY_LATER",
};

/** `signer` is the signer's subject, to tell its own revocation from its CA's. */
export function indicationOf(problem: SealwrightError | undefined, signer: string | undefined): Indication {
  if (!problem) return { indication: "TOTAL_PASSED", subIndication: null };
  const { code, details, kind } = problem;
  let undecided = kind === "external" ? "TRY_LATER" : INDETERMINATE[code];
  if (details.rule === "untrusted_root") undecided = "NO_CERTIFICATE_CHAIN_FOUND";
  // A timestamp shows that a signature existed by some time, never that it was made after the revocation.
  if (code === "cert_revoked")
    undecided = details.subject === signer ? "REVOKED_NO_POE" : "REVOKED_CA_NO_POE";
  if (undecided) return { indication: "INDETERMINATE", subIndication: undecided };
  return { indication: "TOTAL_FAILED", subIndication: FAILED[code] ?? "FORMAT_FAILURE" };
}

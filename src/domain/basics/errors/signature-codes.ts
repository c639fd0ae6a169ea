import type { ErrorTable } from "./entry.ts";

export const SIGNATURE_CODES = {
  no_signature: ["The document carries no signature.", "Check that it is the signed copy."],
  signature_invalid: [
    "The signature value does not match the signed bytes and the key.",
    "Ask the signer for the original.",
  ],
  message_digest_mismatch: [
    "The content was changed after it was signed.",
    "Ask the signer for the original.",
  ],
  disallowed_alg: [
    "The algorithm is not on the allowlist, or is weak and was not allowed by name.",
    "Use a strong algorithm, and list it in `allowedAlgs` (`--allow-alg`).",
  ],
  unsupported_alg: [
    "Sealwright does not know the algorithm.",
    "Register it under `algorithms`, or have the document signed with another.",
  ],
  incompatible_alg: [
    "The algorithm does not fit the key's type, curve or size.",
    "Choose an algorithm for that key.",
  ],
  unsupported_digest_algorithm: [
    "Sealwright does not know the hash function.",
    "Have the document signed with SHA-2 or SHA-3.",
  ],
  invalid_digest: [
    "A precomputed digest has the wrong length, or the algorithm or token cannot sign one.",
    "Pass the algorithm's own hash, or the bytes themselves.",
  ],
  malformed_der: ["An ASN.1 structure is damaged.", "Obtain the file again."],
  invalid_certificate: [
    "A certificate could not be read.",
    "Give an X.509 certificate as PEM, DER or PKCS#7.",
  ],
  malformed_jws: [
    "The JWS has the wrong segments, or a header that cannot be read or understood.",
    "Pass it exactly as it was received.",
  ],
  missing_required_header: [
    "The JWS, or the request that should carry it, lacks `alg`, a signer hint or the signature header.",
    "Have the sender add it.",
  ],
  b64_crit_violation: ["`b64` and `crit` disagree (RFC 7797 §6).", "Have the sender list `b64` in `crit`."],
  signature_stale: [
    "A request's signature states a time that is further from the present than `maxAgeSeconds`, or none.",
    "Have the sender sign again, or check the clocks.",
  ],
  body_already_consumed: ["A body parser ran before the JWS middleware.", "Install the middleware first."],
  cms_codec: ["The CMS structure is damaged.", "Obtain the file again."],
  not_signed_data: [
    "The file is not CMS SignedData, nor another signed format.",
    "Pass the signature file; detached content goes in `--payload`.",
  ],
  unsupported_format: [
    "The file is in a format that Sealwright knows but does not read, such as OpenPGP or an Office document.",
    "Check it with software for that format.",
  ],
  verdict_too_low: [
    "The verdict of `inspect` is below the one that was required.",
    "The message gives the reason, and `details.problem` its code.",
  ],
  no_signer_info: [
    "The CMS holds certificates but no signer.",
    "Check that it is the signature and not a certificate bundle.",
  ],
  missing_attribute: [
    "A required signed attribute is absent.",
    "Have the document signed again by conforming software.",
  ],
  multi_value_attribute: [
    "A signed attribute that must have one value has none or several.",
    "Have the document signed again by conforming software.",
  ],
  signing_certificate_mismatch: [
    "The signed attributes name another certificate than the one supplied.",
    "Ask the signer for the original.",
  ],
  empty_certificate_chain: [
    "Signing was prepared without a certificate.",
    "Pass the signer's chain, leaf first.",
  ],
  prepared_state_mismatch: [
    "The state, the document and the signature given to `assemble` do not belong together.",
    "Pass the same document and state, and a signature over the prepared digest.",
  ],
} as const satisfies ErrorTable;

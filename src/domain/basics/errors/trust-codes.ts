import type { ErrorTable } from "./entry.ts";

export const TRUST_CODES = {
  unknown_signer: [
    "The signer is not on the allowlist.",
    "If you trust it, pin its key or add an `allow` entry.",
  ],
  hint_mismatch: [
    "`x5c`, `x5t#S256` and `kid` name different certificates.",
    "Have the sender correct its header.",
  ],
  untrusted_signer: [
    "The signer is known, but the policy does not accept it for signing.",
    "Check the certificate's usages and the allowlist.",
  ],
  unexpected_subject: [
    "The signer is allowed, but is not the expected subject.",
    "Check who should have signed.",
  ],
  policy_failed: ["A custom trust policy threw.", "See `cause`."],
  cert_expired: [
    "A certificate had expired at the validation time.",
    "Trust the document's TSA in `tsa.anchors`, pass `at`, or renew the certificate.",
  ],
  cert_not_yet_valid: [
    "A certificate was not yet valid at the validation time.",
    "Check the clock and `at`.",
  ],
  chain_invalid: [
    "The certificate path breaks a rule of RFC 5280, or ends at a root that is not trusted.",
    "See the message for the rule; add the root to the anchors if you trust it.",
  ],
  incomplete_chain: [
    "An issuer's certificate is missing. It is never fetched.",
    "Have the sender include its intermediates, or add the issuer to the anchors.",
  ],
  cert_revoked: [
    "A certificate was revoked before the validation time.",
    "Have the document signed with a valid certificate.",
  ],
  revocation_unknown: [
    "No source gave the certificate's status.",
    "Supply a current CRL or OCSP response, or enable a source.",
  ],
  crl_unavailable: [
    "A CRL could not be fetched.",
    "Check the network, the proxy and the distribution point.",
  ],
  ocsp_unavailable: [
    "An OCSP responder could not be reached, or declined.",
    "Check the network, the proxy and the responder.",
  ],
  revocation_timeout: [
    "A CRL server or OCSP responder was too slow.",
    "Try again, or raise `revocation.timeout`.",
  ],
  revocation_response_invalid: [
    "A fetched CRL or OCSP response is damaged, wrongly signed, or answers another question.",
    "Report it to the CA.",
  ],
  revocation_stale: [
    "A fetched CRL or OCSP response is out of date.",
    "Check the clock; otherwise report it to the CA.",
  ],
  bt_failed: [
    "The TSA could not be reached, or gave no token. `details.reason` says how.",
    "Check `tsa.url`, its credentials and the network.",
  ],
  tsa_timeout: ["The TSA was too slow.", "Raise `tsa.timeout`, or add `tsa.fallbackUrls`."],
  tsa_response_invalid: [
    "The token has the wrong nonce, imprint, policy or signature, or its TSA is not trusted.",
    "Check `tsa.anchors` and `tsa.policy`.",
  ],
  tsa_stale: ["The token's time is far from this machine's.", "Check the clock on both sides."],
  tsa_not_configured: [
    "A timestamp is needed and the config has no TSA.",
    "Set `tsa.url` and `tsa.anchors`.",
  ],
  timestamp_invalid: [
    "A timestamp in the document does not match what it should cover.",
    "Ask the signer for the original.",
  ],
} as const satisfies ErrorTable;

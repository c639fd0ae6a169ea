import type { ErrorTable } from "./entry.ts";

export const JURISDICTION_CODES = {
  jurisdiction_not_configured: [
    "The profile needs a trust bundle or trusted lists that the config does not give.",
    "Fill in the `jurisdictions` key that the message names.",
  ],
  profile_violation: [
    "The key, its certificate or the TSA breaks a rule of the jurisdiction's profile.",
    "See `details.rule`, and the rules in docs/jurisdictions.md.",
  ],
  lotl_unreachable: [
    "KSIGNER-3001: the EU trusted lists could not be refreshed, and the level needs fresher ones.",
    "Restore the connection or the mirror, and run `sealwright trust update`.",
  ],
  trust_source_unreachable: [
    "A trusted list or a bundle could not be fetched.",
    "Check the address, the proxy and `jurisdictions.mirrors`.",
  ],
  trust_list_invalid: [
    "A trusted list or a bundle is unreadable, expired, or not signed by whom it should be.",
    "Check its source, and the pinned signers or hash.",
  ],
  trust_list_rollback: ["A trusted list is older than the one in the cache.", "Bring the mirror up to date."],
  trust_cache_invalid: [
    "A file of the trust cache is damaged, or was written by a later release.",
    "Delete it, and run `sealwright trust update`.",
  ],
  malformed_oci: [
    "The input is not an OCI manifest, referrer or layout folder.",
    "Export the image with `skopeo copy … oci:FOLDER:TAG`.",
  ],
  oci_subject_mismatch: [
    "The referrer belongs to another manifest.",
    "Pass the manifest's exact bytes, and its own referrer.",
  ],
  oci_blob_mismatch: [
    "A blob of the layout is missing, or does not match its digest.",
    "Copy the image again.",
  ],
  oci_annotation_mismatch: [
    "An annotation says something else than its envelope.",
    "Ask for the original referrer.",
  ],
} as const satisfies ErrorTable;

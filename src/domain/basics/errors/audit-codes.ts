import type { ErrorTable } from "./entry.ts";

export const AUDIT_CODES = {
  invalid_payload: [
    "usage",
    "A value has no canonical encoding; `details.path` says where.",
    "Use integers and text in place of floats, and leave out undefined.",
  ],
  audit_not_configured: ["usage", "The config has no audit log.", "Set `audit.database`."],
  audit_unavailable: [
    "external",
    "The audit database could not be opened, read or written. No signature was released.",
    "Check the disk or the server.",
  ],
  audit_format_unsupported: ["usage", "The log was written by a later release.", "Upgrade Sealwright."],
  empty_chain: ["refused", "The log has no entries.", "Check that it is the right database."],
  seq_gap: ["refused", "An entry is missing, repeated or out of order.", "Compare the log with a backup."],
  prev_hash_mismatch: [
    "refused",
    "An entry does not follow the one before it.",
    "Compare the log with a backup.",
  ],
  content_hash_mismatch: ["refused", "An entry was changed.", "Compare the log with a backup."],
  head_mismatch: [
    "refused",
    "The expected head is not in the log: its tail was cut or rewritten.",
    "Compare the log with a backup.",
  ],
  anchor_invalid: [
    "refused",
    "An anchor's timestamp does not match the log, or its TSA is not trusted.",
    "Compare the log with a backup, and check `tsa.anchors`.",
  ],
} as const satisfies ErrorTable;

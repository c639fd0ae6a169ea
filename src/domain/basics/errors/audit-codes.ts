import type { ErrorTable } from "./entry.ts";

export const AUDIT_CODES = {
  invalid_payload: [
    "A value has no canonical encoding; `details.path` says where.",
    "Use integers and text in place of floats, and leave out undefined.",
  ],
  audit_not_configured: ["The config has no audit log.", "Set `audit.database`."],
  audit_unavailable: [
    "The audit database could not be opened, read or written. No signature was released.",
    "Check the disk or the server.",
  ],
  audit_format_unsupported: ["The log was written by a later release.", "Upgrade Sealwright."],
  empty_chain: ["The log has no entries.", "Check that it is the right database."],
  seq_gap: ["An entry is missing, repeated or out of order.", "Compare the log with a backup."],
  prev_hash_mismatch: ["An entry does not follow the one before it.", "Compare the log with a backup."],
  content_hash_mismatch: ["An entry was changed.", "Compare the log with a backup."],
  head_mismatch: [
    "The expected head is not in the log: its tail was cut or rewritten.",
    "Compare the log with a backup.",
  ],
  anchor_invalid: [
    "An anchor's timestamp does not match the log, or its TSA is not trusted.",
    "Compare the log with a backup, and check `tsa.anchors`.",
  ],
} as const satisfies ErrorTable;

import type { ErrorTable } from "./entry.ts";

export const GENERAL_CODES = {
  invalid_config: [
    "usage",
    "The config breaks the schema or a boot rule.",
    "Mend the key that `path` names.",
  ],
  invalid_argument: [
    "usage",
    "An option or argument is missing or has a wrong value.",
    "Correct the one that is named.",
  ],
  input_unreadable: [
    "usage",
    "A file is missing, is not permitted, or changed while it was read.",
    "Check its path and permissions.",
  ],
  output_unwritable: [
    "usage",
    "The result could not be written. No partial file is left.",
    "Check the folder, its permissions and free space.",
  ],
  limit_exceeded: [
    "refused",
    "The input is past one of the limits.",
    "If the input is trusted, raise the limit that is named in the config's `limits`.",
  ],
  payload_required: [
    "usage",
    "The signature is detached and its content was not given.",
    "Pass `payload` (`--payload FILE`).",
  ],
  aborted: ["external", "The caller's `AbortSignal` fired.", "Call again if the work is still wanted."],
  closed: ["usage", "The instance was used after `close()`.", "Open a new one."],
  dependency_missing: [
    "external",
    "An optional package or program is not installed.",
    "Install what the message names.",
  ],
  internal_error: [
    "external",
    "Sealwright met a state that it did not expect.",
    "Report it, with the input if you can share it.",
  ],
} as const satisfies ErrorTable;

import type { ErrorTable } from "./entry.ts";

export const GENERAL_CODES = {
  invalid_config: ["The config breaks the schema or a boot rule.", "Mend the key that `path` names."],
  invalid_argument: [
    "An option or argument is missing or has a wrong value.",
    "Correct the one that is named.",
  ],
  input_unreadable: [
    "A file is missing, is not permitted, or changed while it was read.",
    "Check its path and permissions.",
  ],
  output_unwritable: [
    "The result could not be written. No partial file is left.",
    "Check the folder, its permissions and free space.",
  ],
  limit_exceeded: [
    "The input is past one of the limits.",
    "If the input is trusted, raise the limit that is named in the config's `limits`.",
  ],
  payload_required: [
    "The signature is detached and its content was not given.",
    "Pass `payload` (`--payload FILE`).",
  ],
  aborted: ["The caller's `AbortSignal` fired.", "Call again if the work is still wanted."],
  closed: ["The instance was used after `close()`.", "Open a new one."],
  dependency_missing: ["An optional package or program is not installed.", "Install what the message names."],
  internal_error: [
    "Sealwright met a state that it did not expect.",
    "Report it, with the input if you can share it.",
  ],
} as const satisfies ErrorTable;

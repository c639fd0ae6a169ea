import type { ErrorTable } from "./entry.ts";

export const CONTAINER_CODES = {
  malformed_zip: ["The container's ZIP is damaged or cut short.", "Ask the sender for the original."],
  ambiguous_zip: [
    "Other programs could find other files in the ZIP than those that are checked, or write one outside a folder.",
    "Ask the sender for the original.",
  ],
  malformed_asic: [
    "The file is not an ASiC container, or one of its manifests or signature files is not as the standard says.",
    "Check the file, or ask the signer for the original.",
  ],
} as const satisfies ErrorTable;

import type { ErrorTable } from "./entry.ts";

export const WEB_CODES = {
  host_registration_failed: [
    "Windows refused to change the registry key that names the native host.",
    "Run the command as the user who signs, and check that no policy locks the registry.",
  ],
} as const satisfies ErrorTable;

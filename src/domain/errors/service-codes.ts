import type { ErrorTable } from "./entry.ts";

export const SERVICE_CODES = {} as const satisfies ErrorTable;

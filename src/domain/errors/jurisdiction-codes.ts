import type { ErrorTable } from "./entry.ts";

export const JURISDICTION_CODES = {} as const satisfies ErrorTable;

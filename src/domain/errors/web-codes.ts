import type { ErrorTable } from "./entry.ts";

export const WEB_CODES = {} as const satisfies ErrorTable;

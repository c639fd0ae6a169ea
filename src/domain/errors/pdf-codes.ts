import type { ErrorTable } from "./entry.ts";

export const PDF_CODES = {
  malformed_pdf: ["malformed", "The file is not a PDF, or is damaged beyond repair.", "Export it again."],
} as const satisfies ErrorTable;

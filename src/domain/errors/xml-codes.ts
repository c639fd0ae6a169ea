import type { ErrorTable } from "./entry.ts";

export const XML_CODES = {
  malformed_xml: ["malformed", "The file is not well-formed XML.", "Mend it at the line that is named."],
  no_signature_element: ["refused", "The XML has no `ds:Signature`.", "Check that it is the signed copy."],
} as const satisfies ErrorTable;

import { GENERAL_CODES } from "./general-codes.ts";
import { PDF_CODES } from "./pdf-codes.ts";
import { SIGNATURE_CODES } from "./signature-codes.ts";
import { TOKEN_CODES } from "./token-codes.ts";
import { TRUST_CODES } from "./trust-codes.ts";
import { XML_CODES } from "./xml-codes.ts";

export const ERROR_CATALOG = {
  ...GENERAL_CODES,
  ...SIGNATURE_CODES,
  ...TRUST_CODES,
  ...TOKEN_CODES,
  ...PDF_CODES,
  ...XML_CODES,
} as const;

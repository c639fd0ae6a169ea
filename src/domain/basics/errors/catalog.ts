import { AUDIT_CODES } from "./audit-codes.ts";
import { CONTAINER_CODES } from "./container-codes.ts";
import { GENERAL_CODES } from "./general-codes.ts";
import { JURISDICTION_CODES } from "./jurisdiction-codes.ts";
import type { KnownCode } from "./kinds.ts";
import { PDF_CODES } from "./pdf-codes.ts";
import { SERVICE_CODES } from "./service-codes.ts";
import { SIGNATURE_CODES } from "./signature-codes.ts";
import { TOKEN_CODES } from "./token-codes.ts";
import { TRUST_CODES } from "./trust-codes.ts";
import { WEB_CODES } from "./web-codes.ts";
import { XML_CODES } from "./xml-codes.ts";

export const ERROR_CATALOG = {
  ...GENERAL_CODES,
  ...SIGNATURE_CODES,
  ...TRUST_CODES,
  ...TOKEN_CODES,
  ...PDF_CODES,
  ...XML_CODES,
  ...CONTAINER_CODES,
  ...AUDIT_CODES,
  ...WEB_CODES,
  ...JURISDICTION_CODES,
  ...SERVICE_CODES,
} as const satisfies Record<KnownCode, unknown>;

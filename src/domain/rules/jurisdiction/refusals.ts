import { SealwrightError } from "../../basics/errors/error.ts";

// A rule's name starts with its jurisdiction. docs/jurisdictions.md lists them all.

/** The key, its certificate or the TSA does not meet the profile. */
export const violation = (rule: string, message: string, cause?: SealwrightError): SealwrightError =>
  new SealwrightError(
    "profile_violation",
    `${message} (Rule ${rule}.)`,
    { rule, ...(cause && { reason: cause.code }) },
    cause ? { cause } : {},
  );

/** The request asks for what no key could give. */
export const badRequest = (rule: string, message: string): SealwrightError =>
  new SealwrightError("invalid_argument", message, { rule });

export const notConfigured = (rule: string, message: string): SealwrightError =>
  new SealwrightError("jurisdiction_not_configured", message, { rule });

export const invalidList = (message: string): SealwrightError =>
  new SealwrightError("trust_list_invalid", message);

export function lotlUnreachable(problem: string, details: Record<string, unknown> = {}): SealwrightError {
  const message = `KSIGNER-3001: ${problem} Once it is mended, run "sealwright trust update".`;
  return new SealwrightError("lotl_unreachable", message, {
    code: "KSIGNER-3001",
    rule: "eu.freshness",
    ...details,
  });
}

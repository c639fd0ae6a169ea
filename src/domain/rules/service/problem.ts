import { ERROR_CATALOG } from "../../basics/errors/catalog.ts";
import type { ErrorCode, SealwrightError } from "../../basics/errors/error.ts";
import { notYours } from "./tenant.ts";

/** RFC 9457, with our stable `code`. */
export interface Problem {
  readonly type: string;
  readonly title: string;
  readonly status: number;
  readonly code: ErrorCode;
  readonly detail: string;
  readonly details?: Readonly<Record<string, unknown>>;
}

/** Wrong usage that is the caller's to mend. Any other is the operator's, and may name files and settings. */
const CALLERS_FAULTS: Partial<Record<ErrorCode, number>> = {
  invalid_request: 400,
  invalid_argument: 400,
  placeholder_size_out_of_range: 400,
  unauthorized: 401,
  not_found: 404,
  method_not_allowed: 405,
  identity_exists: 409,
  idempotency_conflict: 409,
  idempotency_in_progress: 409,
  cms_der_too_large: 422,
  glyph_missing: 422,
  invalid_font: 422,
  invalid_image: 422,
  payload_required: 422,
  pdf_field_unavailable: 422,
  pdf_password_incorrect: 422,
  pdf_password_required: 422,
  xml_target_not_found: 422,
  job_too_costly: 422,
  rate_limited: 429,
  idempotency_quota: 429,
};

/** Asking again will not help with these, though only the operator may read why. */
const LASTING_FAULTS: Partial<Record<ErrorCode, number>> = {
  jurisdiction_not_configured: 422,
  tsa_not_configured: 422,
  mechanism_unsupported: 422,
  cert_not_found: 422,
  policy_failed: 422,
  internal_error: 500,
};

const SHARED_DETAILS = ["rule", "limit", "max", "field", "option", "spkiSha256", "verdict", "problem"];

/** Their own messages point at the command line and the config, which a tenant does not have. */
const REWORDED: Partial<Record<ErrorCode, string>> = {
  unknown_signer: "The signer is not on your allowlist. If you trust it, add it with POST /v1/allowlist.",
  payload_required: "The signature is detached. Send what it signs as `payload`.",
  pdf_password_required: "The PDF is encrypted. Send its password as `password`.",
};

/** The config's keys, and the options that the service does not offer. */
const OPERATORS_SETTING =
  /\ballowedAlgs\b|\b(?:limits|tsa|jurisdictions)\.\w|\bthe config\b|`(?:at|online|payloads|appearance\.font)`/;

/** The message without the advice that a tenant cannot follow. */
export function forTenants(message: string): string {
  const [cause, ...advice] = message.split(/(?<=\.) (?=[A-Z])/);
  const kept = advice.filter((sentence) => !OPERATORS_SETTING.test(sentence));
  const isStranded = kept.length === 0 && advice.length > 0;
  return [cause, ...(isStranded ? ["Only the service's operator can change that."] : kept)].join(" ");
}

export const detailOf = ({ code, message }: Pick<SealwrightError, "code" | "message">): string =>
  REWORDED[code] ?? forTenants(message);

function callersStatus({ code, kind, details }: SealwrightError): number | undefined {
  if (details.limit === "requestBodyBytes") return 413;
  if (code in LASTING_FAULTS) return undefined;
  return CALLERS_FAULTS[code] ?? (kind === "refused" || kind === "malformed" ? 422 : undefined);
}

/** What a tenant may be told of a failure. */
export function problemOf(error: SealwrightError): Problem {
  const { code } = error;
  if (code === "key_not_found" || code === "slot_not_found") return problemOf(notYours("key"));
  const heading = { type: `urn:sealwright:error:${code}`, title: ERROR_CATALOG[code][0] };
  const status = callersStatus(error);
  if (status === undefined) {
    const lasting = LASTING_FAULTS[code];
    const advice = lasting
      ? "Ask the service's operator"
      : "Try again. If it lasts, ask the service's operator";
    const detail = `${advice}, whose log has the cause.`;
    // The one failure of the operator's for which callers are promised a number.
    const { code: number, rule } = error.details;
    return {
      ...heading,
      status: lasting ?? 503,
      code,
      detail,
      ...(code === "lotl_unreachable" && { details: { code: number, rule } }),
    };
  }
  const shared = Object.entries(error.details).filter(([name]) => SHARED_DETAILS.includes(name));
  const detail = detailOf(error);
  return {
    ...heading,
    status,
    code,
    detail,
    ...(shared.length > 0 && { details: Object.fromEntries(shared) }),
  };
}

/** Whether the error's message is kept from the caller, and so belongs in the log. No other does: it may quote a document. */
export const isOperators = (error: SealwrightError): boolean => callersStatus(error) === undefined;

import { type ErrorCode, hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { cancelled, Refusal } from "../../../domain/rules/web-signing/protocol.ts";

/** After one of these no further object can be signed, and trying might cost the PIN another try. */
const TOKEN_TROUBLE: Partial<Record<ErrorCode, string>> = {
  pin_incorrect: "The token rejected the PIN",
  pin_locked: "The token's PIN is locked",
  pin_required: "The token needs a PIN, and the host was given none",
  token_not_present: "The token is not plugged in",
  driver_timeout: "The token did not answer in time",
  driver_crashed: "The token's driver stopped",
  key_certificate_mismatch: "The certificate does not belong to the token's key",
};

export const stopsBatch = (error: unknown): boolean =>
  error instanceof SealwrightError && error.code in TOKEN_TROUBLE;

const isAboutDocument = ({ kind, code }: SealwrightError) =>
  kind === "malformed" || kind === "refused" || /^(?:pdf|xml|glyph)_/.test(code);

/** §14.5: a page learns what is wrong with its document, but nothing of this computer's drivers and files. */
export function asRefusal(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  if (hasCode(error, "aborted")) return cancelled();
  if (!(error instanceof SealwrightError) || error.code === "internal_error") {
    const kind = error instanceof Error ? error.name : "value";
    return new Refusal(
      "INTERNAL_ERROR",
      "The host met an unexpected error.",
      `An unexpected ${kind} was thrown.`,
    );
  }
  const code = error.code === "driver_timeout" ? "TIMEOUT" : "SIGN_FAILED";
  if (isAboutDocument(error)) return new Refusal(code, error.message);
  return new Refusal(
    code,
    `${TOKEN_TROUBLE[error.code] ?? "Signing failed"} (${error.code}).`,
    error.message,
  );
}

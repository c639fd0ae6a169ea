import type { ErrorKind } from "./entry.ts";
import type { KnownCode } from "./kinds.ts";
import { ERROR_KINDS } from "./kinds.ts";

/**
 * Every code that a {@link SealwrightError} can carry. It narrows in a `switch`.
 *
 * @example
 * const retryable: ErrorCode[] = ["session_pool_exhausted", "token_not_present"];
 */
export type ErrorCode = KnownCode;

/**
 * The one error that Sealwright throws. It never holds a PIN, a key or a payload.
 *
 * @example
 * try {
 *   await sw.pdf.verify(bytes);
 * } catch (error) {
 *   if (error instanceof SealwrightError && error.code === "unknown_signer") onboard(error.details);
 * }
 */
export class SealwrightError extends Error {
  override readonly name = "SealwrightError";
  /** Stable across releases: branch on this, not on the message. */
  readonly code: ErrorCode;
  /** Whose fault it is. */
  readonly kind: ErrorKind;
  /** Facts about this failure, such as the PKCS#11 return value or the limit's name. */
  readonly details: Readonly<Record<string, unknown>>;
  /** For config errors, the path of the key at fault. */
  readonly path: readonly (string | number)[] | undefined;

  constructor(
    code: ErrorCode,
    message: string,
    details: Record<string, unknown> = {},
    options: { cause?: unknown; path?: readonly (string | number)[] } = {},
  ) {
    super(message, "cause" in options ? { cause: options.cause } : undefined);
    this.code = code;
    this.kind = ERROR_KINDS[code];
    this.details = details;
    this.path = options.path;
  }
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is SealwrightError {
  return error instanceof SealwrightError && codes.includes(error.code);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

const REMEDIES: Partial<Record<ErrorCode, string>> = {
  prepared_state_mismatch: "Pass the same document and state, and a signature over the prepared digest.",
  token_corrupt: "Restore it from a backup, or upgrade.",
};

/** Runs a reader, and reports damaged ASN.1 under the code of the structure that was being read. */
export function reading<T>(code: ErrorCode, what: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!hasCode(error, "malformed_der")) throw error;
    const { reason } = error.details;
    throw new SealwrightError(
      code,
      `${what} is damaged (${reason}). ${REMEDIES[code] ?? "Check that it is the right file, and whole."}`,
      { reason },
    );
  }
}

export function asSealwrightError(error: unknown): SealwrightError {
  if (error instanceof SealwrightError) return error;
  const kind = error instanceof Error ? error.name : "value";
  const message = `An unexpected ${kind} was thrown; see the error's cause. If it is not from your own code, please report it.`;
  return new SealwrightError("internal_error", message, {}, { cause: error });
}

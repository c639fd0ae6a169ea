import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { TrustPolicy } from "../../../domain/rules/policy/policy.ts";
import type { Abortable } from "../../foundations/abort.ts";
import type { SignatureReport } from "./report.ts";

/**
 * What every `verify` takes.
 *
 * @example
 * await sw.xml.verify(invoice, { expectedSubject: "acme", at: new Date("2025-03-01") });
 */
export interface VerifyOptions extends Abortable {
  /** Every signature must be by this subject, or by one of these. */
  readonly expectedSubject?: string | readonly string[] | undefined;
  /** The time to judge at, in place of the present. */
  readonly at?: Date | undefined;
  /** In place of the config's, for this call. */
  readonly trustPolicy?: TrustPolicy | undefined;
  /** Passed to the policy as `context.options`. */
  readonly policyOptions?: Readonly<Record<string, unknown>> | undefined;
  /** Milliseconds, in place of the config's. */
  readonly maxClockSkew?: number | undefined;
  /** Whether to record this verification in the audit log. Default: the config's `audit.verifications`. */
  readonly audit?: boolean | undefined;
  /** Who asked, for the audit log. */
  readonly actor?: string | undefined;
}

/**
 * A document that passed.
 *
 * @example
 * const { subject, signatures } = await sw.pdf.verify(bytes);
 */
export interface Verification {
  /** What the trust policy calls the first signer. */
  readonly subject: string;
  /** Each with its own `subject`, which is null for a document timestamp. */
  readonly signatures: readonly (SignatureReport & { readonly subject: string | null })[];
}

export function checkedTime(at: Date | undefined, now: () => Date): Date {
  if (at === undefined) return now();
  if (at instanceof Date && !Number.isNaN(at.getTime())) return at;
  throw new SealwrightError("invalid_argument", "A time must be a valid Date.");
}

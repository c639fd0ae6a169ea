import type { TableOf } from "../../../domain/basics/options/table.ts";
import { deferred, FLAG, OBJECT, TEXTS, TIME } from "../../../domain/basics/options/table.ts";
import type { TrustPolicy } from "../../../domain/rules/policy/policy.ts";
import type { Call, CallOptions } from "../calls.ts";
import { ACTOR, CALL_OPTIONS } from "../calls.ts";
import type { SignatureReport } from "./report.ts";

/**
 * What every `verify` takes.
 *
 * @example
 * await sw.xml.verify(invoice, { expectedSubject: "acme", at: new Date("2025-03-01") });
 */
export interface VerifyOptions extends CallOptions {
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

export const AT = {
  type: TIME,
  flag: "--at <time>",
  service: false,
  mistakenFor: ["validationTime"],
  summary: "the time to judge certificates at, in place of the present",
} as const;

const options: TableOf<VerifyOptions> = {
  expectedSubject: {
    type: TEXTS,
    refusesNull: true,
    flag: "--expect-subject <subject>",
    mistakenFor: ["subject", "expectedSigner", "expectedSubjects"],
    summary: "every signature must be by this subject, or by one of these",
  },
  at: AT,
  trustPolicy: { type: OBJECT, service: false, summary: "a policy in place of the config's, for this call" },
  policyOptions: {
    type: deferred(OBJECT),
    service: false,
    summary: "passed to the policy as `context.options`",
  },
  maxClockSkew: {
    type: deferred({ kind: "number" }),
    service: false,
    summary: "milliseconds, in place of the config's",
  },
  audit: {
    type: FLAG,
    flag: "--audit",
    service: false,
    summary: "record this verification in the audit log",
    details: "Default: the config's `audit.verifications`.",
  },
  actor: ACTOR,
  ...CALL_OPTIONS,
};

export const VERIFY: Call = {
  name: "verify",
  judges: true,
  options,
  formatOptions: (format) => ({ ...format.readOptions, ...format.verifyOptions }),
};

import type { Jurisdiction } from "../../basics/jurisdictions.ts";
import { JURISDICTIONS } from "../../basics/jurisdictions.ts";
import type { TableOf } from "../../basics/options/table.ts";
import { deferred, oneOf, TEXT, whole } from "../../basics/options/table.ts";
import { EXPLICIT_POLICY } from "../../formats/common/options.ts";
import type { SignaturePolicy } from "../../pki/cms/signature-policy.ts";

/**
 * A jurisdiction's level: `ses`, `ades` or `qes` in the EU, `simple` or `aatl` in the US.
 *
 * @example
 * await sw.pdf.sign(bytes, { jurisdiction: "eu", level: "qes" });
 */
export type Level = "ses" | "ades" | "qes" | "simple" | "aatl";

/**
 * The profile to sign under. An option that only one jurisdiction has also selects it.
 *
 * @example
 * await sw.cms.sign(bytes, { jurisdiction: "br", policy: "AD-RT" });
 * await sw.pdf.sign(bytes, { jurisdiction: "us", intent: "I agree to this lease.", ial: 2, aal: 2 });
 */
export interface ProfileOptions {
  readonly jurisdiction?: Jurisdiction | undefined;
  /** Default `ses` in the EU, and `simple` in the US. */
  readonly level?: Level | undefined;
  /** ICP-Brasil's `AD-RB`, `AD-RT` or `AD-RV`, or any explicit signature policy. */
  readonly policy?: string | SignaturePolicy | undefined;
  /** US: the signer's statement of intent, which is signed. */
  readonly intent?: string | undefined;
  /** US: the NIST SP 800-63 identity assurance level to declare, from 1 to 3. The key's `ial` must reach it. */
  readonly ial?: number | undefined;
  /** US: the authentication assurance level to declare, from 1 to 3. The key's `aal` must reach it. */
  readonly aal?: number | undefined;
}

/** Whether a call needs the profile code at all. */
export const asksForProfile = ({ jurisdiction, level, policy, intent, ial, aal }: ProfileOptions): boolean =>
  (jurisdiction ?? level ?? intent ?? ial ?? aal ?? undefined) !== undefined || typeof policy === "string";

const assurance = (flag: string, of: string) => ({
  type: deferred(whole(1, 3)),
  flag,
  summary: `the ${of} assurance level to declare (us)`,
});

export const PROFILE_OPTIONS: TableOf<ProfileOptions> = {
  jurisdiction: {
    type: deferred(oneOf(...JURISDICTIONS)),
    flag: "--jurisdiction <jurisdiction>",
    summary: "the profile to follow",
  },
  level: {
    type: deferred(TEXT),
    service: oneOf("ses", "ades", "qes", "simple", "aatl"),
    flag: "--level <level>",
    summary: "ses, ades or qes (eu); simple or aatl (us)",
  },
  policy: {
    type: { kind: "either", of: [TEXT, EXPLICIT_POLICY] },
    flag: "--policy <policy>",
    summary: "AD-RB, AD-RT or AD-RV (br), or an explicit signature policy",
  },
  intent: { type: deferred(TEXT), flag: "--intent <text>", summary: "the statement of intent to sign (us)" },
  ial: assurance("--ial <level>", "identity"),
  aal: assurance("--aal <level>", "authentication"),
};

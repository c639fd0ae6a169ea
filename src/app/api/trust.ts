import { TEXT } from "../../domain/basics/options/table.ts";
import { ACTOR, plain, plainCall, SIGNAL } from "../use-cases/calls.ts";
import type { TrustSourceStatus } from "../use-cases/jurisdiction-report.ts";
import { checkedOperation } from "../use-cases/operation.ts";
import type { AllParts } from "../use-cases/parts.ts";
import type { TrustUpdateOptions } from "../use-cases/trust-sources.ts";

/**
 * The jurisdictions' bundles and trusted lists.
 *
 * @example
 * const { sources } = await sw.trust.update({ jurisdiction: "eu" });
 */
export interface TrustApi {
  /** Fetches now. It rejects if a bundle or the list of lists fails; a national list's failure is in the result. */
  update(options?: TrustUpdateOptions): Promise<{ readonly sources: readonly TrustSourceStatus[] }>;
  /** It uses no network. */
  status(
    options?: Pick<TrustUpdateOptions, "jurisdiction" | "signal">,
  ): Promise<{ readonly sources: readonly TrustSourceStatus[] }>;
}

const load = () => import("../use-cases/trust-sources.ts");

const COMMON = { ...SIGNAL, jurisdiction: plain() };
const STATUS = plainCall<Parameters<TrustApi["status"]>[0]>("trust.status", COMMON);
const UPDATE = plainCall<TrustUpdateOptions>("trust.update", {
  ...COMMON,
  from: plain(TEXT, "source", "url"),
  sha256: plain(TEXT, "sourceSha256", "hash"),
  actor: ACTOR,
});

export const trustApi = (parts: AllParts): TrustApi => ({
  update: (given) =>
    checkedOperation(parts, UPDATE, given, async (options) => (await load()).updateTrust(parts, options)),
  status: (given) =>
    checkedOperation(parts, STATUS, given, async (options) => (await load()).trustStatus(parts, options)),
});

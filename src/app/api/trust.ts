import type { TrustSourceStatus } from "../use-cases/jurisdiction-report.ts";
import { operation } from "../use-cases/operation.ts";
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

export const trustApi = (parts: AllParts): TrustApi => ({
  update: (options = {}) => operation(parts, options, async () => (await load()).updateTrust(parts, options)),
  status: (options = {}) => operation(parts, options, async () => (await load()).trustStatus(parts, options)),
});

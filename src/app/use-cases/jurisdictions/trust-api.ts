import type { Jurisdiction } from "../../../domain/basics/jurisdictions.ts";
import type { FreshnessState } from "../../../domain/rules/jurisdiction/trust-cache.ts";
import type { Abortable } from "../../foundations/abort.ts";

/**
 * One bundle or trusted list. Times are ISO 8601.
 *
 * @example
 * const ailing = (await sw.trust.status()).sources.filter(({ state }) => state !== "fresh");
 */
export interface TrustSourceStatus {
  readonly jurisdiction: Jurisdiction;
  /** For the EU: `EU` for the list of lists, or a state's code. */
  readonly territory: string | null;
  readonly state: FreshnessState | "unconfigured";
  readonly source: string | null;
  readonly checkedAt: string | null;
  readonly sequence: number | null;
  readonly nextUpdate: string | null;
  readonly certificates: number;
  /** Why the last refresh failed. */
  readonly problem: string | null;
}

/**
 * What `trust.update` takes.
 *
 * @example
 * await sw.trust.update({ jurisdiction: "us", from: "aatl.csv" });
 */
export interface TrustUpdateOptions extends Abortable {
  /** Default: each one that has a source in the config. */
  readonly jurisdiction?: Jurisdiction | undefined;
  /** For `br` and `us`: a URL or file, in place of the config's `source`. */
  readonly from?: string | undefined;
  /** The hash that the bundle must have. */
  readonly sha256?: string | undefined;
  /** Who asked, for the audit log. */
  readonly actor?: string | undefined;
}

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

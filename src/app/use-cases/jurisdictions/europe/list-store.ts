import { hasCode, SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { lotlUnreachable, notConfigured } from "../../../../domain/rules/jurisdiction/refusals.ts";
import { ServiceIndex } from "../../../../domain/rules/jurisdiction/service-index.ts";
import {
  type CachedList,
  type CachedLists,
  freshnessOf,
} from "../../../../domain/rules/jurisdiction/trust-cache.ts";
import { speaksFor } from "../../../../domain/rules/jurisdiction/trusted-list.ts";
import { readCertificates } from "../../../config/values.ts";
import type { TrustChecking } from "../../../foundations/settings.ts";
import type { Parts } from "../../parts.ts";
import { CacheFile, LISTS_FORMAT } from "../cache-file.ts";
import {
  failed,
  fingerprints,
  type ListOrigin,
  refreshListOfLists,
  refreshNationalLists,
} from "./list-refresh.ts";

type Needs = Parts<TrustChecking | "warn" | "trust" | "policy">;

const COMMISSION_URL = "https://ec.europa.eu/tools/lotl/eu-lotl.xml";
/** After a failure, signatures do not each wait for the same dead host. */
const RETRY_MS = 60_000;

export interface TrustedLists {
  readonly listOfLists: CachedLists;
  /** Those that the config uses. */
  readonly lists: readonly CachedList[];
  readonly index: ServiceIndex;
}

/** The EU's trusted lists: kept on disk, and refreshed when a day has passed. */
export class ListStore {
  readonly origin: ListOrigin;
  readonly #parts: Needs;
  readonly #file: CacheFile<CachedLists>;
  #lists: TrustedLists | undefined;
  #running: Promise<void> | undefined;
  readonly #attempts: { [Kind in "all" | "national"]?: { at: number; error?: SealwrightError } } = {};

  constructor(parts: Needs) {
    const { signers, lotlUrl = COMMISSION_URL } = parts.config.jurisdictions?.eu ?? {};
    const pins = readCertificates(signers, parts.platform.files, ["jurisdictions", "eu", "signers"]);
    this.origin = { url: lotlUrl, pins };
    this.#parts = parts;
    this.#file = new CacheFile(parts, "eu.json", LISTS_FORMAT);
  }

  requireConfigured(): void {
    if (this.origin.pins.length > 0) return;
    throw notConfigured(
      "eu.signers",
      "This needs the EU's trusted lists. Set jurisdictions.eu.signers to the Commission's certificates, as the Official Journal publishes them.",
    );
  }

  #isUsed({ territory }: CachedList): boolean {
    return this.#parts.config.jurisdictions?.eu?.territories?.includes(territory) ?? true;
  }

  /** What is kept, if it rests on the config's address and pins. It uses no network. */
  async cached(): Promise<TrustedLists | undefined> {
    const kept = this.origin.pins.length > 0 ? await this.#file.load() : undefined;
    if (kept?.url !== this.origin.url || kept.pins.join() !== fingerprints(this.origin).join())
      return undefined;
    if (this.#lists?.listOfLists !== kept) {
      const lists = kept.lists.filter((list) => this.#isUsed(list));
      this.#lists = { listOfLists: kept, lists, index: new ServiceIndex(lists) };
    }
    return this.#lists;
  }

  /** Another process may have stored a later edition meanwhile. */
  async #store(content: CachedLists): Promise<void> {
    const other = await this.#file.load();
    if (other?.url === content.url && other.edition.sequence > content.edition.sequence) return;
    await this.#file.save(content);
  }

  async #refreshAll(): Promise<void> {
    const parts = this.#parts;
    const stored = await this.#file.load();
    let next: CachedLists;
    try {
      next = await refreshListOfLists(parts, this.origin, stored);
    } catch (error) {
      if (!(error instanceof SealwrightError)) throw error;
      const kept = await this.cached();
      if (kept) await this.#store(failed(parts, kept.listOfLists, error)).catch(() => {});
      throw lotlUnreachable(`The EU list of trusted lists could not be refreshed. ${error.message}`, {
        reason: error.code,
      });
    }
    await this.#storeNational(next, () => true);
  }

  async #storeNational(base: CachedLists, wanted: (list: CachedList) => boolean): Promise<void> {
    const isWanted = (list: CachedList) => this.#isUsed(list) && wanted(list);
    const next = await refreshNationalLists(this.#parts, base, isWanted);
    for (const { territory, failure } of next.lists.filter((list) => this.#isUsed(list))) {
      if (failure) this.#parts.warn(`The trusted list of ${territory} was not refreshed. ${failure.message}`);
    }
    await this.#store(next);
  }

  /** Calls that arrive during a refresh share it. */
  #shared(refresh: () => Promise<void>): Promise<void> {
    this.#running ??= refresh().finally(() => {
      this.#running = undefined;
    });
    return this.#running;
  }

  /** Refreshes everything now. Throws if the list of lists fails. */
  async update(): Promise<void> {
    this.requireConfigured();
    await this.#running?.catch(() => {});
    await this.#shared(() => this.#refreshAll());
  }

  /** A failure here is a warning: the caller judges whether what is kept will do. */
  async #try(kind: "all" | "national", refresh: () => Promise<void>): Promise<void> {
    const now = () => this.#parts.now().getTime();
    await this.#running?.catch(() => {});
    const last = this.#attempts[kind];
    if (last && Math.abs(now() - last.at) < RETRY_MS) return;
    await this.#shared(async () => {
      try {
        await refresh();
        this.#attempts[kind] = { at: now() };
      } catch (error) {
        if (!hasCode(error, "lotl_unreachable", "output_unwritable")) throw error;
        this.#attempts[kind] = { at: now(), error };
        this.#parts.warn(error.message);
      }
    });
  }

  /** Refreshed first, if that is due. */
  async current(): Promise<TrustedLists> {
    this.requireConfigured();
    const kept = await this.cached();
    const now = this.#parts.now();
    if (kept && freshnessOf(kept.listOfLists, now) === "fresh" && speaksFor(kept.listOfLists.edition, now))
      return kept;
    await this.#try("all", () => this.#refreshAll());
    const lists = await this.cached();
    if (lists) return lists;
    throw this.#attempts.all?.error ?? lotlUnreachable("The EU trusted lists are not in the cache.");
  }

  /** Asks again for the national lists that are not fresh. Undefined when that changed nothing. */
  async mended(before: TrustedLists): Promise<TrustedLists | undefined> {
    const isAiling = (list: CachedList) => freshnessOf(list, this.#parts.now()) !== "fresh";
    if (!before.lists.some(isAiling)) return undefined;
    await this.#try("national", () => this.#storeNational(before.listOfLists, isAiling));
    const after = await this.cached();
    return after === before ? undefined : after;
  }
}

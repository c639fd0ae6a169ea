import { JURISDICTIONS, type Jurisdiction } from "../../../domain/basics/jurisdictions.ts";
import { jurisdictionNamed } from "../../../domain/rules/jurisdiction/profile.ts";
import { badRequest, notConfigured } from "../../../domain/rules/jurisdiction/refusals.ts";
import {
  type CachedList,
  type CachedLists,
  DAY_MS,
  freshnessOf,
} from "../../../domain/rules/jurisdiction/trust-cache.ts";
import { speaksFor } from "../../../domain/rules/jurisdiction/trusted-list.ts";
import type { Core } from "../../core.ts";
import type { AuditFacts } from "../../foundations/audit/audit-log.ts";
import { recorded } from "../../foundations/audit/recorded.ts";
import { storesOf } from "./stores.ts";
import type { TrustSourceStatus, TrustUpdateOptions } from "./trust-api.ts";

/** A bundle is republished about each quarter. An older one is reported, and still used. */
const BUNDLE_LIFETIME_MS = 92 * DAY_MS;

const BLANK = {
  territory: null,
  source: null,
  checkedAt: null,
  sequence: null,
  nextUpdate: null,
  certificates: 0,
  problem: null,
};

async function bundleStatus(core: Core, jurisdiction: "br" | "us"): Promise<TrustSourceStatus> {
  const { anchors, intermediates, fetched } = await storesOf(core)[jurisdiction].current();
  const hasSource = core.config.jurisdictions?.[jurisdiction]?.source !== undefined;
  const isOld = fetched && core.now().getTime() - Date.parse(fetched.checkedAt) > BUNDLE_LIFETIME_MS;
  const absent = hasSource ? "missing" : "unconfigured";
  return {
    jurisdiction,
    state: anchors.length === 0 ? absent : isOld ? "stale" : "fresh",
    ...BLANK,
    source: fetched?.source ?? null,
    checkedAt: fetched?.checkedAt ?? null,
    certificates: anchors.length + intermediates.length,
  };
}

function listStatus(list: CachedList | CachedLists, now: Date): TrustSourceStatus {
  const { edition, checkedAt } = list;
  const isNational = "territory" in list;
  return {
    jurisdiction: "eu",
    state: checkedAt && edition && !speaksFor(edition, now) ? "expired" : freshnessOf(list, now),
    territory: isNational ? list.territory : "EU",
    source: list.url,
    checkedAt,
    sequence: edition?.sequence ?? null,
    nextUpdate: edition?.nextUpdate ?? null,
    certificates: (isNational ? list.services.flatMap(({ certificates }) => certificates) : list.signers)
      .length,
    problem: list.failure?.message ?? null,
  };
}

async function statusOf(core: Core, jurisdiction: Jurisdiction): Promise<TrustSourceStatus[]> {
  if (jurisdiction !== "eu") return [await bundleStatus(core, jurisdiction)];
  const store = storesOf(core).eu;
  const kept = await store.cached();
  if (kept) return [kept.listOfLists, ...kept.lists].map((list) => listStatus(list, core.now()));
  return [
    {
      jurisdiction,
      state: store.origin.pins.length > 0 ? "missing" : "unconfigured",
      ...BLANK,
      territory: "EU",
    },
  ];
}

export async function trustStatus(core: Core, { jurisdiction }: TrustUpdateOptions) {
  const names = jurisdiction === undefined ? JURISDICTIONS : [jurisdictionNamed(jurisdiction)];
  return { sources: (await Promise.all(names.map((name) => statusOf(core, name)))).flat() };
}

/** A change in what is trusted belongs in the audit log. */
function updateOne(core: Core, jurisdiction: Jurisdiction, { from, sha256, actor }: TrustUpdateOptions) {
  const stores = storesOf(core);
  const facts: AuditFacts = { actor: actor ?? null, jurisdiction };
  return recorded(core, "trust.update", facts, async () => {
    if (jurisdiction === "eu") {
      await stores.eu.update();
      facts.lotlSequence = (await stores.eu.cached())?.listOfLists.edition.sequence;
    } else {
      await stores[jurisdiction].update(from, sha256);
      facts.bundleSha256 = (await stores[jurisdiction].current()).fetched?.sha256;
    }
  });
}

function toUpdate(core: Core, { jurisdiction, from, sha256 }: TrustUpdateOptions): Jurisdiction[] {
  const named = jurisdiction === undefined ? undefined : jurisdictionNamed(jurisdiction);
  if ((from ?? sha256) !== undefined && named !== "br" && named !== "us") {
    const message =
      "A source or a hash is for jurisdiction br or us: name one. To take the EU's lists from elsewhere, set jurisdictions.mirrors.";
    throw badRequest("jurisdiction", message);
  }
  if (named) return [named];
  const { br, eu, us } = core.config.jurisdictions ?? {};
  const sources = { br: br?.source, eu: eu?.signers, us: us?.source };
  const names = JURISDICTIONS.filter((name) => sources[name]);
  if (names.length > 0) return names;
  throw notConfigured(
    "jurisdiction",
    "There is nothing to update. Set jurisdictions.eu.signers, jurisdictions.br.source or jurisdictions.us.source.",
  );
}

/** One jurisdiction's failure does not hold the others back. */
export async function updateTrust(core: Core, options: TrustUpdateOptions) {
  const outcomes = await Promise.allSettled(
    toUpdate(core, options).map((name) => updateOne(core, name, options)),
  );
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  return trustStatus(core, options);
}

import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { Path } from "../../../../domain/pki/path/build.ts";
import type { Level } from "../../../../domain/rules/jurisdiction/options.ts";
import { resolveProfile } from "../../../../domain/rules/jurisdiction/profile.ts";
import { ServiceIndex } from "../../../../domain/rules/jurisdiction/service-index.ts";
import type { CachedList, CachedLists } from "../../../../domain/rules/jurisdiction/trust-cache.ts";
import { freshnessOf } from "../../../../domain/rules/jurisdiction/trust-cache.ts";
import { speaksFor } from "../../../../domain/rules/jurisdiction/trusted-list.ts";
import type { TrustChecking } from "../../../foundations/settings.ts";
import type { JurisdictionRules } from "../../jurisdiction.ts";
import type { TrustSourceStatus } from "../../jurisdiction-report.ts";
import type { Parts } from "../../parts.ts";
import { BLANK_STATUS } from "../findings.ts";
import { allUnderReferencePolicy, planning } from "../plan.ts";
import { inspectingTrust, signingTrust, tsaOf } from "../profile-trust.ts";
import { eligibleByLists } from "./eligibility.ts";
import { ListStore } from "./list-store.ts";
import { ListedTimestampJudge, QualifiedTimestampClient } from "./listed-timestamps.ts";
import { europeanReport } from "./report.ts";
import { checkFreshness, serviceStatusOf } from "./service-status.ts";

type Needs = Parts<TrustChecking | "warn" | "trust" | "policy">;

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

const needsLists = (level: Level | null): level is "ades" | "qes" => level === "ades" || level === "qes";

/** eIDAS, by the EU's trusted lists. */
export function europe(parts: Needs): JurisdictionRules {
  const store = new ListStore(parts);
  const tsa = tsaOf(parts, "eu");
  return {
    ...planning(parts, ({ level }) => ({
      tsa,
      check: async () => needsLists(level) && store.requireConfigured(),
      accept: async (candidate) =>
        needsLists(level) ? eligibleByLists(parts, tsa, store, level, candidate) : undefined,
    })),
    async extending(format, request, signatures) {
      const { level } = resolveProfile(format, { ...request, baseline: "t" });
      const lists = await (needsLists(level) ? store.current() : store.cached());
      if (lists && needsLists(level)) checkFreshness(lists.listOfLists, level, parts.now());
      const trust = signingTrust(parts, tsa, {
        anchors: lists?.index.authorities ?? [],
        responders: lists?.index.responders,
      });
      const client =
        lists && level === "qes" ? new QualifiedTimestampClient(parts, trust, tsa, lists) : trust.tsa;
      return { trust: { ...trust, tsa: client }, references: allUnderReferencePolicy(signatures) };
    },
    async inspecting(_format, online) {
      const lists = await (online && store.origin.pins.length > 0 ? store.current() : store.cached());
      const index = lists?.index ?? new ServiceIndex([]);
      function accept(path: Path, at: Date): void {
        const { problem } = serviceStatusOf(index, path, at);
        if (problem) throw new SealwrightError("untrusted_signer", problem, { rule: "eu.service_status" });
      }
      return {
        trust: inspectingTrust(
          parts,
          { anchors: index.authorities, responders: index.responders, accept },
          new ListedTimestampJudge(parts, tsa, index),
        ),
        report: (inspected) => europeanReport(parts, index, inspected),
      };
    },
    async sources() {
      const kept = await store.cached();
      if (kept) return [kept.listOfLists, ...kept.lists].map((list) => listStatus(list, parts.now()));
      const state = store.origin.pins.length > 0 ? "missing" : "unconfigured";
      return [{ jurisdiction: "eu", state, ...BLANK_STATUS, territory: "EU" }];
    },
    async update(_source, facts) {
      await store.update();
      facts.lotlSequence = (await store.cached())?.listOfLists.edition.sequence;
    },
  };
}

// What Brazil and the US share: their trust is a bundle of certificates.

import { envelopeFormat, resolveProfile } from "../../../domain/rules/jurisdiction/profile.ts";
import { DAY_MS } from "../../../domain/rules/jurisdiction/trust-cache.ts";
import type { TrustChecking } from "../../foundations/settings.ts";
import { TimestampJudge } from "../../foundations/trust/timestamp-judge.ts";
import type { JurisdictionRules } from "../jurisdiction.ts";
import type { Inspected, JurisdictionReport, TrustSourceStatus } from "../jurisdiction-report.ts";
import type { Parts } from "../parts.ts";
import { BUNDLE_NAMES, BundleStore } from "./bundle-store.ts";
import type { Candidate, Eligible } from "./eligibility.ts";
import { checkNotRevoked, longer, pathTo } from "./eligibility.ts";
import { BLANK_STATUS, chainReport, findPath } from "./findings.ts";
import { allUnderReferencePolicy } from "./plan.ts";
import { inspectingTrust, ProfilePaths, signingTrust, tsaOf } from "./profile-trust.ts";

type Needs = Parts<TrustChecking | "trust">;

/** A bundle is republished about each quarter. An older one is reported, and still used. */
const BUNDLE_LIFETIME_MS = 92 * DAY_MS;

async function bundleStatus(
  parts: Parts<"config" | "now">,
  jurisdiction: "br" | "us",
  store: BundleStore,
): Promise<TrustSourceStatus> {
  const { anchors, intermediates, fetched } = await store.current();
  const hasSource = parts.config.jurisdictions?.[jurisdiction]?.source !== undefined;
  const isOld = fetched && parts.now().getTime() - Date.parse(fetched.checkedAt) > BUNDLE_LIFETIME_MS;
  const absent = hasSource ? "missing" : "unconfigured";
  return {
    jurisdiction,
    state: anchors.length === 0 ? absent : isOld ? "stale" : "fresh",
    ...BLANK_STATUS,
    source: fetched?.source ?? null,
    checkedAt: fetched?.checkedAt ?? null,
    certificates: anchors.length + intermediates.length,
  };
}

type OwnFindings = (
  format: string,
  inspected: Inspected,
) => Promise<Omit<JurisdictionReport, "name" | "chain">>;

export function bundleRules(parts: Needs, name: "br" | "us", findings: OwnFindings) {
  const store = new BundleStore(parts, name);
  const tsa = tsaOf(parts, name);
  const rules: Omit<JurisdictionRules, "signing" | "assembling"> = {
    async extending(format, request, signatures) {
      resolveProfile(format, { ...request, baseline: "t" });
      return {
        trust: signingTrust(parts, tsa, await store.current()),
        references: allUnderReferencePolicy(signatures),
      };
    },
    async inspecting(format) {
      const bundle = await store.current();
      const lacking = `The config lacks ${BUNDLE_NAMES[name]}. Set jurisdictions.${name}.bundle.`;
      // The TSAs of both schemes have certificates under the same roots as signers do.
      const judge = new TimestampJudge(parts, new ProfilePaths(parts, bundle), [
        ...tsa.anchors,
        ...bundle.anchors,
      ]);
      return {
        trust: inspectingTrust(parts, bundle, judge),
        async report(inspected) {
          const { found, problem } = await findPath(parts, bundle, inspected, lacking);
          return {
            name,
            chain: chainReport(found, problem),
            ...(await findings(envelopeFormat(format), inspected)),
          };
        },
      };
    },
    sources: async () => [await bundleStatus(parts, name, store)],
    async update({ from, sha256 }, facts) {
      await store.update(from, sha256);
      facts.bundleSha256 = (await store.current()).fetched?.sha256;
    },
  };

  /** `checkLeaf` runs once the chain is known to be valid, and before anybody is asked about it. */
  async function accept({ chain }: Candidate, checkLeaf = () => {}): Promise<Eligible> {
    const bundle = await store.required();
    const found = await pathTo(parts, name, bundle, chain);
    checkLeaf();
    await checkNotRevoked(parts, name, found);
    const facts = { anchorSha256: found.path.at(-1)?.sha256, bundleSha256: bundle.fetched?.sha256 };
    return { trust: signingTrust(parts, tsa, bundle), chain: longer(chain, found.path), facts };
  }
  return { rules, store, tsa, accept };
}

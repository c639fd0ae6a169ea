import type { ServiceIndex } from "../../../../domain/rules/jurisdiction/service-index.ts";
import { freshnessOf } from "../../../../domain/rules/jurisdiction/trust-cache.ts";
import type { TrustChecking } from "../../../foundations/settings.ts";
import type { Timeline } from "../../../foundations/trust/timestamp-judge.ts";
import type { Inspected, JurisdictionReport } from "../../jurisdiction-report.ts";
import type { Parts } from "../../parts.ts";
import { chainReport, findPath, orProblem } from "../findings.ts";
import { qualifiedListing } from "./listed-timestamps.ts";
import { serviceStatusOf } from "./service-status.ts";

type Needs = Parts<TrustChecking | "trust">;

async function hasQualifiedTimestamp(
  parts: Parts<"limits" | "formatContext" | "trust">,
  index: ServiceIndex,
  { timestamps }: Timeline,
): Promise<boolean> {
  for (const { stamp, trusted } of timestamps) {
    const provesSignature = trusted && (stamp.kind === "signature" || stamp.kind === "archive");
    if (provesSignature && (await qualifiedListing(parts, parts.trust, index, stamp.token))) return true;
  }
  return false;
}

export async function europeanReport(
  parts: Needs,
  index: ServiceIndex,
  inspected: Inspected,
): Promise<JurisdictionReport> {
  const lacking =
    'No EU trusted list is in the cache. Set jurisdictions.eu.signers, and run "sealwright trust update".';
  const { found: path, problem } = await findPath(parts, { anchors: index.authorities }, inspected, lacking);
  const { found: listed, problem: damage } = await orProblem(
    () => path && serviceStatusOf(index, path, inspected.at),
  );
  const qualifiedTimestamp = await hasQualifiedTimestamp(parts, index, inspected.timeline);
  const advanced = listed?.qualification.qscd && qualifiedTimestamp ? "qes" : "ades";
  const { list, service } = listed?.listing ?? {};
  return {
    name: "eu",
    level: inspected.intact ? (inspected.passed ? advanced : "ses") : null,
    chain: chainReport(path, problem ?? damage ?? listed?.problem),
    service:
      listed && list && service
        ? {
            territory: list.territory,
            provider: service.provider,
            name: service.name,
            status: listed.status,
            list: freshnessOf(list, parts.now()),
          }
        : null,
    certificate: listed?.qualification ?? null,
    qualifiedTimestamp,
  };
}

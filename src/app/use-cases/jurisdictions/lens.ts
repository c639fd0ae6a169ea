import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { offeredEvidence } from "../../../domain/formats/common/offered-evidence.ts";
import type { ParsedSignature } from "../../../domain/formats/common/signature.ts";
import type { Path } from "../../../domain/pki/path/build.ts";
import { holdEvidence } from "../../../domain/pki/revocation/held.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import { brazilHolder } from "../../../domain/rules/jurisdiction/brazil-certificate.ts";
import { checkClaimedPolicy } from "../../../domain/rules/jurisdiction/brazil-check.ts";
import { readIntentLine } from "../../../domain/rules/jurisdiction/intent.ts";
import { envelopeFormat, jurisdictionNamed } from "../../../domain/rules/jurisdiction/profile.ts";
import { ServiceIndex } from "../../../domain/rules/jurisdiction/service-index.ts";
import { freshnessOf } from "../../../domain/rules/jurisdiction/trust-cache.ts";
import type { Core } from "../../core.ts";
import { TimestampClient } from "../../foundations/trust/timestamp-client.ts";
import { type Timeline, TimestampJudge } from "../../foundations/trust/timestamp-judge.ts";
import { reportCertificate } from "../verify/report.ts";
import { BUNDLE_NAMES } from "./bundle-store.ts";
import { standingOf } from "./eu-standing.ts";
import { ListedTimestampJudge, qualifiedListing } from "./listed-timestamps.ts";
import { ProfilePaths, type ProfileTrust } from "./profile-core.ts";
import type { JurisdictionReport } from "./report.ts";
import { storesOf, tsaOf } from "./stores.ts";

/** What `inspect` has found of one signature. */
export interface Inspected {
  readonly signature: ParsedSignature;
  readonly signer: Certificate | undefined;
  readonly timeline: Timeline;
  readonly described: Readonly<Record<string, unknown>>;
  readonly intact: boolean;
  readonly passed: boolean;
  /** The proven time, or else the time to judge at. */
  readonly at: Date;
}

/** `inspect` through a jurisdiction's eyes: its anchors in place of the config's, and its own findings. */
export interface Lens {
  readonly core: Core;
  report(inspected: Inspected): Promise<JurisdictionReport>;
}

/** A damaged certificate is a finding, and no reason to withhold the rest of the report. */
async function orProblem<T>(read: () => T | Promise<T>): Promise<{ found?: T; problem?: string }> {
  try {
    return { found: await read() };
  } catch (error) {
    if (!(error instanceof SealwrightError) || ["aborted", "input_unreadable"].includes(error.code))
      throw error;
    return { problem: error.message };
  }
}

async function findPath(
  core: Core,
  trust: ProfileTrust,
  { signature, signer, at }: Inspected,
  lacking: string,
) {
  if (trust.anchors.length === 0) return { problem: lacking };
  if (!signer) return { problem: "The signature holds no certificate." };
  return orProblem(async () => {
    const held = holdEvidence(offeredEvidence(signature), core.limits);
    const question = { leaf: signer, anchors: trust.anchors, held, at, revocation: undefined };
    return (await new ProfilePaths(core, trust).check(question)).path;
  });
}

const chainReport = (path: Path | undefined, problem: string | undefined) => ({
  trusted: problem === undefined,
  path: path?.map(reportCertificate) ?? [],
  problem: problem ?? null,
});

const seeing = (core: Core, trust: ProfileTrust, judge: TimestampJudge): Core => ({
  ...core,
  anchors: trust.anchors,
  paths: new ProfilePaths(core, trust),
  tsa: new TimestampClient(core, judge, undefined),
});

async function brazilFindings(format: string, { signature, signer, timeline, described, at }: Inspected) {
  const timestamps = timeline.timestamps.flatMap(({ stamp, integrity }) =>
    integrity === "intact" ? stamp.kind : [],
  );
  const signedAt = timeline.provenTime ?? signature.signingTime ?? at;
  return {
    level: null,
    holder: (await orProblem(() => signer && brazilHolder(signer))).found ?? null,
    policy: checkClaimedPolicy(signature, { format, signedAt, timestamps, described }),
  };
}

function americanFindings({ described, intact, passed }: Inspected) {
  const intent = intact
    ? readIntentLine(described.intent ?? described.reason ?? described.description)
    : null;
  return { level: intent && (passed ? ("aatl" as const) : ("simple" as const)), intent };
}

async function bundleLens(core: Core, name: "br" | "us", format: string): Promise<Lens> {
  const bundle = await storesOf(core)[name].current();
  const lacking = `The config lacks ${BUNDLE_NAMES[name]}. Set jurisdictions.${name}.bundle.`;
  // The TSAs of both schemes have certificates under the same roots as signers do.
  const tsaAnchors = [...tsaOf(core, name).anchors, ...bundle.anchors];
  return {
    core: seeing(core, bundle, new TimestampJudge(core, new ProfilePaths(core, bundle), tsaAnchors)),
    async report(inspected) {
      const { found, problem } = await findPath(core, bundle, inspected, lacking);
      const findings = name === "br" ? await brazilFindings(format, inspected) : americanFindings(inspected);
      return { name, chain: chainReport(found, problem), ...findings };
    },
  };
}

async function hasQualifiedTimestamp(
  core: Core,
  index: ServiceIndex,
  { timestamps }: Timeline,
): Promise<boolean> {
  for (const { stamp, trusted } of timestamps) {
    const provesSignature = trusted && (stamp.kind === "signature" || stamp.kind === "archive");
    if (provesSignature && (await qualifiedListing(core, index, stamp.token))) return true;
  }
  return false;
}

async function europeanReport(
  core: Core,
  index: ServiceIndex,
  inspected: Inspected,
): Promise<JurisdictionReport> {
  const lacking =
    'No EU trusted list is in the cache. Set jurisdictions.eu.signers, and run "sealwright trust update".';
  const { found: path, problem } = await findPath(core, { anchors: index.authorities }, inspected, lacking);
  const { found: standing, problem: damage } = await orProblem(
    () => path && standingOf(index, path, inspected.at),
  );
  const qualifiedTimestamp = await hasQualifiedTimestamp(core, index, inspected.timeline);
  const advanced = standing?.qualification.qscd && qualifiedTimestamp ? "qes" : "ades";
  const { list, service } = standing?.listing ?? {};
  return {
    name: "eu",
    level: inspected.intact ? (inspected.passed ? advanced : "ses") : null,
    chain: chainReport(path, problem ?? damage ?? standing?.problem),
    service:
      standing && list && service
        ? {
            territory: list.territory,
            provider: service.provider,
            name: service.name,
            status: standing.status,
            list: freshnessOf(list, core.now()),
          }
        : null,
    certificate: standing?.qualification ?? null,
    qualifiedTimestamp,
  };
}

async function europeanLens(core: Core, online: boolean): Promise<Lens> {
  const store = storesOf(core).eu;
  const lists = await (online && store.origin.pins.length > 0 ? store.current() : store.cached());
  const index = lists?.index ?? new ServiceIndex([]);
  function accept(path: Path, at: Date): void {
    const { problem } = standingOf(index, path, at);
    if (problem) throw new SealwrightError("untrusted_signer", problem, { rule: "eu.service_status" });
  }
  return {
    core: seeing(core, { anchors: index.authorities, accept }, new ListedTimestampJudge(core, index)),
    report: (inspected) => europeanReport(core, index, inspected),
  };
}

export function lensFor(core: Core, jurisdiction: string, format: string, online: boolean): Promise<Lens> {
  const name = jurisdictionNamed(jurisdiction);
  return name === "eu" ? europeanLens(core, online) : bundleLens(core, name, envelopeFormat(format));
}

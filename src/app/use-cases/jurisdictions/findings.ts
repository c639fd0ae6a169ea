import { isComplaint } from "../../../domain/basics/errors/complaint.ts";
import { offeredEvidence } from "../../../domain/formats/common/offered-evidence.ts";
import type { Path } from "../../../domain/pki/path/build.ts";
import { holdEvidence } from "../../../domain/pki/revocation/held.ts";
import type { TrustChecking } from "../../foundations/settings.ts";
import { reportCertificate } from "../../foundations/trust/certificate-report.ts";
import type { Inspected } from "../jurisdiction-report.ts";
import type { Parts } from "../parts.ts";
import { ProfilePaths, type ProfileTrust } from "./profile-trust.ts";

type Needs = Parts<TrustChecking | "trust">;

/** A damaged certificate is a finding, and no reason to withhold the rest of the report. */
export async function orProblem<T>(read: () => T | Promise<T>): Promise<{ found?: T; problem?: string }> {
  try {
    return { found: await read() };
  } catch (error) {
    if (!isComplaint(error)) throw error;
    return { problem: error.message };
  }
}

export async function findPath(
  parts: Needs,
  trust: ProfileTrust,
  { signature, signer, at }: Inspected,
  lacking: string,
) {
  if (trust.anchors.length === 0) return { problem: lacking };
  if (!signer) return { problem: "The signature holds no certificate." };
  return orProblem(async () => {
    const held = holdEvidence(offeredEvidence(signature), parts.limits);
    const question = { leaf: signer, anchors: trust.anchors, held, at, revocation: undefined };
    return (await new ProfilePaths(parts, trust).check(question)).path;
  });
}

export const chainReport = (path: Path | undefined, problem: string | undefined) => ({
  trusted: problem === undefined,
  path: path?.map(reportCertificate) ?? [],
  problem: problem ?? null,
});

export const BLANK_STATUS = {
  territory: null,
  source: null,
  checkedAt: null,
  sequence: null,
  nextUpdate: null,
  certificates: 0,
  problem: null,
};

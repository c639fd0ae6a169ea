import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { once } from "../../../domain/basics/once.ts";
import { offeredEvidence } from "../../../domain/formats/common/offered-evidence.ts";
import type { Baseline, ParsedSignature } from "../../../domain/formats/common/signature.ts";
import { type HeldEvidence, holdEvidence } from "../../../domain/pki/revocation/held.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import type { Timeline } from "../../foundations/trust/timestamp-judge.ts";
import type { Trust } from "../../foundations/trust/trust.ts";
import type { Parts } from "../parts.ts";

type Needs = Parts<"crypto" | "allowedAlgs" | "limits" | "skewMs" | "verifyIssued" | "now">;

/** A baseline says what a signature holds, not how strong it is; older CAs signed their answers with these. */
const ONCE_USUAL = ["SHA1", "RSA1024"];

const completeness = once(() => import("../../../domain/pki/revocation/completeness.ts"));

/**
 * Only an anchor says where a path ends: the EU's lists trust issuing CAs, so honest files hold no status for
 * those, and often no root. Without one, the signer's own status is all that can be demanded.
 */
async function holdsStatuses(
  parts: Needs,
  trust: Trust,
  held: HeldEvidence,
  signer: Certificate,
  authority: Certificate | undefined,
  at: Date,
): Promise<boolean> {
  const { hasAnchoredStatuses, hasIssuersStatus } = await completeness();
  const rules = {
    held,
    at,
    now: parts.now(),
    anchors: [...trust.anchors, ...trust.tsa.judge.anchors],
    intermediates: held.certificates,
    limits: parts.limits,
    skewMs: parts.skewMs,
    tolerated: [...parts.allowedAlgs, ...ONCE_USUAL],
    verify: parts.verifyIssued,
    hashing: parts.crypto,
    responders: trust.paths.responders,
  };
  try {
    if (authority && (await hasAnchoredStatuses(authority, rules)) === false) return false;
    return (await hasAnchoredStatuses(signer, rules)) ?? (await hasIssuersStatus(signer, rules));
  } catch (error) {
    if (error instanceof SealwrightError && error.code !== "aborted") return false;
    throw error;
  }
}

/** The baseline that the signature's evidence bears out, whether or not its roots are trusted. */
export async function baselineOf(
  parts: Needs,
  trust: Trust,
  signature: ParsedSignature,
  signer: Certificate | undefined,
  timeline: Timeline,
): Promise<Baseline> {
  const proofs = timeline.timestamps.filter(
    ({ integrity, stamp: { kind } }) =>
      integrity === "intact" && (kind === "signature" || kind === "archive"),
  );
  const [first] = signature.token ? [] : proofs;
  const at = (signature.token ?? first?.stamp.token)?.time;
  if (!at) return "b";
  const held = holdEvidence(offeredEvidence(signature), parts.limits);
  if (!signer || held.crls.length + held.responses.length === 0) return "t";
  if (!(await holdsStatuses(parts, trust, held, signer, first?.authority, at))) return "t";
  const archive = proofs.findLast(({ stamp }) => stamp.kind === "archive")?.stamp;
  if (!archive?.sealed) return archive ? "lta" : "lt";
  // What a token carries is not under that token.
  const timestamps = signature.timestamps?.filter((stamp) => stamp !== archive);
  const under = offeredEvidence({ ...signature, timestamps, evidence: archive.sealed() });
  const sealed = holdEvidence(under, parts.limits);
  return (await holdsStatuses(parts, trust, sealed, signer, undefined, at)) ? "lta" : "lt";
}

import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { Format, ParsedDocument, ReadOptions } from "../../../domain/formats/common/format.ts";
import type { ParsedSignature } from "../../../domain/formats/common/signature.ts";
import type { ResolvedSigner } from "../../../domain/rules/policy/policy.ts";
import { throwIfAborted } from "../../foundations/abort.ts";
import { checkKeyFits } from "../../foundations/allowed-algorithms.ts";
import { checkAllowedUnder } from "../../foundations/preset-algorithms.ts";
import type { Mathematics } from "../../foundations/settings.ts";
import { checkedTime } from "../../foundations/time.ts";
import type { Parts } from "../parts.ts";
import { naming } from "./naming.ts";
import type { Verification, VerifyOptions } from "./options.ts";
import { type Findings, reportSignature } from "./report.ts";
import * as step from "./steps.ts";

type Needs = Parts<
  | Mathematics
  | "allowedAlgs"
  | "isAllowlistImplied"
  | "skewMs"
  | "formatContext"
  | "verifyIssued"
  | "now"
  | "trust"
  | "policy"
>;

type Passed = Omit<Findings, "facts" | "intact"> & { readonly subject: string | null };

export function withCounterSignatures(signatures: readonly ParsedSignature[]): ParsedSignature[] {
  const all: ParsedSignature[] = [];
  for (const signature of signatures) {
    all.push(signature);
    if (signature.counterSignatures) all.push(...withCounterSignatures(signature.counterSignatures));
  }
  return all;
}

/** The signature that is being judged, so that a refusal can name it. */
interface Turn {
  current: ParsedSignature | undefined;
}

/** Not inside the pipeline: a generator that is declared anew on each call is never optimized. */
function* inTurn(signatures: readonly ParsedSignature[], turn: Turn) {
  for (turn.current of signatures) yield turn.current;
  turn.current = undefined;
}

/** The one verification pipeline. Every signer is known and allowed before any mathematics is spent. */
export async function runPipeline<Result extends object>(
  parts: Needs,
  format: Format<never, ReadOptions, Result>,
  document: ByteSource,
  options: VerifyOptions & ReadOptions,
): Promise<Verification & Result> {
  const policy = options.trustPolicy ?? parts.policy;
  const now = checkedTime(options.at, parts.now);
  const passed = new Map<ParsedSignature, Passed>();

  const parsed = await format.parse(document, options, parts.formatContext); // 1. Parse
  const all = withCounterSignatures(parsed.signatures);
  const turn: Turn = { current: undefined };
  const each = (signatures: readonly ParsedSignature[]) => inTurn(signatures, turn);
  try {
    for (const { fault } of each(all)) if (fault) throw fault;
    const signatures = signaturesToJudge(all, format);
    const preset = format.presetAlgorithms?.(options);
    for (const signature of each(signatures)) checkAllowedUnder(parts, preset, signature); // 2. Algorithm allowlist
    const known = new Map<ParsedSignature, ResolvedSigner>();
    for (const signature of each(signatures))
      known.set(signature, await step.resolveSigner(policy, signature, now, options)); // 3. Identity
    for (const signature of each(signatures)) {
      throwIfAborted(options.signal);
      const timeline = await parts.trust.tsa.judge.timeline(signature, now, true);
      const at = timeline.provenTime ?? now;
      const signer = step.signerAt(
        policy,
        known.get(signature) as ResolvedSigner,
        signature,
        timeline.provenTime,
      );
      step.checkValidityWindow(signer, at, options.maxClockSkew ?? parts.skewMs); // 4. Validity window
      checkKeyFits(parts, signature, signer.certificate.publicKey); // 5. Algorithm and key
      const context = step.policyContext(signature, at, options);
      const subject = await step.authorize(policy, signer, context); // 6. Authorization
      await step.checkCryptography(parts, signature, signer); // 7. Mathematics
      step.checkTimestampsHold(timeline);
      step.checkExpectedSubject(subject, options.expectedSubject); // 8. Expected subject
      passed.set(signature, { subject, signer: signer.certificate, timeline });
    }
    // What is left: document timestamps, and the format's rules on coverage.
    for (const signature of each(parsed.signatures.filter(({ kind }) => kind === "timestamp"))) {
      const signer = await step.checkDocumentTimestamp(parts, signature, parts.trust.tsa.judge.anchors);
      passed.set(signature, { subject: null, signer, timeline: { timestamps: [], provenTime: undefined } });
    }
    for (const signature of each([...passed.keys()])) await signature.checkCoverage?.();
    parsed.checkPreset?.(now, options.maxClockSkew ?? parts.skewMs);
  } catch (error) {
    throw naming(all, turn.current, error);
  }
  return conclude(parts, parsed, passed); // 9. The subject
}

function signaturesToJudge(
  all: readonly ParsedSignature[],
  format: Pick<Format, "unsignedCode">,
): ParsedSignature[] {
  const signatures = all.filter(({ kind }) => kind === "signature");
  if (signatures.length > 0) return signatures;
  const found = all.length > 0 ? "only timestamps, and no signature" : "no signature";
  const code = (all.length === 0 && format.unsignedCode) || "no_signature";
  throw new SealwrightError(code, `The document has ${found}. Check that it is the signed copy.`);
}

async function conclude<Result extends object>(
  parts: Needs,
  parsed: ParsedDocument<Result>,
  passed: ReadonlyMap<ParsedSignature, Passed>,
): Promise<Verification & Result> {
  async function reportAll(signatures: readonly ParsedSignature[]): Promise<Verification["signatures"]> {
    const reports = [];
    for (const signature of signatures) {
      const { subject, signer, timeline } = passed.get(signature) as Passed;
      const facts = await signature.describe?.();
      const report = Object.assign(
        await reportSignature(parts, parts.trust, signature, { signer, timeline, facts, intact: true }),
        { subject },
      );
      const { counterSignatures } = signature;
      reports.push(
        counterSignatures?.length
          ? { ...report, counterSignatures: await reportAll(counterSignatures) }
          : report,
      );
    }
    return reports;
  }
  const signatures = await reportAll(parsed.signatures);
  const subject = signatures.find((report) => report.subject !== null)?.subject as string;
  // Assigned rather than spread, so that a format's lazy `content` is not read.
  return Object.assign((await parsed.verified?.()) ?? ({} as Result), { subject, signatures });
}

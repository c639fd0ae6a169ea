import { type ErrorCode, SealwrightError } from "../../../domain/basics/errors/error.ts";

/** Worst first. */
export const VERDICTS = ["unsigned", "broken", "partial", "intact", "trusted"] as const;

/**
 * What `inspect` makes of a document.
 *
 * - `unsigned`: it has no signer, though it may have timestamps.
 * - `broken`: a signature or timestamp does not hold, or could not be checked.
 * - `partial`: all hold, but something is unsigned, or was changed in a way that is not permitted.
 * - `intact`: all hold and cover it. Anyone can make such a document, under any name.
 * - `trusted`: besides, every signer has a valid path to an anchor.
 *
 * @example
 * const { verdict } = await sw.inspect(bytes);
 * if (verdict === "partial") console.log("Some of it is not signed.");
 */
export type Verdict = (typeof VERDICTS)[number];

export const isBelow = (verdict: Verdict, bar: Verdict): boolean =>
  VERDICTS.indexOf(verdict) < VERDICTS.indexOf(bar);

export interface Problem {
  readonly code: ErrorCode;
  readonly message: string;
}

export interface Judgement {
  readonly verdict: Verdict;
  /** The first reason why the verdict is no better. */
  readonly problem: Problem | null;
}

const TRUSTED: Judgement = { verdict: "trusted", problem: null };

export const judged = (verdict: Verdict, { code, message }: Problem): Judgement => ({
  verdict,
  problem: { code, message },
});

export const worstOf = (judgements: readonly Judgement[]): Judgement =>
  judgements.reduce((worst, next) => (isBelow(next.verdict, worst.verdict) ? next : worst), TRUSTED);

/** The refusals which say that what is signed holds, and that there is more. Any other is damage. */
const LEAVES_UNSIGNED: readonly ErrorCode[] = [
  "partial_coverage",
  "unsigned_content",
  "incremental_update_after_signature",
  "xml_external_entity",
  "xml_encoding",
];

export function judgeCoverage(refusal: Problem | undefined): Judgement {
  return refusal ? judged(LEAVES_UNSIGNED.includes(refusal.code) ? "partial" : "broken", refusal) : TRUSTED;
}

/** What the checks of one signature found. Each is undefined where they found nothing. */
export interface SignatureFacts {
  readonly kind: "signature" | "timestamp";
  /** Against its mathematics, the certificate that it names, or its timestamps. */
  readonly damage: SealwrightError | undefined;
  /** Against what it covers. */
  readonly uncovered: SealwrightError | undefined;
  /** Against its signer's path, or the strength of its algorithms. */
  readonly distrust: SealwrightError | undefined;
}

export function judgeSignature({ damage, uncovered, distrust }: SignatureFacts): Judgement {
  if (damage) return judged("broken", damage);
  if (uncovered) return judgeCoverage(uncovered);
  return distrust ? judged("intact", distrust) : TRUSTED;
}

export function judgeUnsigned(found: "no signature" | "only timestamps, and no signature"): Judgement {
  const message = `The document has ${found}. Check that it is the signed copy.`;
  return judged("unsigned", { code: "no_signature", message });
}

/**
 * `all` includes counter-signatures. `whole` is the format's finding on what they cover together, where it
 * makes one; a signature over a part then counts for nothing against the document.
 */
export function judgeDocument(all: readonly SignatureFacts[], whole: Judgement | undefined): Judgement {
  if (all.length === 0) return judgeUnsigned("no signature");
  const each = all.map((facts) =>
    judgeSignature({
      ...facts,
      uncovered: whole && facts.uncovered?.code === "partial_coverage" ? undefined : facts.uncovered,
      // Anyone can add a timestamp. One from an unknown TSA proves nothing, and takes nothing away.
      distrust: facts.kind === "signature" ? facts.distrust : undefined,
    }),
  );
  const worst = worstOf(whole ? [...each, whole] : each);
  if (all.some(({ kind, damage }) => kind === "signature" || damage)) return worst;
  return worst.problem
    ? judged("unsigned", worst.problem)
    : judgeUnsigned("only timestamps, and no signature");
}

export function requireVerdict({ verdict, problem }: Judgement, required: Verdict | undefined): void {
  if (!required || !isBelow(verdict, required)) return;
  const message = `The verdict is ${verdict}, and ${required} is required. ${problem?.message}`;
  throw new SealwrightError("verdict_too_low", message, { verdict, problem: problem?.code });
}

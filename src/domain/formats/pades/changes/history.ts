import { fromLatin1 } from "../../../basics/bytes/bytes.ts";
import { hasCode } from "../../../basics/errors/error.ts";
import type { Hashing } from "../../../basics/hashes.ts";
import { enforceLimit } from "../../../basics/limits.ts";
import type { PdfDocument } from "../../../encodings/pdf/document.ts";
import { revisionAt } from "../../../encodings/pdf/open.ts";
import { UnsignedUpdates } from "./exact/unsigned-updates.ts";
import { demandFreeToGrow } from "./file-length.ts";
import { type Finding, forbidden, Misfit } from "./finding.ts";
import { SignedUpdates } from "./meaning/signed-updates.ts";
import { studyRevision } from "./signed-objects.ts";
import { NO_UPDATE } from "./syntax/layout.ts";
import { type Update, Updates } from "./syntax/updates.ts";

/** What changed up to the end of a revision, since the step before. */
export interface Step {
  readonly end: number;
  readonly findings: readonly Finding[];
}

/** Line ends and padding that a signer or a transport leaves after the last %%EOF. */
const LONGEST_PADDING = 16;

export function isFinished({ source }: PdfDocument, at: number): boolean {
  return (
    source.size - at <= LONGEST_PADDING && /^[\0\t\n\f\r ]*$/.test(fromLatin1(source.read(at, source.size)))
  );
}

/** The work's findings, or the reason why it could not go on. */
function findingsOf(work: () => readonly Finding[]): readonly Finding[] {
  try {
    return work();
  } catch (error) {
    if (error instanceof Misfit) return [forbidden(error.message)];
    if (hasCode(error, "malformed_pdf")) return [forbidden("an update is damaged")];
    throw error;
  }
}

const isForbidden = (findings: readonly Finding[]) => findings.some(({ level }) => level === "other");

/** One step from each signed revision to the next. */
function* signedSteps(file: PdfDocument, ends: readonly number[], hashing: Hashing): Generator<Step> {
  let reader: { readonly rules: SignedUpdates; readonly updates: Updates } | undefined;
  for (const [i, end] of ends.slice(1).entries()) {
    const findings = findingsOf(() => {
      reader ??= studyRevision(file, ends[i] as number, (origin) => ({
        rules: new SignedUpdates(origin, hashing),
        updates: new Updates(file, origin),
      }));
      const { rules, updates } = reader;
      const before = updates.current;
      const read: Update[] = [];
      while (!updates.isAt(end)) read.push(updates.next(end));
      return rules.judge(before, updates.current, read);
    });
    // The next signer saw the file as it was, forbidden change and all.
    if (isForbidden(findings)) reader = undefined;
    yield { end, findings };
  }
}

/** Padding after the revision that ends at `end` is no step, unless that revision was waiting for it. */
export function paddingSteps(file: PdfDocument, end: number): Step[] {
  const findings = findingsOf(() => {
    if (end < file.source.size) demandFreeToGrow(revisionAt(file, end));
    return [];
  });
  return findings.length > 0 ? [{ end: Infinity, findings }] : [];
}

/** One step for each update after the last signed revision. */
export function unsignedSteps(file: PdfDocument, signedEnd: number): Step[] {
  const { size } = file.source;
  const steps: Step[] = [];
  if (isFinished(file, signedEnd)) return paddingSteps(file, signedEnd);
  const refusal = findingsOf(() => {
    const rules = studyRevision(file, signedEnd, (signed) => new UnsignedUpdates(signed));
    const updates = new Updates(file, rules.signed);
    while (!isFinished(file, updates.offset)) {
      if (updates.isAt(size)) return [forbidden(NO_UPDATE)];
      enforceLimit(file.file.limits, "signatures", steps.length + 1, "The number of unsigned updates");
      const update = updates.next(size);
      steps.push({ end: update.end, findings: rules.judge(update) });
    }
    rules.finish();
    const isIdle = steps.at(-1)?.findings.every(({ incidental }) => incidental);
    return isIdle ? [forbidden("an update adds neither validation data nor a signature")] : [];
  });
  return refusal.length > 0 ? [...steps, { end: Infinity, findings: refusal }] : steps;
}

/**
 * The changes from the first signature on. `ends` are those of the revisions up to the last that somebody
 * answers for. What follows that one must have one of a few exact shapes.
 */
export function historyOf(file: PdfDocument, ends: readonly number[], hashing: Hashing): Step[] {
  return [...signedSteps(file, ends, hashing), ...unsignedSteps(file, ends.at(-1) ?? file.source.size)];
}

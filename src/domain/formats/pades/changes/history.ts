import type { Hashing } from "../../../basics/hashes.ts";
import { enforceLimit } from "../../../basics/limits.ts";
import type { PdfDocument } from "../../../encodings/pdf/document.ts";
import { UnsignedUpdates } from "./exact/unsigned-updates.ts";
import { type Finding, forbidden } from "./finding.ts";
import { SignedUpdates } from "./meaning/signed-updates.ts";
import { studyRevision } from "./signed-objects.ts";
import type { Step } from "./steps.ts";
import { findingsOf, isFinished, paddingSteps } from "./steps.ts";
import { NO_UPDATE } from "./syntax/layout.ts";
import { type Update, Updates } from "./syntax/updates.ts";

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

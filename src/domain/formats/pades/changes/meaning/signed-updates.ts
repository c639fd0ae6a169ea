import type { Hashing } from "../../../../basics/hashes.ts";
import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import { identical, type PdfRef } from "../../../../encodings/pdf/objects.ts";
import { type Finding, filling, forbidden } from "../finding.ts";
import { forEachReference, isSound, leadsNowhere, repairTest } from "../signed-objects.ts";
import { isStreamOf } from "../syntax/streams.ts";
import { HIDES_OBJECTS, type Update } from "../syntax/updates.ts";
import { judgeCatalog, judgeTrailer } from "./catalog-rules.ts";
import { Comparison } from "./comparison.ts";
import { judgeFields } from "./field-rules.ts";
import { judgeForm, judgeSharedFonts } from "./form-rules.ts";
import { type Found, judgePages } from "./page-rules.ts";
import { Referrers } from "./referrers.ts";
import { Skeleton } from "./skeleton.ts";

const MOST_FORBIDDEN = 16;

/** Stops early: a few forbidden changes say as much as thousands. */
function collect(...rules: Iterable<Finding>[]): Finding[] {
  const findings: Finding[] = [];
  let refused = 0;
  for (const rule of rules) {
    for (const finding of rule) {
      findings.push(finding);
      if (finding.level === "other" && ++refused === MOST_FORBIDDEN) return findings;
    }
  }
  return findings;
}

/** The objects that are new, gone or written differently. */
function changedObjects(before: PdfDocument, after: PdfDocument, updates: readonly Update[]): Set<number> {
  const written = new Set(
    updates.flatMap(({ defined, storage, freed }) => [...defined, ...storage, ...freed]),
  );
  const changed = new Set<number>();
  for (const num of written) {
    const old = before.object(num);
    // Replacing an object stream replaces its members, though their own entries stay as they were.
    if (isStreamOf(old, "ObjStm")) for (const member of before.membersOf(old)) written.add(member);
    const sameGeneration = before.refTo(num).gen === after.refTo(num).gen;
    if (!sameGeneration || !identical(old, after.object(num)) || before.isAmbiguous(num)) changed.add(num);
  }
  return changed;
}

/**
 * Judges the updates that a later signature covers. Signers rewrite more than they must, so these are compared
 * by meaning, each signed revision with the one before. Only what leads to a changed object is read.
 */
export class SignedUpdates {
  readonly #skeleton: Skeleton;
  readonly #referrers: Referrers;

  readonly #origin: PdfDocument;
  readonly #hashing: Hashing;
  #isRepairable = false;

  constructor(origin: PdfDocument, hashing: Hashing) {
    this.#origin = origin;
    this.#hashing = hashing;
    this.#skeleton = new Skeleton(origin);
    this.#referrers = new Referrers().add(origin, []);
  }

  /** After a forbidden change, it can judge no further updates. */
  judge(before: PdfDocument, after: PdfDocument, updates: readonly Update[]): Finding[] {
    const skeleton = this.#skeleton;
    const changed = changedObjects(before, after, updates);
    const touched = this.#referrers.touchedBy(changed, skeleton);
    const comparison = new Comparison(skeleton, before, after, touched);
    const found: Found = { fields: new Map(), annotations: [] };
    const findings = collect(
      updates.at(-1)?.hidesObjects ? [forbidden(HIDES_OBJECTS)] : [],
      this.#judgeRepair(before, updates),
      this.#judgeObjects(before, after, changed),
      this.#judgeReferences(after, changed),
      judgeFields(comparison, skeleton, found.fields),
      judgePages(comparison, skeleton, touched, found),
      judgeForm(comparison),
      judgeCatalog(comparison, this.#hashing),
      judgeTrailer(comparison),
      judgeSharedFonts(comparison),
    );
    if (findings.some(({ level }) => level === "other")) return findings;
    skeleton.advance(after, found.fields.values());
    for (const [item, holder] of found.annotations) skeleton.addAnnotation(item, holder);
    this.#referrers.add(after, changed);
    return findings;
  }

  /** A sloppy update makes some viewers repair the file, which must not bring another object to light. */
  *#judgeRepair(before: PdfDocument, updates: readonly Update[]): Generator<Finding> {
    const isSloppy = updates.some(
      ({ irregularities, changesKind }) => changesKind || irregularities.length > 0,
    );
    if (!isSloppy || this.#isRepairable) return;
    const survivesRepair = repairTest(this.#origin);
    for (const num of this.#referrers.reached()) {
      const offset = before.offsetOf(num);
      if (offset >= 0 && offset < this.#origin.source.size && !survivesRepair(num))
        yield forbidden(`a sloppy update may bring a twin of object ${num} to light`);
    }
    this.#isRepairable = true;
  }

  *#judgeObjects(before: PdfDocument, after: PdfDocument, changed: ReadonlySet<number>): Generator<Finding> {
    const { awaited, unseen } = this.#referrers;
    for (const num of changed) {
      const old = before.object(num);
      if (awaited.has(num) && after.offsetOf(num) >= 0) {
        yield forbidden(`object ${num} was defined after the signed revision referred to it`);
      } else if (unseen.has(num) && !isStreamOf(old, "ObjStm")) yield forbidden(`object ${num} was changed`);
      // It may be the length of an object stream, which no rule reaches.
      else if (typeof old === "number" && typeof after.object(num) === "number") {
        yield forbidden(`the number in object ${num} was changed`);
      }
      // Signers mend what they rewrite, but for some viewer that is a change, so somebody must answer for it.
      if (before.isAmbiguous(num) && old !== before.dict(before.xref.trailer.get("Info")))
        yield filling(`the damaged object ${num} was rewritten`);
    }
  }

  /** A reference that viewers follow differently may only be one that the signed revision had already. */
  *#judgeReferences(after: PdfDocument, changed: ReadonlySet<number>): Generator<Finding> {
    for (const num of changed) {
      const unsound: PdfRef[] = [];
      forEachReference(
        after.object(num),
        (ref) => this.#referrers.knows(ref) || isSound(after, ref) || unsound.push(ref),
      );
      if (unsound[0]) yield forbidden(leadsNowhere(unsound[0]));
    }
  }
}

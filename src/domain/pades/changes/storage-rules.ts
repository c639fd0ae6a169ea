import type { PdfDocument } from "../../pdf/document.ts";
import { identical, isIndex, PdfStream, type PdfValue } from "../../pdf/objects.ts";
import { unlessDamaged } from "../../pdf/open.ts";
import { Parser } from "../../pdf/parser.ts";
import type { XrefEntry } from "../../pdf/xref-section.ts";
import { type Finding, forbidden } from "./finding.ts";
import type { Layout } from "./layout.ts";
import type { Skeleton } from "./skeleton.ts";

// Rules on how an update is stored. They make sure that every viewer, whether it trusts the
// cross-reference data or repairs it, finds the same objects as the rules on meaning do.

const isStreamOf = (value: PdfValue | undefined, type: string): value is PdfStream =>
  value instanceof PdfStream && value.dict.get("Type") === type;

function sameEntry(a: XrefEntry, b: XrefEntry): boolean {
  if (a.type === "plain") return b.type === "plain" && a.offset === b.offset && a.gen === b.gen;
  if (a.type === "packed") return b.type === "packed" && a.container === b.container && a.index === b.index;
  return b.type === "free";
}

/** Some writers' offsets point at the line end before an object. */
function pastSpace({ source, file }: PdfDocument, offset: number): number {
  const parser = new Parser(source, Math.max(offset, 0), file.limits);
  parser.skip();
  return parser.offset;
}

/** The objects that are new, gone or written differently. */
export function changedObjects(before: PdfDocument, after: PdfDocument): Set<number> {
  const moved = new Set<number>();
  for (const num of after.xref.numbers(before.xref)) {
    if (!sameEntry(before.xref.entry(num), after.xref.entry(num))) moved.add(num);
  }
  const changed = new Set<number>();
  for (const num of moved) {
    const old = before.object(num);
    // Replacing an object stream replaces its members, though their own entries stay as they were.
    if (old instanceof PdfStream && old.dict.has("First"))
      for (const member of before.membersOf(old)) moved.add(member);
    const sameGeneration = before.refTo(num).gen === after.refTo(num).gen;
    const isAmbiguous = before.isAmbiguous(num) || after.isAmbiguous(num);
    if (!sameGeneration || !identical(old, after.object(num)) || isAmbiguous) changed.add(num);
  }
  return changed;
}

export function* judgeObjects(
  before: PdfDocument,
  { document: after, numbers }: Skeleton,
  changed: ReadonlySet<number>,
): Generator<Finding> {
  for (const num of changed) {
    // A new signature dictionary is covered by its own signature, and some give /Type twice.
    const isNewSignature =
      before.object(num) === null && !numbers.has(num) && after.dict(after.refTo(num))?.has("ByteRange");
    if (after.isAmbiguous(num) && !isNewSignature) yield forbidden(`object ${num} can be read in two ways`);
    // Signers mend what they rewrite, but for some viewer that is a change, so somebody must answer for it.
    if (before.isAmbiguous(num) && before.object(num) !== before.dict(before.xref.trailer.get("Info")))
      yield { level: "form-filling", what: `the damaged object ${num} was rewritten` };
    // It may be the length of an object stream, which no rule reaches.
    if (typeof before.object(num) === "number" && typeof after.object(num) === "number") {
      yield forbidden(`the number in object ${num} was changed`);
    }
  }
  // Some viewers ignore objects from /Size up.
  const [was, is] = [before, after].map((document) => document.number(document.xref.trailer.get("Size")));
  for (let num = Math.max(is ?? Infinity, 0); num < Math.min(was ?? 0, before.xref.size); num++) {
    if (after.xref.entry(num).type === "free") continue;
    yield forbidden("the trailer leaves out signed objects");
    break;
  }
}

/** Of two entries for one object in a section and its /XRefStm, some viewers take the first and some the last. */
function* judgeSections(before: PdfDocument, after: PdfDocument, layout: Layout): Generator<Finding> {
  const listed = new Map(layout.sections.map((section) => [section.offset, section]));
  const isHidden = (offset: number) => offset >= before.source.size && !listed.has(offset);
  const { head } = after.xref;
  const hidden = forbidden("cross-reference data is hidden among other bytes");
  if (head && isHidden(head.offset)) yield hidden;
  for (const { trailer, runs } of layout.sections) {
    const [previous = -1, hybrid = -1] = [trailer.get("Prev"), trailer.get("XRefStm")].map((at) =>
      head && isIndex(at) ? pastSpace(after, at + after.base) : -1,
    );
    if (isHidden(previous) || isHidden(hybrid)) yield hidden;
    const given = new Map<number, XrefEntry>();
    for (const { first, count, entry } of [...runs, ...(listed.get(hybrid)?.runs ?? [])]) {
      for (let num = first; num < first + count; num++) {
        if (before.xref.entry(num).type === "free") continue;
        const own = entry(num - first);
        if (!sameEntry(given.get(num) ?? own, own)) yield forbidden(`object ${num} is listed twice`);
        given.set(num, own);
      }
    }
  }
}

export function* judgeLayout(before: PdfDocument, after: PdfDocument, layout: Layout): Generator<Finding> {
  yield* judgeSections(before, after, layout);
  if (layout.hides) yield forbidden("an object is hidden among other bytes");
  if (layout.stray > 0) yield { level: "form-filling", what: "stray bytes were added" };
  if (layout.sections.some(({ ambiguous }) => ambiguous))
    yield forbidden("a trailer can be read in two ways");
  const isLive = (num: number) => after.xref.entry(num).type !== "free";
  for (const [num, { offset, value }] of layout.objects) {
    const members = isStreamOf(value, "ObjStm") ? [...after.membersOf(value)] : [];
    for (const member of [num, ...members]) {
      if (isLive(member) && pastSpace(after, after.offsetOf(member)) < offset)
        yield forbidden(`object ${member} has an unlisted twin`);
    }
  }
  for (const { trailer } of layout.sections) {
    const root = trailer.get("Root");
    const known = [before, after].some(({ xref }) => identical(xref.trailer.get("Root"), root));
    if (root !== undefined && !known) yield forbidden("a trailer names another catalog");
  }
}

/** Where objects had to be found by scanning, the update's own entries must not lead anywhere else. */
export function* judgeEntries(before: PdfDocument, after: PdfDocument, layout: Layout): Generator<Finding> {
  const latest = new Map<number, XrefEntry>();
  for (const { first, count, entry } of layout.sections.flatMap(({ runs }) => runs)) {
    for (let i = 0; i < count; i++) latest.set(first + i, entry(i));
  }
  for (const [num, listed] of latest) {
    const found = after.xref.entry(num);
    let misleads = listed.type === "free" && before.xref.entry(num).type !== "free";
    if (listed.type === "packed") misleads = found.type !== "packed" || found.container !== listed.container;
    if (listed.type === "plain") {
      const parser = new Parser(after.source, listed.offset, after.file.limits);
      misleads =
        pastSpace(after, listed.offset) !== after.offsetOf(num) &&
        unlessDamaged(() => parser.header())?.num === num;
    }
    if (misleads) yield forbidden(`object ${num} was freed or redirected`);
  }
}

/** An entry that points past the signed revision names bytes that anybody can supply later. */
export function* judgeForwardEntries(before: PdfDocument, after: PdfDocument): Generator<Finding> {
  for (const num of before.xref.numbers()) {
    const offset = unlessDamaged(() => before.offsetOf(num)) ?? -1;
    const readable = (document: PdfDocument) => unlessDamaged(() => document.object(num)) !== undefined;
    if (offset >= 0 && !readable(before) && readable(after) && after.offsetOf(num) === offset) {
      yield forbidden(`object ${num} lies outside the signed revision`);
    }
  }
}

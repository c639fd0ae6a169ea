import type { PdfDocument } from "../../pdf/document.ts";
import { identical, PdfStream, type PdfValue } from "../../pdf/objects.ts";
import { unlessDamaged } from "../../pdf/open.ts";
import { Parser } from "../../pdf/parser.ts";
import type { XrefEntry } from "../../pdf/xref-section.ts";
import { type Finding, forbidden } from "./finding.ts";
import type { Layout } from "./layout.ts";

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
    if (!sameGeneration || !identical(old, after.object(num)) || after.isAmbiguous(num)) changed.add(num);
  }
  return changed;
}

export function* judgeObjects(
  before: PdfDocument,
  after: PdfDocument,
  changed: ReadonlySet<number>,
): Generator<Finding> {
  for (const num of changed) {
    // A new signature dictionary is covered by its own signature, and some give /Type twice.
    const isNewSignature = before.object(num) === null && after.dict(after.refTo(num))?.has("ByteRange");
    if (after.isAmbiguous(num) && !isNewSignature) yield forbidden(`object ${num} can be read in two ways`);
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

export function* judgeLayout(before: PdfDocument, after: PdfDocument, layout: Layout): Generator<Finding> {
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

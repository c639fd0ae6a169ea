// An update's cross-reference data must name exactly what its bytes hold, so that a viewer that trusts the
// data and one that repairs the file find the same objects.

import { fromLatin1 } from "../../../../basics/bytes/bytes.ts";
import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import { identical, isIndex, type PdfValue } from "../../../../encodings/pdf/objects.ts";
import {
  OF_UNKNOWN_TYPE,
  readSection,
  sameEntry,
  UNUSABLE,
  type XrefEntry,
  type XrefSection,
} from "../../../../encodings/pdf/xref-section.ts";
import { demand } from "../finding.ts";
import type { Layout } from "./layout.ts";
import { checkXrefStream, isStreamOf, rowsOfXrefStream } from "./streams.ts";

export type Entries = ReadonlyMap<number, XrefEntry>;

export interface Listing {
  readonly head: XrefSection;
  /** The entries that say something new. */
  readonly entries: Entries;
  /** The entries that repeat what was so already. */
  readonly repeated: number;
  /** The offset of a /XRefStm that lies before the update. */
  readonly inheritedStream: number | undefined;
}

/** Writers list object 0, and the numbers that they skipped, as free. */
const SPARE_ROWS = 1024;
const DISAGREEING = "an update has two trailers that disagree";

/** Some writers' offsets point at the line end before an object. */
function pastLineEnd({ source }: PdfDocument, offset: number): number {
  return (
    offset + (/^[ \r\n]*/.exec(fromLatin1(source.read(offset, offset + 4))) as RegExpExecArray)[0].length
  );
}

export const offsetIn = (document: PdfDocument, stated: PdfValue | undefined): number | undefined =>
  isIndex(stated) ? pastLineEnd(document, stated + document.base) : undefined;

export function entriesOf({ runs }: XrefSection): Entries {
  const entries = new Map<number, XrefEntry>();
  for (const { first, count, entry } of runs) {
    for (let i = 0; i < count; i++) {
      demand(!entries.has(first + i), `object ${first + i} is listed twice`);
      entries.set(first + i, entry(i));
    }
  }
  return entries;
}

/** The tables and streams by offset, each stream with its own number. */
function sectionsOf(before: PdfDocument, layout: Layout, file: PdfDocument) {
  const sections = new Map(layout.tables.map((section) => [section.offset, { section, num: 0 }]));
  const mostRows = before.xref.size + (layout.end - layout.start) + SPARE_ROWS;
  for (const stored of layout.objects.values()) {
    if (!isStreamOf(stored.value, "XRef")) continue;
    demand(rowsOfXrefStream(stored.value) <= mostRows, "an update lists far more objects than it holds");
    checkXrefStream(file, stored, stored.value);
    const input = { source: file.source, base: file.base, limits: file.file.limits };
    sections.set(stored.offset, { section: readSection(input, stored.offset), num: stored.ref.num });
  }
  // PDFBox writes a stream and then a table that says the same.
  demand(sections.size <= 2, "an update has several cross-reference sections");
  return sections;
}

/** `file` gives the bytes, up to the update's end or further. */
export function listingOf(before: PdfDocument, layout: Layout, file: PdfDocument): Listing {
  const sections = sectionsOf(before, layout, file);
  const head = sections.get(offsetIn(file, layout.startxref) ?? -1)?.section;
  demand(head, "an update's startxref does not lead to its own cross-reference data");
  const hybrid = head.kind === "table" ? offsetIn(file, head.trailer.get("XRefStm")) : undefined;
  const isOwn = hybrid !== undefined && sections.get(hybrid)?.section.kind === "stream";
  const isInherited = hybrid !== undefined && hybrid < layout.start;
  demand(
    isOwn || isInherited || !head.trailer.has("XRefStm"),
    "cross-reference data is hidden among other bytes",
  );

  const listed = new Map<number, XrefEntry>();
  for (const { section, num: own } of [...sections.values()].sort((a) => (a.section === head ? -1 : 1))) {
    for (const key of ["Root", "Encrypt", "ID", "Info"]) {
      const agrees = !section.trailer.has(key) || identical(section.trailer.get(key), head.trailer.get(key));
      demand(agrees, DISAGREEING);
    }
    // pdf.js also follows the /Prev of a hybrid file's stream.
    const previous = section.trailer.get("Prev");
    demand(previous === undefined || previous === head.trailer.get("Prev"), DISAGREEING);
    // Poppler and pdf.js take such rows for a table that was meant to start at 0, and renumber them.
    demand(
      section.kind === "stream" ||
        !section.runs.some((run) => run.first === 1 && run.entry(0).type === "free"),
      "a cross-reference table can be read in two ways",
    );
    for (const [num, given] of entriesOf(section)) {
      if (given === OF_UNKNOWN_TYPE || (given === UNUSABLE && num !== own && num !== 0))
        layout.irregularities.push(`object ${num} is listed irregularly`);
      const entry = given.type === "plain" ? { ...given, offset: pastLineEnd(file, given.offset) } : given;
      const known = listed.get(num);
      const counts = section === head || section.offset === hybrid;
      // §7.5.8.4 lets a hybrid file's table mark what its stream holds as free, but some viewers believe the table.
      demand(known ? sameEntry(known, entry) : counts || num === 0, `object ${num} is listed twice`);
      listed.set(num, entry);
    }
  }

  const entries = new Map<number, XrefEntry>();
  let repeated = 0;
  for (const [num, entry] of listed) {
    const old = before.xref.entry(num);
    const was = old.type === "plain" ? { ...old, offset: pastLineEnd(file, old.offset) } : old;
    const isRewritten = entry.type === "packed" && layout.objects.has(entry.container);
    if (isRewritten || !sameEntry(was, entry)) entries.set(num, entry);
    else if (entry.type !== "free") repeated++;
  }
  return { head, entries, repeated, inheritedStream: isInherited ? hybrid : undefined };
}

/** Each object in the bytes is listed, and each listed one is there. `members` are those of each object stream. */
export function demandExactListing(
  layout: Layout,
  entries: Entries,
  members: ReadonlyMap<number, readonly number[]>,
): void {
  for (const [num, entry] of entries) {
    const stored = layout.objects.get(num);
    const isThere =
      entry.type === "plain"
        ? stored?.offset === entry.offset && stored.ref.gen === entry.gen
        : entry.type === "free" || members.get(entry.container)?.[entry.index] === num;
    demand(isThere && num > 0, `object ${num} is not where its entry says`);
  }
  for (const [num, { value }] of layout.objects) {
    // A cross-reference stream need not list itself.
    const type = entries.get(num)?.type;
    demand(type === "plain" || (isStreamOf(value, "XRef") && !type), `object ${num} is not listed`);
  }
  for (const [container, numbers] of members) {
    for (const [index, num] of numbers.entries()) {
      const entry = entries.get(num);
      demand(entry && sameEntry(entry, { type: "packed", container, index }), `object ${num} is not listed`);
    }
  }
}

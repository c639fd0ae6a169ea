import { sliceSource } from "../../../../basics/bytes/source.ts";
import { isSignatureContents } from "../../../../encodings/pdf/cipher.ts";
import { PdfDocument } from "../../../../encodings/pdf/document.ts";
import { END } from "../../../../encodings/pdf/lexer.ts";
import {
  identical,
  isIndex,
  type PdfDict,
  PdfRef,
  PdfStream,
  PdfString,
  type PdfValue,
} from "../../../../encodings/pdf/objects.ts";
import { unlessDamaged } from "../../../../encodings/pdf/open.ts";
import { Parser } from "../../../../encodings/pdf/parser.ts";
import { lastXrefOffset, readXref } from "../../../../encodings/pdf/xref.ts";
import {
  readSection,
  sameEntry,
  type XrefInput,
  type XrefSection,
} from "../../../../encodings/pdf/xref-section.ts";
import { demand } from "../finding.ts";
import { forEachReference, SOURCE_KEY } from "../signed-objects.ts";
import { type Layout, layoutAt } from "./layout.ts";
import { demandExactListing, type Entries, entriesOf, type Listing, listingOf, offsetIn } from "./listing.ts";
import { Overlay } from "./overlay.ts";
import { checkedLength, isStreamOf, membersOf } from "./streams.ts";

/** An incremental update (ISO 32000-2 §7.5.6) whose syntax every viewer reads alike. */
export interface Update {
  /** Just past its %%EOF. */
  readonly end: number;
  readonly before: PdfDocument;
  readonly after: PdfDocument;
  readonly trailer: PdfDict;
  /** The objects that it writes, apart from `storage`. */
  readonly defined: readonly number[];
  /** Its object streams and cross-reference streams. */
  readonly storage: readonly number[];
  readonly freed: readonly number[];
  /** Whether its /Size leaves objects out, which some viewers then ignore. */
  readonly hidesObjects: boolean;
  /** Whether it is a table after a stream, or a stream after a table, which makes some viewers repair the file. */
  readonly changesKind: boolean;
  /** What is sloppy but not ambiguous. Only a later signer can answer for it. */
  readonly irregularities: readonly string[];
}

/** How many free numbers a trailer may drop from the end. */
const LONGEST_GAP = 1024;

const inputOf = ({ source, base, file }: PdfDocument, end = source.size): XrefInput => ({
  source: sliceSource(source, 0, end),
  base,
  limits: file.limits,
});

function isWellPadded(document: PdfDocument, owner: PdfRef, value: PdfValue): boolean {
  const { cipher } = document.file;
  const holds = (item: PdfValue) => isWellPadded(document, owner, item);
  if (!cipher) return true;
  if (value instanceof PdfString) return cipher.isWellPadded(value.bytes, owner);
  if (value instanceof PdfStream) {
    const data = document.source.read(value.start, document.streamEnd(value));
    return cipher.isWellPadded(data, owner, value.dict) && holds(value.dict);
  }
  if (Array.isArray(value)) return value.every(holds);
  return (
    !(value instanceof Map) ||
    [...value].every(([key, item]) => isSignatureContents(value, key) || holds(item))
  );
}

export const HIDES_OBJECTS = "the trailer leaves out signed objects";

function leavesOut(document: PdfDocument, size: number): boolean {
  const { xref } = document;
  if (xref.size > size + LONGEST_GAP) return true;
  for (let num = size; num < xref.size; num++) {
    if (xref.entry(num).type !== "free" && !isStreamOf(document.object(num), "XRef")) return true;
  }
  return false;
}

/** LibreOffice opens the document that this entry names in place of the PDF. See `SOURCE_KEY`. */
function demandSameSource(before: PdfDocument, after: PdfDocument, trailer: PdfDict): void {
  const [old, now] = [before.xref.trailer.get(SOURCE_KEY), trailer.get(SOURCE_KEY)];
  forEachReference(now, ({ num }) => {
    const stream = after.object(num);
    const isKept = identical(before.object(num), stream) && identical(old, now);
    demand(!(stream instanceof PdfStream) || isKept, "the document's embedded source was replaced");
  });
}

/** Poppler and PDFium look for these in the last trailer only. Without /Root they repair the file. */
function checkEssentialKeys({ file, xref }: PdfDocument, trailer: PdfDict, layout: Layout): void {
  if (!trailer.has("Root")) layout.irregularities.push("a trailer names no catalog");
  for (const key of file.cipher ? ["Encrypt", "ID"] : [])
    demand(trailer.has(key) || !xref.trailer.has(key), "a trailer leaves out the encryption");
}

/** Reads the updates after a revision, one by one. Each costs what it holds, whatever came before it. */
export class Updates {
  readonly #file: PdfDocument;
  readonly #overlay: Overlay;
  #current: PdfDocument;
  #at: number;
  /** Where the next /Prev must lead. */
  #head: number | undefined;
  #kind: XrefSection["kind"] | undefined;
  #isChained: boolean;
  #inherited: { readonly offset: number; readonly entries: Entries; readonly changed: Entries } | undefined;

  constructor(file: PdfDocument, origin: PdfDocument) {
    this.#file = file;
    this.#overlay = new Overlay(origin.xref);
    this.#current = origin;
    this.#at = origin.source.size;
    this.#head = origin.xref.head?.offset ?? unlessDamaged(() => lastXrefOffset(inputOf(origin)));
    this.#kind = origin.xref.head?.kind;
    this.#isChained = !!(origin.xref.head ?? unlessDamaged(() => readXref(inputOf(origin))));
  }

  /** Just past the last update that was read. */
  get offset(): number {
    return this.#at;
  }

  get current(): PdfDocument {
    return this.#current;
  }

  /** Reads the next update, which must end by `limit`. */
  next(limit: number): Update {
    const before = this.#current;
    const layout = layoutAt(inputOf(this.#file, limit), this.#at);
    const listing = listingOf(before, layout, this.#file);
    const { head, entries } = listing;
    const source = sliceSource(this.#file.source, 0, layout.end);
    const after = new PdfDocument(before.file, source, before.base, this.#overlay.add(entries, head.trailer));

    const members = new Map<number, number[]>();
    const storage = new Set<number>();
    for (const [num, stored] of layout.objects) {
      const { value, ref } = stored;
      const isXref = isStreamOf(value, "XRef");
      if (value instanceof PdfStream) checkedLength(after, stored, value);
      if (isStreamOf(value, "ObjStm")) members.set(num, membersOf(after, value, layout.irregularities));
      if (isXref || members.has(num)) storage.add(num);
      if (!isXref && !isWellPadded(after, ref, value))
        layout.irregularities.push(`object ${num} is encrypted irregularly`);
      if (isXref && !entries.has(num))
        demand(before.xref.entry(num).type === "free", `object ${num} is not listed`);
    }
    demandExactListing(layout, entries, members);
    this.#checkChain(layout, listing);
    this.#checkInheritedStream(listing);

    const [defined, freed]: [number[], number[]] = [[], []];
    const size = head.trailer.get("Size");
    demand(isIndex(size), "a trailer does not say how many objects there are");
    for (const [num, { type }] of entries) {
      // Some viewers ignore objects from /Size up.
      demand(num < size || storage.has(num), `object ${num} is out of its trailer's range`);
      if (type === "free") freed.push(num);
      else if (!storage.has(num)) defined.push(num);
    }
    for (const num of defined)
      demand(!(after.object(num) instanceof PdfRef), `object ${num} is only a reference`);
    const hidesObjects = leavesOut(after, size);
    if (hidesObjects) layout.irregularities.push(HIDES_OBJECTS);
    demandSameSource(before, after, head.trailer);
    checkEssentialKeys(before, head.trailer, layout);
    [this.#current, this.#at, this.#head] = [after, layout.end, head.offset];
    const changesKind = (this.#kind ?? head.kind) !== head.kind;
    this.#kind = head.kind;
    const { irregularities, end } = layout;
    return {
      end,
      before,
      after,
      trailer: head.trailer,
      defined,
      storage: [...storage],
      freed,
      hidesObjects,
      changesKind,
      irregularities,
    };
  }

  /** Whether only white space and comments are left before `limit`. */
  isAt(limit: number): boolean {
    const { source, limits } = inputOf(this.#file, limit);
    return new Parser(source, this.#at, limits).skip() === END;
  }

  #checkChain(layout: Layout, { head, entries, repeated }: Listing): void {
    const before = this.#current;
    const isScanned = !before.xref.head;
    if (repeated > 0 && !isScanned)
      layout.irregularities.push("objects are listed that the update does not hold");
    if (!head.trailer.has("Prev")) {
      // A writer that had to repair the file lists every object afresh.
      const kept = [...new Set(before.xref.numbers())].filter(
        (num) => !entries.has(num) && before.offsetOf(num) >= 0,
      );
      demand(repeated === kept.length, "an update leaves out the signed objects");
      this.#isChained = true;
      return;
    }
    const previous = offsetIn(this.#file, head.trailer.get("Prev")) ?? Infinity;
    demand(
      previous === this.#head && previous < layout.start,
      "an update does not follow the revision before it",
    );
    if (this.#isChained) return;
    const isMended = unlessDamaged(() => readXref(inputOf(this.#file, layout.end)));
    demand(!isMended, "an update supplies cross-reference data that the signed revision lacked");
  }

  /** Some writers copy /XRefStm into their own trailer. Viewers then rank that old stream above later entries. */
  #checkInheritedStream({ inheritedStream: offset, entries: changed }: Listing): void {
    const known = this.#inherited?.offset === offset ? this.#inherited : undefined;
    this.#inherited = undefined;
    if (offset === undefined) return;
    const before = this.#current;
    const section = known ? undefined : readSection(inputOf(before), offset);
    demand(section?.kind !== "table", "cross-reference data is hidden among other bytes");
    const entries = known?.entries ?? entriesOf(section as XrefSection);
    for (const num of (known?.changed ?? entries).keys()) {
      const entry = changed.has(num) ? undefined : entries.get(num);
      demand(!entry || sameEntry(entry, before.xref.entry(num)), `object ${num} is listed twice`);
    }
    this.#inherited = { offset, entries, changed };
  }
}

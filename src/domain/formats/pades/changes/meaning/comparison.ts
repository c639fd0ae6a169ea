import { equalBytes } from "../../../../basics/bytes/bytes.ts";
import { seenBefore } from "../../../../basics/sets.ts";
import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import {
  identical,
  type PdfDict,
  PdfRef,
  PdfStream,
  type PdfValue,
} from "../../../../encodings/pdf/objects.ts";
import { STANDARD_FONTS } from "../font-names.ts";
import { DRAWN_KEYS, isSound } from "../signed-objects.ts";
import { sameScalar } from "./scalars.ts";
import type { Skeleton } from "./skeleton.ts";

/**
 * How far a comparison follows references. A link to a page, field or annotation is normally taken on
 * trust, since that object has its own rule. Inside what is drawn nothing is: an object that doubles as
 * a resource must not change at all.
 */
export const Reach = { links: 0, structure: 1, drawn: 2 } as const;
export type Reach = (typeof Reach)[keyof typeof Reach];

/** Objects that were found to be the same, with the reach for which that is known. */
type Settled = Map<number, Reach>;

type Maybe = PdfValue | undefined;
type Pair = readonly [before: Maybe, after: Maybe, key: string, reach: Reach];

interface Walk {
  readonly pending: Pair[];
  readonly visited: Settled;
  readonly renumbered: Set<string>;
}

/** The children of a structure element, and the indexes that are rebuilt whenever one is added. */
export const INDEXES = ["K", "ParentTree", "ParentTreeNextKey", "IDTree", "RoleMap"];
const STREAM_PIECE = 1 << 20;

const reachUnder = (key: string, outer: Reach): Reach => (DRAWN_KEYS.has(key) ? Reach.drawn : outer);

export const isStructureElement = (value: PdfValue): value is PdfDict =>
  value instanceof Map &&
  (value.get("Type") === "StructTreeRoot" || (value.has("S") && value.get("P") instanceof PdfRef));

/** Compares what two revisions mean, by following both from the same place. */
export class Comparison {
  readonly before: PdfDocument;
  readonly after: PdfDocument;
  /** The form's standard fonts that were passed over as new. LibreOffice shares the form's fonts with its pages. */
  readonly addedFonts = new Set<string>();
  readonly #skeleton: Skeleton;
  readonly #touched: ReadonlySet<number>;
  readonly #settled: Settled = new Map();
  /** A file could otherwise have work that settles nothing repeated without end. */
  #spareWork = 5_000_000;

  /** `touched` holds every object from which one that changed can be reached. */
  constructor(skeleton: Skeleton, before: PdfDocument, after: PdfDocument, touched: ReadonlySet<number>) {
    this.before = before;
    this.after = after;
    this.#skeleton = skeleton;
    this.#touched = touched;
  }

  touches(num: number | undefined): boolean {
    return num === undefined || this.#touched.has(num);
  }

  /** The keys under which two dictionaries differ. */
  differences(
    before: PdfDict | undefined,
    after: PdfDict | undefined,
    ignored: readonly string[] = [],
  ): string[] {
    const keys = new Set([...(before?.keys() ?? []), ...(after?.keys() ?? [])]);
    return [...keys].filter(
      (key) => !ignored.includes(key) && !this.same(before?.get(key), after?.get(key), key),
    );
  }

  same(before: Maybe, after: Maybe, key = "", reach: Reach = Reach.links): boolean {
    if (typeof before !== "object" && before === after) return true;
    const walk: Walk = { pending: [[before, after, key, reach]], visited: new Map(), renumbered: new Set() };
    let equal = true;
    for (let pair = walk.pending.pop(); pair && equal; pair = walk.pending.pop()) {
      equal = this.#spareWork-- > 0 && this.#step(pair, walk);
    }
    if (equal) for (const [num, known] of walk.visited) this.#settled.set(num, known);
    return equal;
  }

  #step([before, after, key, outer]: Pair, walk: Walk): boolean {
    const reach = reachUnder(key, outer);
    if (before instanceof PdfRef && after instanceof PdfRef && before.num === after.num) {
      const { num } = before;
      if (before.gen !== after.gen) return false;
      if (!this.#touched.has(num) || (walk.visited.get(num) ?? this.#settled.get(num) ?? -1) >= reach)
        return true;
      if (this.before.refTo(num).gen !== this.after.refTo(num).gen) return false;
      if (reach < Reach.drawn && this.#skeleton.has(num)) return true;
      walk.visited.set(num, reach);
      walk.pending.push([this.before.object(num), this.after.object(num), key, reach]);
      return true;
    }
    if (!(before instanceof PdfRef || after instanceof PdfRef))
      return this.#direct(before, after, key, reach, walk);
    if (before instanceof PdfRef && this.#skeleton.has(before.num)) return false;
    // Writers drop a reference that leads nowhere. Any other unsound one reads differently in different viewers.
    if (before instanceof PdfRef && this.before.offsetOf(before.num) < 0) return (after ?? null) === null;
    if (before instanceof PdfRef && (!isSound(this.before, before) || this.before.isAmbiguous(before.num)))
      return false;
    if (after instanceof PdfRef && (!isSound(this.after, after) || this.after.isAmbiguous(after.num)))
      return false;
    if (before instanceof PdfRef && after instanceof PdfRef) {
      if (seenBefore(walk.renumbered, `${before.num} ${after.num} ${reach}`)) return true;
    }
    const target = (document: PdfDocument, value: Maybe) =>
      value instanceof PdfRef ? document.object(value.num) : value;
    return this.#direct(target(this.before, before), target(this.after, after), key, reach, walk);
  }

  #direct(before: Maybe, after: Maybe, key: string, reach: Reach, walk: Walk): boolean {
    if (Array.isArray(before)) {
      if (!Array.isArray(after) || before.length !== after.length) return false;
      for (const [i, item] of before.entries()) {
        if (typeof item === "object" || item !== after[i]) walk.pending.push([item, after[i], key, reach]);
      }
      return true;
    }
    if (before instanceof PdfStream) {
      if (!(after instanceof PdfStream) || !this.#sameData(before, after)) return false;
      return this.#sameEntries(before.dict, after.dict, ["Length"], reach, walk);
    }
    if (!(before instanceof Map)) return sameScalar(before, after, key, reach === Reach.drawn);
    if (!(after instanceof Map)) return false;
    if (key === "Font") {
      const added = [...STANDARD_FONTS.keys()].filter((name) => after.has(name) && !before.has(name));
      for (const name of added) this.addedFonts.add(name);
      return this.#sameEntries(before, after, added, reach, walk);
    }
    if (reach >= Reach.structure || !isStructureElement(before))
      return this.#sameEntries(before, after, [], reach, walk);
    // What is above and below an element is judged with the structure tree.
    return (
      identical(before.get("P"), after.get("P")) &&
      this.#sameEntries(before, after, ["P", ...INDEXES], reach, walk)
    );
  }

  #sameEntries(
    before: PdfDict,
    after: PdfDict,
    ignored: readonly string[],
    reach: Reach,
    walk: Walk,
  ): boolean {
    for (const [name, item] of before) {
      const other = after.get(name);
      if ((typeof item === "object" || item !== other) && !ignored.includes(name))
        walk.pending.push([item, other, name, reach]);
    }
    for (const name of after.keys()) if (!before.has(name) && !ignored.includes(name)) return false;
    return true;
  }

  #sameData(before: PdfStream, after: PdfStream): boolean {
    const length = this.before.streamEnd(before) - before.start;
    if (before.start === after.start) return length === this.after.streamEnd(after) - after.start;
    if (this.before.file.cipher) return equalBytes(this.before.rawData(before), this.after.rawData(after));
    if (length !== this.after.streamEnd(after) - after.start) return false;
    for (let at = 0; at < length; at += STREAM_PIECE) {
      const piece = ({ start }: PdfStream) =>
        this.after.source.read(start + at, start + Math.min(at + STREAM_PIECE, length));
      if (!equalBytes(piece(before), piece(after))) return false;
    }
    return true;
  }
}

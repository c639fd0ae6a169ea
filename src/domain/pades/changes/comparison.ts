import { equalBytes } from "../../bytes/bytes.ts";
import type { PdfDocument } from "../../pdf/document.ts";
import { type PdfDict, PdfRef, PdfStream, PdfString, type PdfValue } from "../../pdf/objects.ts";
import { seenBefore } from "../../sets.ts";
import type { Skeleton } from "./skeleton.ts";

/**
 * How far a comparison follows references. A link to a page, field or annotation is normally taken on
 * trust, since that object has its own rule. Inside what is drawn nothing is: an object that doubles as
 * a resource must not change at all.
 */
export const Reach = { links: 0, structure: 1, drawn: 2 } as const;
export type Reach = (typeof Reach)[keyof typeof Reach];

/** Objects from which nothing changed can be reached, with the reach for which that is known. */
export type Settled = Map<number, Reach>;

type Maybe = PdfValue | undefined;
type Pair = readonly [before: Maybe, after: Maybe, key: string, reach: Reach];

interface Walk {
  readonly pending: Pair[];
  readonly visited: Settled;
  readonly renumbered: Set<string>;
  /** False once the two sides were equal in meaning only, which says nothing about the next revision. */
  exact: boolean;
}

const DRAWN_KEYS = new Set(["Contents", "Resources", "AP", "Group", "OC", "OCProperties", "DR", "MK"]);
/** Signing tools add these to the form's fonts, a dictionary that LibreOffice shares with its pages. */
export const FORM_FONTS = new Set(["Helv", "ZaDb"]);
/** Under which a structure element is linked to: as a parent, from an outline, or in an array. */
const STRUCTURE_LINKS = new Set(["P", "SE", ""]);
const STREAM_PIECE = 1 << 20;

const reachUnder = (key: string, outer: Reach): Reach => (DRAWN_KEYS.has(key) ? Reach.drawn : outer);

export const isStructureElement = (value: PdfValue): value is PdfDict =>
  value instanceof Map &&
  (value.get("Type") === "StructTreeRoot" || (value.has("S") && value.has("P") && !value.has("JS")));

/** Compares what two revisions mean, by following both from the same place. */
export class Comparison {
  readonly before: PdfDocument;
  readonly after: PdfDocument;
  /** Set once two sides were equal only because a shared dictionary may gain the form's fonts. */
  sawFormFonts = false;
  readonly #judged: ReadonlySet<number>;
  readonly #changed: ReadonlySet<number>;
  readonly #settled: Settled;
  /** Only work that settles nothing is counted: a file could otherwise have it repeated without end. */
  #spareWork = 5_000_000;

  constructor(before: Skeleton, after: PdfDocument, changed: ReadonlySet<number>, settled: Settled) {
    this.#changed = changed;
    this.before = before.document;
    this.after = after;
    this.#judged = before.numbers;
    this.#settled = settled;
  }

  /** The keys under which two dictionaries differ. */
  differences(
    before: PdfDict | undefined,
    after: PdfDict | undefined,
    ignored: readonly string[] = [],
  ): string[] {
    const keys =
      before === after
        ? (before?.keys() ?? [])
        : new Set([...(before?.keys() ?? []), ...(after?.keys() ?? [])]);
    const differing: string[] = [];
    for (const key of keys) {
      if (!ignored.includes(key) && !this.same(before?.get(key), after?.get(key), key)) differing.push(key);
    }
    return differing;
  }

  same(before: Maybe, after: Maybe, key = "", reach: Reach = Reach.links): boolean {
    if (before === after && this.#isKnown(before, reachUnder(key, reach))) return true;
    const walk: Walk = {
      pending: [[before, after, key, reach]],
      visited: new Map(),
      renumbered: new Set(),
      exact: true,
    };
    let work = 0;
    let equal = true;
    for (let pair = walk.pending.pop(); pair && equal; pair = walk.pending.pop()) {
      work++;
      equal = this.#spareWork > (walk.exact ? 0 : work) && this.#step(pair, walk);
    }
    if (equal && walk.exact) for (const [num, known] of walk.visited) this.#settled.set(num, known);
    else this.#spareWork -= work;
    return equal;
  }

  /** The quick answer for a value that was not rewritten: whether all it leads to is already accounted for. */
  #isKnown(value: Maybe, reach: Reach): boolean {
    if (value instanceof PdfRef) {
      if ((this.#settled.get(value.num) ?? -1) >= reach) return true;
      return reach < Reach.drawn && this.#judged.has(value.num) && !this.#changed.has(value.num);
    }
    if (Array.isArray(value)) return value.every((item) => this.#isKnown(item, reach));
    if (!(value instanceof Map)) return !(value instanceof PdfStream);
    for (const [key, item] of value) if (!this.#isKnown(item, reachUnder(key, reach))) return false;
    return true;
  }

  #step([before, after, key, outer]: Pair, walk: Walk): boolean {
    const reach = reachUnder(key, outer);
    if (before instanceof PdfRef && after instanceof PdfRef && before.num === after.num) {
      const { num } = before;
      if (before.gen !== after.gen) return false;
      if ((walk.visited.get(num) ?? this.#settled.get(num) ?? -1) >= reach) return true;
      if (this.#changed.has(num) && this.before.refTo(num).gen !== this.after.refTo(num).gen) return false;
      if (reach < Reach.drawn && this.#judged.has(num)) return true;
      const target = this.before.object(num);
      if (reach < Reach.structure && STRUCTURE_LINKS.has(key) && isStructureElement(target)) return true;
      walk.visited.set(num, reach);
      walk.pending.push([target, this.after.object(num), key, reach]);
      return true;
    }
    if (!(before instanceof PdfRef || after instanceof PdfRef))
      return this.#direct(before, after, key, reach, walk);
    walk.exact = false;
    if (before instanceof PdfRef && this.#judged.has(before.num)) return false;
    if (after instanceof PdfRef && this.after.refTo(after.num).gen !== after.gen) return false;
    if (before instanceof PdfRef && after instanceof PdfRef) {
      if (seenBefore(walk.renumbered, `${before.num} ${after.num} ${reach}`)) return true;
    }
    return this.#direct(this.before.resolve(before), this.after.resolve(after), key, reach, walk);
  }

  #direct(before: Maybe, after: Maybe, key: string, reach: Reach, walk: Walk): boolean {
    if (Array.isArray(before)) {
      if (!Array.isArray(after) || before.length !== after.length) return false;
      for (const [i, item] of before.entries()) {
        if (typeof item === "object" || item !== after[i]) walk.pending.push([item, after[i], "", reach]);
      }
      return true;
    }
    if (before instanceof PdfStream) {
      if (!(after instanceof PdfStream) || !this.#sameData(before, after)) return false;
      return this.#direct(before.dict, after.dict, "", reach, walk);
    }
    if (before instanceof Map) {
      if (!(after instanceof Map)) return false;
      for (const [name, item] of before) {
        const other = after.get(name);
        if (typeof item === "object" || item !== other) walk.pending.push([item, other, name, reach]);
      }
      for (const name of before === after ? [] : after.keys()) {
        if (before.has(name)) continue;
        if (key === "Font" && FORM_FONTS.has(name)) {
          walk.exact = false;
          this.sawFormFonts = true;
        } else walk.pending.push([null, after.get(name), name, reach]);
      }
      return true;
    }
    if (before instanceof PdfString)
      return after instanceof PdfString && equalBytes(before.bytes, after.bytes);
    if (typeof before === "number" && typeof after === "number") return sameNumber(before, after);
    return (before ?? null) === (after ?? null);
  }

  #sameData(before: PdfStream, after: PdfStream): boolean {
    if (before.start === after.start) {
      // A stream whose length runs past the signed revision would take in whatever is appended.
      const length = this.before.number(before.dict.get("Length")) ?? 0;
      if (before.start + length < this.before.source.size) return true;
      return this.before.streamEnd(before) === this.after.streamEnd(after);
    }
    if (this.before.file.cipher) return equalBytes(this.before.rawData(before), this.after.rawData(after));
    const length = this.before.streamEnd(before) - before.start;
    if (length !== this.after.streamEnd(after) - after.start) return false;
    for (let at = 0; at < length; at += STREAM_PIECE) {
      const piece = ({ start }: PdfStream) =>
        this.after.source.read(start + at, start + Math.min(at + STREAM_PIECE, length));
      if (!equalBytes(piece(before), piece(after))) return false;
    }
    return true;
  }
}

/** Writers that copy a dictionary round its fractions to single precision, or to five places. */
function sameNumber(before: number, after: number): boolean {
  if (Number.isInteger(before)) return before === after;
  return Math.abs(before - after) <= Math.max(Math.abs(before) * 1e-6, 1e-5);
}

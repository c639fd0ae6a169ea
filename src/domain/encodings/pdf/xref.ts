import { isIndex, malformed, type PdfDict } from "./objects.ts";
import { Parser } from "./parser.ts";
import { findBackward } from "./search.ts";
import {
  FREE,
  type Run,
  readSection,
  sameEntry,
  type XrefEntry,
  type XrefInput,
  type XrefSection,
} from "./xref-section.ts";

/** Where each object of one revision is. */
export interface Xref {
  readonly trailer: PdfDict;
  /** The newest section, for an update to point back at. Absent when the file had to be scanned. */
  readonly head: XrefSection | undefined;
  /** One more than the highest object number. */
  readonly size: number;
  /** How many times the file was saved. */
  readonly revisions: number;
  entry(num: number): XrefEntry;
  /** Whether one section gives the object two places. Some viewers take the first, and some the last. */
  isListedTwice?(num: number): boolean;
  /** The numbers whose entries may differ from those of `earlier`; all of them, without it. */
  numbers(earlier?: Xref): Iterable<number>;
  /** The same data as of an earlier section, if that is one of its own and lies wholly before `end`. */
  rewind(offset: number, end: number): Xref | undefined;
}

interface Layer {
  readonly section: XrefSection;
  /** The section's own runs, and those of its /XRefStm. */
  readonly runs: readonly Run[];
  /** These include all older layers. */
  readonly revisions: number;
  readonly trailer: PdfDict;
  readonly size: number;
  readonly end: number;
}

interface Placed {
  readonly run: Run;
  readonly layer: number;
}

/** Some writers leave these out of an update's trailer, and readers then look further back. */
export const INHERITED_KEYS: readonly string[] = ["Root", "Encrypt", "ID", "Info", "AdditionalStreams"];

/** Runs are indexed by blocks of numbers, so that a look-up does not visit every revision. */
const BLOCK = 16;
const LONG_RUN = 1024;

/** The index of the last run that is in layer `top` or an older one. They are in the order of their layers. */
function lastUpTo(list: readonly Placed[], top: number): number {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((list[middle] as Placed).layer > top) high = middle;
    else low = middle + 1;
  }
  return low - 1;
}

class Chain {
  readonly layers: Layer[] = [];
  readonly byOffset = new Map<number, number>();
  readonly #blocks = new Map<number, Placed[]>();
  readonly #long: Placed[] = [];

  /** Oldest first. */
  add(section: XrefSection, hidden: XrefSection | undefined): void {
    const older = this.layers.at(-1);
    const layer = this.layers.length;
    const runs = hidden ? [...hidden.runs, ...section.runs] : section.runs;
    let size = older?.size ?? 1;
    for (const run of runs) {
      size = Math.max(size, run.first + run.count);
      this.#place({ run, layer });
    }
    const end = Math.max(older?.end ?? 0, section.end, hidden?.end ?? 0);

    const trailer = new Map(section.trailer);
    for (const key of INHERITED_KEYS) {
      const value = older?.trailer.get(key);
      if (!trailer.has(key) && value !== undefined) trailer.set(key, value);
    }
    // A linearized file has two sections from one save, the newer of them at its start (Annex F).
    const revisions = (older?.revisions ?? 0) + (older && section.offset < older.section.offset ? 0 : 1);
    this.layers.push({ section, runs, revisions, trailer, size, end });
    this.byOffset.set(section.offset, layer);
  }

  #place(placed: Placed): void {
    const { first, count } = placed.run;
    if (count > LONG_RUN) {
      this.#long.push(placed);
      return;
    }
    for (let block = Math.floor(first / BLOCK); block * BLOCK < first + count; block++) {
      const list = this.#blocks.get(block);
      if (list) list.push(placed);
      else this.#blocks.set(block, [placed]);
    }
  }

  entry(num: number, top: number): XrefEntry {
    let found = FREE;
    let foundIn = -1;
    for (const list of [this.#blocks.get(Math.floor(num / BLOCK)) ?? [], this.#long]) {
      for (let i = lastUpTo(list, top); i >= 0; i--) {
        const { run, layer } = list[i] as Placed;
        // Within a layer a free entry gives way: a hybrid file marks its hidden objects so (§7.5.8.4).
        if (layer < foundIn || (layer === foundIn && found.type !== "free")) break;
        if (num < run.first || num >= run.first + run.count) continue;
        found = run.entry(num - run.first);
        foundIn = layer;
      }
    }
    return found;
  }

  isListedTwice(num: number, top: number): boolean {
    const listed = [...(this.#blocks.get(Math.floor(num / BLOCK)) ?? []), ...this.#long]
      .filter(({ run, layer }) => layer <= top && num >= run.first && num < run.first + run.count)
      .sort((a, b) => b.layer - a.layer);
    const entries = listed
      .filter(({ layer }) => layer === listed[0]?.layer)
      .map(({ run }) => run.entry(num - run.first));
    const found = this.entry(num, top);
    return entries.some((entry) => entry.type !== "free" && !sameEntry(entry, found));
  }
}

class ChainedXref implements Xref {
  readonly trailer: PdfDict;
  readonly head: XrefSection;
  readonly size: number;
  readonly revisions: number;
  readonly #chain: Chain;
  readonly #top: number;

  constructor(chain: Chain, top: number) {
    const layer = chain.layers[top] as Layer;
    this.trailer = layer.trailer;
    this.head = layer.section;
    this.size = layer.size;
    this.revisions = layer.revisions;
    this.#chain = chain;
    this.#top = top;
  }

  entry(num: number): XrefEntry {
    return this.#chain.entry(num, this.#top);
  }

  isListedTwice(num: number): boolean {
    return this.#chain.isListedTwice(num, this.#top);
  }

  *numbers(earlier?: Xref): Iterable<number> {
    const shared =
      earlier instanceof ChainedXref && earlier.#chain === this.#chain && earlier.#top <= this.#top;
    if (earlier && !shared) yield* earlier.numbers();
    for (const { runs } of this.#chain.layers.slice(shared ? earlier.#top + 1 : 0, this.#top + 1)) {
      for (const { first, count } of runs) for (let i = 0; i < count; i++) yield first + i;
    }
  }

  rewind(offset: number, end: number): Xref | undefined {
    const top = this.#chain.byOffset.get(offset);
    if (top === undefined || (this.#chain.layers[top] as Layer).end > end) return undefined;
    return new ChainedXref(this.#chain, top);
  }
}

/** Where the last `startxref` points, counted from the start of the file and past any white space. */
export function lastXrefOffset({ source, base, limits }: XrefInput): number {
  const at = findBackward(source, "startxref", 0, source.size);
  const parser = new Parser(source, at + "startxref".length, limits);
  const offset = at < 0 ? -1 : parser.integer();
  if (offset < 0) throw malformed("startxref_not_found", "its end is missing");
  parser.seek(offset + base);
  parser.skip();
  return parser.offset;
}

export function readXref(input: XrefInput): Xref {
  const sections = new Map<number, XrefSection>();
  for (let at = lastXrefOffset(input); ; ) {
    if (sections.has(at)) throw malformed("prev_chain_cycle", "its revisions form a loop");
    const section = readSection(input, at);
    sections.set(at, section);
    const previous = section.trailer.get("Prev") ?? 0;
    if (!isIndex(previous)) throw malformed("prev_invalid", "a revision does not say where the last one is");
    if (previous === 0) break;
    at = previous + input.base;
  }
  const chain = new Chain();
  const streams = new Map<number, XrefSection>();
  for (const section of [...sections.values()].reverse()) {
    const at = section.kind === "table" ? section.trailer.get("XRefStm") : undefined;
    // A writer that copies /XRefStm into its own trailer does not mean to bring old objects back.
    const isNew = isIndex(at) && !streams.has(at);
    if (isNew) streams.set(at, readSection(input, at + input.base));
    chain.add(section, isNew ? streams.get(at) : undefined);
  }
  return new ChainedXref(chain, chain.layers.length - 1);
}

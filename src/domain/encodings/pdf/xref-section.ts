import type { ByteSource } from "../../basics/bytes/source.ts";
import { enforceLimit, type Limits } from "../../basics/limits.ts";
import { decodeFilters } from "./filters.ts";
import { END, isDigit, isSpace } from "./lexer.ts";
import { isIndex, malformed, type PdfDict, PdfRef, PdfStream, type PdfValue } from "./objects.ts";
import { Parser, streamEnd } from "./parser.ts";

export type XrefEntry =
  | { readonly type: "free" }
  /** `offset` counts from the start of the file, not from the header. */
  | { readonly type: "plain"; readonly offset: number; readonly gen: number }
  | { readonly type: "packed"; readonly container: number; readonly index: number };

export const FREE: XrefEntry = { type: "free" };
/** In use at offset 0. It counts as free, but makes some viewers repair the file. */
export const UNUSABLE: XrefEntry = { type: "free" };
/** It counts as free (§7.5.8.3), but poppler gives up on the whole section. */
export const OF_UNKNOWN_TYPE: XrefEntry = { type: "free" };

export function sameEntry(a: XrefEntry, b: XrefEntry): boolean {
  if (a.type === "plain") return b.type === "plain" && a.offset === b.offset && a.gen === b.gen;
  if (a.type === "packed") return b.type === "packed" && a.container === b.container && a.index === b.index;
  return b.type === "free";
}

/** Consecutive object numbers, whose entries are decoded only when asked for. */
export interface Run {
  readonly first: number;
  readonly count: number;
  entry(index: number): XrefEntry;
}

/** One cross-reference table or stream (ISO 32000-2 §7.5.4, §7.5.8). */
export interface XrefSection {
  readonly kind: "table" | "stream";
  readonly offset: number;
  /** Just past the trailer dictionary, or the stream's data. */
  readonly end: number;
  readonly trailer: PdfDict;
  readonly runs: readonly Run[];
}

export interface XrefInput {
  readonly source: ByteSource;
  /** Where the file's offsets count from: its header, when junk precedes that. */
  readonly base: number;
  readonly limits: Limits;
  /** The bytes decoded so far. Sections stay in memory, so the limit is on all of them together. */
  decoded?: number;
}

const ROW = 20;
/** ISO 32000-1 Annex C.2, and as many as viewers take. */
export const MOST_OBJECTS = 8_388_607;

const badEntry = () => malformed("xref_entry_malformed", "a cross-reference entry cannot be read");

// Quartz marks unused objects as in use at offset 0.
const plain = (offset: number, gen: number, base: number): XrefEntry =>
  offset === 0 ? UNUSABLE : { type: "plain", offset: offset + base, gen };

export function readSection(input: XrefInput, at: number): XrefSection {
  const parser = new Parser(input.source, at, input.limits);
  parser.skip();
  const offset = parser.offset;
  return parser.accept("xref") ? readTable(input, parser, offset) : readStream(input, parser, offset);
}

function readTable(input: XrefInput, parser: Parser, offset: number): XrefSection {
  const runs: Run[] = [];
  while (!parser.accept("trailer")) {
    const first = parser.integer();
    const count = parser.integer();
    if (first < 0 || count < 0 || first + count > MOST_OBJECTS) {
      throw malformed("xref_subsection_header_invalid", "a cross-reference table cannot be read");
    }
    if (count === 0) continue;
    const entry = regularRows(input, parser, count) ?? irregularRows(input, parser, count);
    runs.push({ first, count, entry });
  }
  const trailer = parser.value();
  if (!(trailer instanceof Map)) throw malformed("trailer_keyword_missing", "it has no trailer");
  return { kind: "table", offset, end: parser.offset, trailer, runs };
}

/** Rows of exactly 20 bytes are found by arithmetic, so a table of any length costs the same. */
function regularRows({ source, base }: XrefInput, parser: Parser, count: number): Run["entry"] | undefined {
  parser.skip();
  const start = parser.offset;
  const row = (index: number) => readRow(source.read(start + index * ROW, start + (index + 1) * ROW), base);
  if (!row(count - 1) || (count > 1 && !row(0))) return undefined;
  parser.seek(start + count * ROW);
  return (index) => {
    const entry = row(index);
    if (!entry) throw badEntry();
    return entry;
  };
}

function decimal(row: Uint8Array, from: number, to: number): number {
  let value = 0;
  for (let at = from; at < to; at++)
    value = isDigit(row[at] ?? 0) ? value * 10 + (row[at] as number) - 0x30 : NaN;
  return value;
}

/** `nnnnnnnnnn ggggg n` or `f`, and two bytes of line end. */
function readRow(row: Uint8Array, base: number): XrefEntry | undefined {
  const [offset, gen] = [decimal(row, 0, 10), decimal(row, 11, 16)];
  const isSpaced = row[10] === 0x20 && row[16] === 0x20 && isSpace(row[18] ?? END) && isSpace(row[19] ?? END);
  if (!isSpaced || Number.isNaN(offset + gen)) return undefined;
  return row[17] === 0x6e ? plain(offset, gen, base) : row[17] === 0x66 ? FREE : undefined;
}

function irregularRows({ base }: XrefInput, parser: Parser, count: number): Run["entry"] {
  const entries: XrefEntry[] = [];
  while (entries.length < count) {
    const offset = parser.integer();
    const gen = parser.integer();
    const used = parser.accept("n");
    if (offset < 0 || gen < 0 || !(used || parser.accept("f"))) throw badEntry();
    entries.push(used ? plain(offset, gen, base) : FREE);
  }
  return (index) => entries[index] as XrefEntry;
}

function readStream(input: XrefInput, parser: Parser, offset: number): XrefSection {
  const { source, base, limits } = input;
  const stream = parser.indirect()?.value;
  if (!(stream instanceof PdfStream) || stream.dict.get("Type") !== "XRef") {
    throw malformed("xref_keyword_missing", "its cross-reference data is not where it should be");
  }
  const trailer = stream.dict;
  const end = streamEnd(source, stream.start, trailer.get("Length"));
  enforceLimit(limits, "pdfStreamBytes", end - stream.start, "A cross-reference stream");
  const direct = (value: PdfValue | undefined) => (value instanceof PdfRef ? null : (value ?? null));
  const data = decodeFilters(source.read(stream.start, end), trailer, direct, limits);
  input.decoded = (input.decoded ?? 0) + data.length;
  enforceLimit(limits, "pdfStreamBytes", input.decoded, "The PDF's cross-reference data");
  const widths = trailer.get("W");
  const ranges = trailer.get("Index") ?? [0, trailer.get("Size") ?? null];
  if (!isIndexList(widths) || !isIndexList(ranges) || widths.some((width) => width > 8)) throw badEntry();
  const [typeWidth = 0, placeWidth = 0, detailWidth = 0] = widths;
  const width = typeWidth + placeWidth + detailWidth;
  if (placeWidth === 0) throw badEntry();

  const entryAt = (at: number): XrefEntry => {
    const type = typeWidth === 0 ? 1 : bigEndian(data, at, typeWidth);
    const place = bigEndian(data, at + typeWidth, placeWidth);
    const detail = bigEndian(data, at + typeWidth + placeWidth, detailWidth);
    if (type === 2) return { type: "packed", container: place, index: detail };
    if (type === 1) return plain(place, detail, base);
    return type === 0 ? FREE : OF_UNKNOWN_TYPE;
  };
  const runs: Run[] = [];
  for (let i = 0, at = 0; i + 1 < ranges.length; i += 2) {
    const [first, start] = [ranges[i] as number, at];
    const count = Math.min(ranges[i + 1] as number, Math.floor((data.length - at) / width));
    if (first + count > MOST_OBJECTS) throw badEntry();
    if (count > 0) runs.push({ first, count, entry: (index) => entryAt(start + index * width) });
    at += count * width;
  }
  return { kind: "stream", offset, end, trailer, runs };
}

const isIndexList = (value: PdfValue | undefined): value is number[] =>
  Array.isArray(value) && value.every(isIndex);

function bigEndian(data: Uint8Array, at: number, width: number): number {
  let value = 0;
  for (let i = 0; i < width; i++) value = value * 256 + (data[at + i] as number);
  return value;
}

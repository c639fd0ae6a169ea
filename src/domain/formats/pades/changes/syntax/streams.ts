// Streams that hold structure. A viewer that fails to decode one loses objects, or repairs the file.
import { Inflate } from "pako";
import { fromLatin1 } from "../../../../basics/bytes/bytes.ts";
import { memorySource } from "../../../../basics/bytes/source.ts";
import { enforceLimit, type Limits } from "../../../../basics/limits.ts";
import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import { END } from "../../../../encodings/pdf/lexer.ts";
import {
  isIndex,
  type PdfDict,
  PdfRef,
  PdfStream,
  type PdfValue,
} from "../../../../encodings/pdf/objects.ts";
import { demand } from "../finding.ts";
import type { Stored } from "./layout.ts";
import { StrictParser } from "./strict-parser.ts";

export const isStreamOf = (value: PdfValue | undefined, type: string): value is PdfStream =>
  value instanceof PdfStream && value.dict.get("Type") === type;

const only = (value: PdfValue | undefined) => (Array.isArray(value) && value.length === 1 ? value[0] : value);

/** By zlib's own rules, as most viewers use it: it refuses codes that a forgiving inflater reads. */
function inflateStrictly(data: Uint8Array, limits: Limits): Uint8Array | undefined {
  const inflater = new Inflate({ windowBits: 15, chunkSize: 4096 });
  let length = 0;
  inflater.onData = (chunk) => {
    length += chunk.length;
    enforceLimit(limits, "pdfStreamBytes", length, "A decompressed PDF stream");
    inflater.chunks.push(chunk);
  };
  return inflater.push(data, true) && inflater.ended ? inflater.result : undefined;
}

function decodedStrictly(stream: PdfStream, raw: Uint8Array, limits: Limits): Uint8Array {
  const filter = only(stream.dict.get("Filter"));
  const data = filter === undefined ? raw : filter === "FlateDecode" && inflateStrictly(raw, limits);
  demand(data && !stream.dict.has("F"), `the stream ${stream.ref.num} can be decoded in two ways`);
  return data;
}

/** §7.3.8.2: at most a line end lies between the data and `endstream`. Returns the length. */
export function checkedLength(document: PdfDocument, { ref, dataEnd }: Stored, stream: PdfStream): number {
  const stated = stream.dict.get("Length");
  const length = stated instanceof PdfRef ? document.object(stated.num) : stated;
  const end = isIndex(length) ? stream.start + length : Infinity;
  const fits =
    end <= dataEnd && dataEnd - end <= 4 && /^[ \r\n]*$/.test(fromLatin1(document.source.read(end, dataEnd)));
  demand(fits, `the stream ${ref.num} has the wrong length`);
  return end - stream.start;
}

/** The bytes that a row takes with its predictor's tag, if every viewer reads the parameters alike (§7.4.4.4). */
function storedWidth(stream: PdfDict, width: number): number | undefined {
  const parameters = only(stream.get("DecodeParms"));
  if (parameters === undefined) return width;
  if (!(parameters instanceof Map) || !stream.has("Filter")) return undefined;
  const { Predictor, Columns, Colors = 1, BitsPerComponent = 8, ...others } = Object.fromEntries(parameters);
  const isPng = isIndex(Predictor) && Predictor >= 10 && Predictor <= 15 && Columns === width;
  return isPng && Colors === 1 && BitsPerComponent === 8 && Object.keys(others).length === 0
    ? width + 1
    : undefined;
}

/** Poppler's bounds on the three fields of a row. */
const WIDEST = [4, 8, 4];

/** §7.5.8.2. Returns the number of rows, before anything is decoded. */
export function rowsOfXrefStream({ dict, ref }: PdfStream): number {
  const ranges = dict.get("Index") ?? [0, dict.get("Size") ?? null];
  demand(Array.isArray(ranges) && ranges.length % 2 === 0, `the stream ${ref.num} has no usable index`);
  demand(ranges.every(isIndex), `the stream ${ref.num} has no usable index`);
  return ranges.reduce((sum, count, i) => sum + (i % 2) * count, 0);
}

export function checkXrefStream(document: PdfDocument, stored: Stored, stream: PdfStream): void {
  const irregular = `the stream ${stream.ref.num} can be decoded in two ways`;
  const widths = stream.dict.get("W");
  demand(Array.isArray(widths) && widths.length === 3 && widths.every(isIndex), irregular);
  demand(
    widths.every((width, i) => width <= (WIDEST[i] as number)) && isIndex(stream.dict.get("Length")),
    irregular,
  );
  const width = widths.reduce((sum, one) => sum + one);
  const stride = storedWidth(stream.dict, width);
  const raw = document.source.read(stream.start, stream.start + checkedLength(document, stored, stream));
  const data = decodedStrictly(stream, raw, document.file.limits);
  demand(stride && data.length === stride * rowsOfXrefStream(stream), irregular);
  for (let at = 0; stride > width && at < data.length; at += stride)
    demand((data[at] as number) <= 4, irregular);
}

/** §7.5.7. The members' numbers, in order. Nothing else may be in the stream. */
export function membersOf(document: PdfDocument, stream: PdfStream, irregularities: string[]): number[] {
  const { limits } = document.file;
  const unclear = `the object stream ${stream.ref.num} can be read in two ways`;
  const [count, first] = [stream.dict.get("N"), stream.dict.get("First")];
  demand(isIndex(count) && isIndex(first) && !stream.dict.has("DecodeParms"), unclear);
  const data = memorySource(decodedStrictly(stream, document.rawData(stream), limits));
  const index = new StrictParser(data, 0, limits, false);
  const body = new StrictParser(data, first, limits, false);
  const members: number[] = [];
  for (let i = 0, end = first; i < count; i++) {
    const [num, offset] = [index.integer(), index.integer()];
    body.skip();
    const at = first + offset;
    // Some viewers read the members one after another, and others go by the offsets.
    const isNext = at >= end && at <= body.offset && /^\s*$/.test(fromLatin1(data.read(end, body.offset)));
    demand(num > 0 && offset >= 0 && isNext && (i > 0 || offset === 0), unclear);
    body.value();
    end = body.offset;
    members.push(num);
  }
  demand(index.offset <= first && /^\s*$/.test(fromLatin1(data.read(index.offset, first))), unclear);
  demand(body.skip() === END && !body.ambiguous && !index.ambiguous, unclear);
  if (index.irregular || body.irregular)
    irregularities.push(`object ${stream.ref.num} is written irregularly`);
  return members;
}

import { fromLatin1 } from "../../basics/bytes/bytes.ts";
import { fromHex } from "../../basics/bytes/encodings.ts";
import { enforceLimit, type Limits } from "../../basics/limits.ts";
import { inflate, unfilterRows } from "./inflate.ts";
import { isIndex, malformed, type PdfDict, type PdfValue } from "./objects.ts";

type Resolve = (value: PdfValue | undefined) => PdfValue;
type Parameter = (key: string, fallback: number) => number;

const MOST_FILTERS = 8;

/** Applies a stream's filters (ISO 32000-2 §7.4). Image codecs never hold structure, and are refused. */
export function decodeFilters(
  raw: Uint8Array,
  stream: PdfDict,
  resolve: Resolve,
  limits: Limits,
): Uint8Array {
  const list = (key: string) => [resolve(stream.get(key)) ?? []].flat().map(resolve);
  const filters = list("Filter");
  const parameters = list("DecodeParms");
  if (filters.length > MOST_FILTERS) throw malformed("filter_chain", "a stream has too many filters");
  return filters.reduce<Uint8Array>((data, filter, index) => {
    const given = parameters[index];
    const parameter: Parameter = (key, fallback) => {
      const value = given instanceof Map ? resolve(given.get(key)) : null;
      return isIndex(value) ? value : fallback;
    };
    return decode(filter, data, parameter, limits);
  }, raw);
}

function decode(filter: PdfValue, data: Uint8Array, parameter: Parameter, limits: Limits): Uint8Array {
  switch (filter) {
    case "FlateDecode":
    case "Fl":
      return unpredict(inflate(data, limits), parameter);
    case "LZWDecode":
    case "LZW":
      return unpredict(lzw(data, parameter("EarlyChange", 1), new Sink(limits)), parameter);
    case "ASCII85Decode":
    case "A85":
      return ascii85(data, new Sink(limits));
    case "ASCIIHexDecode":
    case "AHx": {
      const digits = fromLatin1(data).replace(/>.*|[^0-9a-f]/gis, "");
      return fromHex(digits.length % 2 ? `${digits}0` : digits) as Uint8Array;
    }
    case "RunLengthDecode":
    case "RL":
      return runLength(data, new Sink(limits));
    case "Crypt":
      return data;
    default:
      throw malformed("filter_unsupported", "a structure stream has an unknown filter");
  }
}

function unpredict(data: Uint8Array, parameter: Parameter): Uint8Array {
  const predictor = parameter("Predictor", 1);
  if (predictor < 2) return data;
  const pixelBits = parameter("Colors", 1) * parameter("BitsPerComponent", 8);
  const rowBytes = Math.ceil((parameter("Columns", 1) * pixelBits) / 8);
  const pixelBytes = Math.ceil(pixelBits / 8);
  if (predictor >= 10 && rowBytes > 0) return unfilterRows(data, rowBytes, pixelBytes);
  if (predictor !== 2 || rowBytes === 0 || parameter("BitsPerComponent", 8) !== 8) {
    throw malformed("predictor_unsupported", "a structure stream has an unknown predictor");
  }
  for (let i = 0; i < data.length; i++) {
    if (i % rowBytes >= pixelBytes) data[i] = (data[i] as number) + (data[i - pixelBytes] as number);
  }
  return data;
}

/** Output that grows up to the limit. */
class Sink {
  bytes = new Uint8Array(1024);
  length = 0;
  readonly #limits: Limits;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  push(byte: number): void {
    enforceLimit(this.#limits, "pdfStreamBytes", this.length + 1, "A decompressed PDF stream");
    if (this.length === this.bytes.length) {
      const larger = new Uint8Array(this.length * 2);
      larger.set(this.bytes);
      this.bytes = larger;
    }
    this.bytes[this.length++] = byte;
  }

  result(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }
}

/** §7.4.4.2. A table entry is a run of the output: what one code gave, and the byte after it. */
function lzw(data: Uint8Array, earlyChange: number, out: Sink): Uint8Array {
  const [CLEAR, STOP, FIRST] = [256, 257, 258];
  let starts: number[] = [];
  let buffer = 0;
  let bits = 0;
  for (const byte of data) {
    buffer = ((buffer << 8) | byte) & 0xffffff;
    bits += 8;
    const width = Math.min(32 - Math.clz32(STOP + starts.length + earlyChange), 12);
    if (bits < width) continue;
    bits -= width;
    const code = (buffer >> bits) & ((1 << width) - 1);
    if (code === STOP) break;
    if (code === CLEAR) {
      starts = [];
      continue;
    }
    if (starts.length < 4096) starts.push(out.length);
    if (code < CLEAR) {
      out.push(code);
      continue;
    }
    const [from, last] = [starts[code - FIRST], starts[code - FIRST + 1]];
    if (from === undefined || last === undefined)
      throw malformed("stream_corrupt", "an LZW stream is corrupt");
    for (let i = from; i <= last; i++) out.push(out.bytes[i] as number);
  }
  return out.result();
}

function ascii85(data: Uint8Array, out: Sink): Uint8Array {
  let group = 0;
  let digits = 0;
  const flush = (count: number) => {
    for (let i = 0; i < count; i++) out.push((group >>> (24 - 8 * i)) & 255);
    group = digits = 0;
  };
  for (const code of data) {
    if (code === 0x7e) break;
    if (code === 0x7a) flush(4);
    else if (code >= 0x21 && code <= 0x75) {
      group = group * 85 + code - 0x21;
      if (++digits === 5) flush(4);
    }
  }
  for (let i = digits; i < 5; i++) group = group * 85 + 84;
  flush(digits - 1);
  return out.result();
}

function runLength(data: Uint8Array, out: Sink): Uint8Array {
  for (let at = 0; at < data.length && data[at] !== 128; ) {
    const count = data[at++] as number;
    if (count < 128) for (let i = 0; i <= count && at < data.length; i++) out.push(data[at++] as number);
    else for (let i = 0, byte = data[at++] ?? 0; i < 257 - count; i++) out.push(byte);
  }
  return out.result();
}

import { Inflate, inflateSync } from "fflate";
import { concat } from "../../basics/bytes/bytes.ts";
import { enforceLimit, type Limits } from "../../basics/limits.ts";
import { malformed } from "./objects.ts";

/** Deflate expands at most about 1,000 times, so one piece overshoots the limit by 16 MiB at worst. */
const PIECE = 16 * 1024;

/** A zlib stream. Like viewers, it ignores the checksum and keeps what precedes a missing end. */
export function inflate(data: Uint8Array, limits: Limits): Uint8Array {
  const [method = 0, flags = 0] = data;
  const body = (method & 15) === 8 && (method * 256 + flags) % 31 === 0 ? data.subarray(2) : data;
  const inflated = (body.length <= PIECE && inflateWhole(body)) || inflateInPieces(body, limits);
  enforceLimit(limits, "pdfStreamBytes", inflated.length, "A decompressed PDF stream");
  return inflated;
}

/** Several times faster for a small stream, as it allocates no window. */
function inflateWhole(body: Uint8Array): Uint8Array | undefined {
  try {
    return inflateSync(body);
  } catch {
    return undefined;
  }
}

function inflateInPieces(body: Uint8Array, limits: Limits): Uint8Array {
  const parts: Uint8Array[] = [];
  let length = 0;
  const inflater = new Inflate((part) => {
    parts.push(part);
    length += part.length;
  });
  for (let at = 0; at < body.length; at += PIECE) {
    try {
      inflater.push(body.subarray(at, at + PIECE));
    } catch {
      throw malformed("stream_corrupt", "a compressed stream cannot be read");
    }
    enforceLimit(limits, "pdfStreamBytes", length, "A decompressed PDF stream");
  }
  return concat(parts);
}

function paeth(left: number, up: number, corner: number): number {
  const fromLeft = Math.abs(up - corner);
  const fromUp = Math.abs(left - corner);
  const fromCorner = Math.abs(left + up - 2 * corner);
  if (fromLeft <= fromUp && fromLeft <= fromCorner) return left;
  return fromUp <= fromCorner ? up : corner;
}

/** Undoes PNG's row filters (PNG §9), which PDF uses as predictors 10 to 15. */
export function unfilterRows(data: Uint8Array, rowBytes: number, pixelBytes: number): Uint8Array {
  const rows = Math.floor(data.length / (rowBytes + 1));
  const out = new Uint8Array(rows * rowBytes);
  for (let row = 0, from = 0, to = 0; row < rows; row++) {
    const filter = data[from++];
    for (let i = 0; i < rowBytes; i++, to++) {
      const up = row > 0 ? (out[to - rowBytes] as number) : 0;
      let predicted = 0;
      if (filter === 2) predicted = up;
      else if (filter !== 0) {
        const left = i >= pixelBytes ? (out[to - pixelBytes] as number) : 0;
        const corner = row > 0 && i >= pixelBytes ? (out[to - rowBytes - pixelBytes] as number) : 0;
        predicted = filter === 1 ? left : filter === 3 ? (left + up) >> 1 : paeth(left, up, corner);
      }
      out[to] = (data[from++] as number) + predicted;
    }
  }
  return out;
}

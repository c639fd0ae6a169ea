import { concat, fromLatin1 } from "../../basics/bytes/bytes.ts";
import { enforceLimit, type Limits } from "../../basics/limits.ts";
import { inflate, unfilterRows } from "./inflate.ts";

/** Eight bits a sample. */
export interface Raster {
  readonly width: number;
  readonly height: number;
  readonly rgb: Uint8Array;
  readonly alpha: Uint8Array;
}

/** By colour type (PNG §11.2.1). */
const CHANNELS: Readonly<Record<number, number>> = { 0: 1, 2: 3, 3: 1, 4: 2, 6: 4 };
const PALETTE = 3;
/** The first column and row of each pass, and its steps (PNG §8.2). */
const ADAM7 = [
  [0, 0, 8, 8],
  [4, 0, 8, 8],
  [0, 4, 4, 8],
  [2, 0, 4, 4],
  [0, 2, 2, 4],
  [1, 0, 2, 2],
  [0, 1, 1, 2],
] as const;
const ONE_PASS = [[0, 0, 1, 1]] as const;

const viewOf = (bytes: Uint8Array) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

function chunksOf(file: Uint8Array): Map<string, Uint8Array[]> {
  const chunks = new Map<string, Uint8Array[]>();
  for (let at = 8; at + 12 <= file.length; at += viewOf(file).getUint32(at) + 12) {
    const type = fromLatin1(file.subarray(at + 4, at + 8));
    const list = chunks.get(type) ?? [];
    list.push(file.subarray(at + 8, at + 8 + viewOf(file).getUint32(at)));
    chunks.set(type, list);
  }
  return chunks;
}

function sampleAt(row: Uint8Array, index: number, depth: number): number {
  if (depth === 16) return (row[2 * index] as number) * 256 + (row[2 * index + 1] as number);
  const bit = index * depth;
  return ((row[bit >> 3] as number) >> (8 - depth - (bit & 7))) & ((1 << depth) - 1);
}

/** Every colour type, depth and interlacing. Undefined when the file is damaged. */
export function decodePng(file: Uint8Array, limits: Limits): Raster | undefined {
  const chunks = chunksOf(file);
  const [header, palette, transparency] = ["IHDR", "PLTE", "tRNS"].map((type) => chunks.get(type)?.[0]);
  if (header?.length !== 13) return undefined;
  const [width, height] = [viewOf(header).getUint32(0), viewOf(header).getUint32(4)];
  const [depth = 0, type = 0, , , interlaced] = header.subarray(8);
  const channels = CHANNELS[type];
  if (!channels || !width || !height || ![1, 2, 4, 8, 16].includes(depth)) return undefined;
  if (type === PALETTE && !palette) return undefined;
  enforceLimit(limits, "pdfStreamBytes", width * height * 4, "The stamp's image");

  const data = inflate(concat(chunks.get("IDAT") ?? []), limits);
  const raster = {
    width,
    height,
    rgb: new Uint8Array(width * height * 3),
    alpha: new Uint8Array(width * height),
  };
  const toByte = (sample: number) => Math.round((sample * 255) / (2 ** depth - 1));
  const paint = (row: Uint8Array, column: number, pixel: number) => {
    const first = sampleAt(row, column * channels, depth);
    let keyed = transparency?.length === 2 * channels;
    for (let c = 0; c < 3; c++) {
      const channel = channels < 3 ? 0 : c;
      const sample = sampleAt(row, column * channels + channel, depth);
      raster.rgb[pixel * 3 + c] = type === PALETTE ? (palette?.[first * 3 + c] ?? 0) : toByte(sample);
      keyed &&= sample === sampleAt(transparency as Uint8Array, channel, 16);
    }
    if (type === PALETTE) raster.alpha[pixel] = transparency?.[first] ?? 255;
    else if (channels % 2) raster.alpha[pixel] = keyed ? 0 : 255;
    else raster.alpha[pixel] = toByte(sampleAt(row, (column + 1) * channels - 1, depth));
  };
  let at = 0;
  for (const [left, top, across, down] of interlaced ? ADAM7 : ONE_PASS) {
    const [columns, rows] = [Math.ceil((width - left) / across), Math.ceil((height - top) / down)];
    if (columns <= 0 || rows <= 0) continue;
    const rowBytes = Math.ceil((columns * channels * depth) / 8);
    const end = at + rows * (rowBytes + 1);
    if (end > data.length) return undefined;
    const pass = unfilterRows(data.subarray(at, end), rowBytes, Math.ceil((channels * depth) / 8));
    for (let y = 0; y < rows; y++) {
      const row = pass.subarray(y * rowBytes, (y + 1) * rowBytes);
      for (let x = 0; x < columns; x++) paint(row, x, (top + y * down) * width + left + x * across);
    }
    at = end;
  }
  return raster;
}

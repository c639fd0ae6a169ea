// Cuts a file into blocks that can each be decoded alone.

import type { ByteSource } from "../../basics/bytes/source.ts";
import { BRACKET, LT } from "./codes.ts";
import { type CodeUnits, firstTagEnd, unitAt, unitsOf, widthOf } from "./encoding.ts";
import { readToKeep } from "./pinned.ts";
import { SIZES } from "./sizes.ts";

/** How far back to look for a tag, before settling for a cut inside text. */
const NEAR = 4096;

/** A cut beside one of these could part CR from LF, or the "]]>" that the parser looks for. */
const isFree = (unit: number): boolean => unit < 0x80 && unit !== 0x0d && unit !== BRACKET;

/**
 * The last place past `from` where the bytes may be cut, or 0. In every supported encoding, a character starts
 * at a "<", and between any two codes below 0x80.
 */
function lastCut(bytes: Uint8Array, from: number, units: CodeUnits): number {
  const width = widthOf(units);
  let fallback = 0;
  for (let at = bytes.length - (bytes.length % width) - width; at > from; at -= width) {
    const unit = unitAt(bytes, at, units);
    if (unit === LT) return at;
    if (!fallback && isFree(unit) && isFree(unitAt(bytes, at - width, units))) fallback = at;
    if (fallback - at > NEAR) break;
  }
  return fallback;
}

/** The block that starts at `from`. The first, for which `units` is not known, holds the first tag. */
export function readBlock(source: ByteSource, from: number, units: CodeUnits | undefined): Uint8Array {
  for (let length = SIZES.blockBytes; ; length *= 2) {
    const to = Math.min(from + length, source.size);
    const bytes = readToKeep(source, from, to);
    if (to === source.size) return bytes;
    const least = units ? 0 : firstTagEnd(bytes) || bytes.length;
    const cut = lastCut(bytes, least, units ?? unitsOf(bytes));
    if (cut > 0) return bytes.subarray(0, cut);
  }
}

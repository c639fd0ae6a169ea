// Cuts a file into blocks that can each be decoded alone.

import type { ByteSource } from "../../basics/bytes/source.ts";
import { BRACKET, LT } from "./codes.ts";
import { type CodeUnits, firstTagEnd, unitAt, unitsOf, widthOf } from "./encoding.ts";
import { readToKeep } from "./pinned.ts";
import { SIZES } from "./sizes.ts";

/** How far back to look for a tag, before settling for a cut inside text. */
const NEAR = 4096;

/**
 * In every supported encoding, a character starts at a "<", at any code below 0x30, and between any two below 0x80.
 * A cut must not part CR from LF either, or the "]]>" that the parser looks for.
 */
function mayPart(before: number, after: number): boolean {
  if (before === 0x0d) return false;
  return after < 0x30 || (after < 0x80 && before < 0x80 && before !== BRACKET);
}

/** The last place past `from` where the bytes may be cut, or 0. */
function lastCut(bytes: Uint8Array, from: number, units: CodeUnits): number {
  const width = widthOf(units);
  let fallback = 0;
  for (let at = bytes.length - (bytes.length % width) - width; at > from; at -= width) {
    const unit = unitAt(bytes, at, units);
    if (unit === LT) return at;
    if (!fallback && mayPart(unitAt(bytes, at - width, units), unit)) fallback = at;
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

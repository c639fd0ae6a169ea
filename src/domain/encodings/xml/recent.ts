import { SIZES } from "./sizes.ts";

/**
 * Decides which of a document's parts to let go, since each can be made again. Work that jumps about would
 * remake them without end, so one that has been made often is kept.
 */
export class Recent<Part> {
  private readonly parts: Part[] = [];
  private readonly timesMade = new Map<Part, number>();

  /** Notes a part that has just been made. Returns the one to let go, if any. */
  add(part: Part): Part | undefined {
    const times = (this.timesMade.get(part) ?? 0) + 1;
    this.timesMade.set(part, times);
    if (times > SIZES.passes) return undefined;
    return this.parts.push(part) > SIZES.recent ? this.parts.shift() : undefined;
  }
}

/** The last of these parts, which are in order, that starts at or before a position. */
export function partAt<Part extends { readonly from: number }>(
  parts: readonly Part[],
  position: number,
): Part {
  let [low, high] = [0, parts.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if ((parts[middle] as Part).from <= position) low = middle;
    else high = middle - 1;
  }
  return parts[low] as Part;
}

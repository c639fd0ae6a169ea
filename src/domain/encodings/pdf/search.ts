import type { ByteSource } from "../../basics/bytes/source.ts";

const LARGEST_STEP = 1 << 20;

function matches(bytes: Uint8Array, at: number, word: string): boolean {
  for (let i = 1; i < word.length; i++) if (bytes[at + i] !== word.charCodeAt(i)) return false;
  return true;
}

/** The first offset of an ASCII word within [from, to), or -1. Memory stays flat. */
export function findForward(source: ByteSource, word: string, from: number, to = source.size): number {
  const first = word.charCodeAt(0);
  for (let at = from, step = 1024; at < to; at += step, step = Math.min(step * 4, LARGEST_STEP)) {
    const bytes = source.read(at, Math.min(at + step + word.length - 1, to));
    for (let i = bytes.indexOf(first); i >= 0; i = bytes.indexOf(first, i + 1)) {
      if (matches(bytes, i, word)) return at + i;
    }
  }
  return -1;
}

/** The last offset of an ASCII word within [from, to), or -1. */
export function findBackward(source: ByteSource, word: string, from: number, to: number): number {
  const first = word.charCodeAt(0);
  for (let end = to, step = 256; end > from; end -= step, step = Math.min(step * 4, LARGEST_STEP)) {
    const start = Math.max(end - step, from);
    const bytes = source.read(start, Math.min(end + word.length - 1, to));
    for (let i = bytes.length - word.length; i >= 0; i--) {
      if (bytes[i] === first && matches(bytes, i, word)) return start + i;
    }
  }
  return -1;
}

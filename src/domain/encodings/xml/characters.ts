// Checks on UTF-8 that need no string.

const HIGH_BITS = 0x80808080;
const SPACES = 0x20202020;

export interface Survey {
  /** The first sequence that is not UTF-8, or character that XML 1.0 §2.2 forbids; -1 for none. */
  readonly illegalAt: number;
  readonly hasCarriageReturn: boolean;
}

const continues = (byte: number | undefined): boolean => ((byte ?? 0) & 0xc0) === 0x80;

/** The length of the character that starts with a byte past ASCII (RFC 3629 §4), or 0 if it is illegal. */
function wideLength(bytes: Uint8Array, at: number): number {
  const first = bytes[at] as number;
  if (first < 0xc2 || first > 0xf4 || !continues(bytes[at + 1])) return 0;
  if (first < 0xe0) return 2;
  if (!continues(bytes[at + 2])) return 0;
  const top = ((bytes[at + 1] as number) & 0x3f) * 64 + ((bytes[at + 2] as number) & 0x3f);
  if (first < 0xf0) {
    const code = ((first & 0x0f) << 12) | top;
    return code >= 0x800 && (code < 0xd800 || code >= 0xe000) && code < 0xfffe ? 3 : 0;
  }
  const code = ((first & 0x07) << 18) | (top << 6);
  return continues(bytes[at + 3]) && code >= 0x10000 && code <= 0x10ffff ? 4 : 0;
}

export function survey(bytes: Uint8Array): Survey {
  const view = viewOf(bytes);
  const { length } = bytes;
  let hasCarriageReturn = false;
  for (let at = 0; at < length; ) {
    // Four bytes at a time, while all are from 0x20 to 0x7f.
    for (; at + 4 < length; at += 4) {
      const word = view.getInt32(at, true);
      if (((word - SPACES) | word) & HIGH_BITS) break;
    }
    let byte = bytes[at] as number;
    while (byte >= 0x20 && byte < 0x80 && at + 1 < length) byte = bytes[++at] as number;
    if (byte === 0x0d) hasCarriageReturn = true;
    const isLegal = byte >= 0x20 || byte === 0x0a || byte === 0x0d || byte === 0x09;
    const size = byte >= 0x80 ? wideLength(bytes, at) : Number(isLegal);
    if (size === 0)
      return { illegalAt: at, hasCarriageReturn: hasCarriageReturn || bytes.includes(0x0d, at) };
    at += size;
  }
  return { illegalAt: -1, hasCarriageReturn };
}

/** XML 1.0 §2.11. */
export function withLineFeeds(bytes: Uint8Array): Uint8Array {
  const result = new Uint8Array(bytes.length);
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] as number;
    if (byte !== 0x0d) result[length++] = byte;
    else if (bytes[at + 1] !== 0x0a) result[length++] = 0x0a;
  }
  return result.subarray(0, length);
}

export const viewOf = (bytes: Uint8Array): DataView =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

export function hasAscii(bytes: Uint8Array, at: number, ascii: string): boolean {
  for (let index = 0; index < ascii.length; index++)
    if (bytes[at + index] !== ascii.charCodeAt(index)) return false;
  return true;
}

/** Like `indexOf`. */
export function findAscii(bytes: Uint8Array, ascii: string, from: number): number {
  const first = ascii.charCodeAt(0);
  for (let at = from; at < bytes.length; at++)
    if (bytes[at] === first && hasAscii(bytes, at, ascii)) return at;
  return -1;
}

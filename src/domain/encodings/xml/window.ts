import { concat, EMPTY, fromUtf8 } from "../../basics/bytes/bytes.ts";
import { findAscii, hasAscii, viewOf } from "./characters.ts";
import { AMP, APOSTROPHE, GT, LT, QUOTE, SEMICOLON } from "./codes.ts";
import type { XmlText } from "./text.ts";
import { CDATA } from "./unescape.ts";

/** Where the reference at `at` has its ";". A "<" or the end of the bytes stops the search too. */
export function referenceEnd(bytes: Uint8Array, at: number): number {
  let end = at;
  while (end < bytes.length && bytes[end] !== SEMICOLON && bytes[end] !== LT) end++;
  return end;
}

function holdsTag(bytes: Uint8Array, start: number): boolean {
  let quote = 0;
  for (let at = start + 1; at < bytes.length; at++) {
    const code = bytes[at] as number;
    if (code === LT || (code === GT && !quote)) return true;
    if (code === quote) quote = 0;
    else if (!quote && (code === QUOTE || code === APOSTROPHE)) quote = code;
  }
  return false;
}

/** Whether the token at `at` ends within the bytes. Text and CDATA need not, since they are read in parts. */
function holdsToken(bytes: Uint8Array, at: number): boolean {
  if (bytes[at] === AMP) return referenceEnd(bytes, at) < bytes.length;
  if (bytes[at] !== LT) return at < bytes.length;
  if (hasAscii(bytes, at, "<?")) return findAscii(bytes, "?>", at + 2) >= 0;
  if (hasAscii(bytes, at, "<!--")) return findAscii(bytes, "-->", at + 4) >= 0;
  if (hasAscii(bytes, at, CDATA)) return at + CDATA.length < bytes.length;
  // Only reading a DOCTYPE tells where it ends, so it takes in all the rest.
  return !hasAscii(bytes, at, "<!") && holdsTag(bytes, at);
}

/** What the parser sees: a stretch of the document's text, or all of an entity's. */
export class Window {
  bytes: Uint8Array;
  view: DataView;
  /** The offset of its first byte in the document's text. */
  base: number;
  /** Where the next token starts, in `bytes`. */
  at = 0;
  /** The last "<". No tag or reference holds that character, so those that start before it end before it. */
  wholeBefore = 0;
  readonly isEntity: boolean;
  private readonly text: XmlText | undefined;

  constructor(text: XmlText | undefined, base: number, bytes = EMPTY as Uint8Array) {
    this.text = text;
    this.isEntity = text === undefined;
    this.base = base;
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }

  /** Moves on until it holds all of the next token, or the end of the text. False if no token is left. */
  reach(): boolean {
    while (!holdsToken(this.bytes, this.at) && this.slide());
    return this.at < this.bytes.length;
  }

  string(from: number, to: number): string {
    return fromUtf8(this.bytes.subarray(from, to));
  }

  /** Drops what has been read, and at least doubles the rest, so that a long token costs linear time. */
  slide(): boolean {
    const { text } = this;
    if (!text) return false;
    const rest = this.bytes.subarray(this.at);
    const pieces = rest.length > 0 ? [rest] : [];
    let added = 0;
    while (added <= rest.length) {
      const piece = text.after(this.base + this.bytes.length + added);
      if (piece.length === 0) break;
      pieces.push(piece);
      added += piece.length;
    }
    if (added === 0) return false;
    this.base += this.at;
    this.at = 0;
    this.bytes = pieces.length > 1 ? concat(pieces) : (pieces[0] as Uint8Array);
    this.view = viewOf(this.bytes);
    this.wholeBefore = this.bytes.lastIndexOf(LT);
    return true;
  }
}

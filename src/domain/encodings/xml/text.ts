import { concat, EMPTY, fromUtf8, utf8 } from "../../basics/bytes/bytes.ts";
import { type ByteSource, joinSources, memorySource, readAll } from "../../basics/bytes/source.ts";
import type { Hashing } from "../../basics/hashes.ts";
import { readBlock } from "./blocks.ts";
import { survey, viewOf, withLineFeeds } from "./characters.ts";
import { decode, type Encoding, encodingOf, UNICODE, unitAt, widthOf } from "./encoding.ts";
import { pinned } from "./pinned.ts";
import { partAt, Recent } from "./recent.ts";
import { SIZES } from "./sizes.ts";
import { notWellFormed } from "./syntax.ts";

/** The text from `from` to `to`. */
export interface Block {
  readonly from: number;
  readonly to: number;
  bytes: Uint8Array;
  view: DataView;
  /** The part of the file that it comes from, and where that starts. */
  readonly original: ByteSource;
  readonly originalFrom: number;
  readonly hasCarriageReturn: boolean;
}

const NO_VIEW = viewOf(EMPTY);

function countOf(byte: number, bytes: Uint8Array): number {
  let count = 0;
  for (let at = 0; at < bytes.length; at++) if (bytes[at] === byte) count++;
  return count;
}

/**
 * A file's text as UTF-8, without a byte-order mark and with line ends normalized. An offset counts bytes
 * of that form. The file is read a block at a time, as far as is asked for.
 */
export class XmlText {
  readonly encoding: Encoding;
  readonly fileSize: number;
  /** Set by `finish`: the declared encoding, when the bytes plainly are not in it. Other parsers refuse such a file. */
  mislabelledAs: string | undefined = undefined;
  private readonly blocks: Block[] = [];
  private current: Block;
  private readonly recent = new Recent<Block>();
  private bytesRead = 0;
  private illegalAt = -1;
  private readonly source: ByteSource;
  private readonly hashing: Hashing | undefined;

  /** With `hashing`, most blocks of a large file are let go and read again, so `source` must stay open. */
  constructor(source: ByteSource, hashing?: Hashing, encoding?: Encoding) {
    this.source = source;
    this.fileSize = source.size;
    this.hashing = hashing;
    const head = readBlock(source, 0, encoding?.units);
    this.encoding = encoding ?? encodingOf(head);
    this.current = this.append(head);
  }

  /** As much as has been read. */
  get length(): number {
    return (this.blocks.at(-1) as Block).to;
  }

  /** The file as it was when it was read. Where it has changed since, reading this fails. */
  get file(): ByteSource {
    return joinSources(this.blocks.map(({ original }) => original));
  }

  /** The block that holds an offset. Its bytes may be let go at the next call. */
  blockAt(offset: number): Block {
    const { current } = this;
    return offset >= current.from && offset < current.to ? current : this.turnTo(offset);
  }

  /** The text from an offset to the end of its block. Empty only at the end of the file. */
  after(offset: number): Uint8Array {
    while (offset >= this.length) if (!this.readMore()) return EMPTY;
    const { bytes, from } = this.blockAt(offset);
    return bytes.subarray(offset - from);
  }

  *pieces(from: number, to: number): Generator<Uint8Array> {
    for (let at = from; at < to; ) {
      const piece = this.after(at).subarray(0, to - at);
      at += piece.length;
      yield piece;
    }
  }

  string(from: number, to: number): string {
    if (from === to) return "";
    const block = this.blockAt(from);
    if (to > block.to) return fromUtf8(concat([...this.pieces(from, to)]));
    return fromUtf8(block.bytes.subarray(from - block.from, to - block.from));
  }

  /** Whether the text has a match. None may be longer than 256 characters. */
  matches(pattern: RegExp): boolean {
    let text = "";
    for (const piece of this.pieces(0, this.length)) {
      text = text.slice(-256) + fromUtf8(piece);
      if (pattern.test(text)) return true;
    }
    return false;
  }

  lineAt(offset: number): number {
    let line = 1;
    for (const piece of this.pieces(0, offset)) line += countOf(0x0a, piece);
    return line;
  }

  /**
   * Where the "<" or ">" at an offset is in the file. No supported encoding uses their codes inside another
   * character, so counting them from the end of the block finds it without encoding anything again.
   */
  fileOffset(offset: number): number {
    const { units } = this.encoding;
    const rest = this.after(offset);
    const code = rest[0] as number;
    const { original, originalFrom } = this.blockAt(offset);
    const bytes = readAll(original);
    let at = bytes.length;
    for (let left = countOf(code, rest); left > 0; left--) {
      do at -= widthOf(units);
      while (at > 0 && unitAt(bytes, at, units) !== code);
    }
    return originalFrom + at;
  }

  /** Reads what is left, and refuses a file with a character that its encoding or XML does not have. */
  finish(): void {
    while (this.readMore());
    if (this.illegalAt >= 0) throw notWellFormed(this.lineAt(this.illegalAt), "it holds a control character");
    const { overruled } = this.encoding;
    if (overruled !== undefined && !this.readsTheSameIn(overruled)) this.mislabelledAs = overruled;
  }

  /** Marked UTF-8 that is all ASCII reads the same in most older encodings. */
  private readsTheSameIn(label: string): boolean {
    if (this.encoding.units !== "bytes" || UNICODE.test(label)) return false;
    const everyBlock = (test: (bytes: Uint8Array) => boolean) =>
      this.blocks.every(({ original, originalFrom }) => test(this.unmarked(readAll(original), originalFrom)));
    return (
      everyBlock((bytes) => fromUtf8(bytes).length === bytes.length) &&
      everyBlock((bytes) => decode(bytes, label) === fromUtf8(bytes))
    );
  }

  private readMore(): boolean {
    if (this.bytesRead === this.fileSize) return false;
    this.current = this.append(readBlock(this.source, this.bytesRead, this.encoding.units));
    return true;
  }

  private append(read: Uint8Array): Block {
    const { hashing, bytesRead: originalFrom } = this;
    const from = this.blocks.at(-1)?.to ?? 0;
    const firstLine = () => this.lineAt(from);
    const decoded = this.toUtf8(read, originalFrom, firstLine);
    const { illegalAt, hasCarriageReturn } = survey(decoded);
    if (illegalAt >= 0) {
      // This throws if the fault is in the encoding.
      decode(decoded, "utf-8", firstLine);
      if (this.illegalAt < 0) this.illegalAt = from + withLineFeeds(decoded.subarray(0, illegalAt)).length;
    }
    const bytes = hasCarriageReturn ? withLineFeeds(decoded) : decoded;
    this.bytesRead += read.length;
    const isHeld = !hashing || originalFrom < SIZES.heldBytes;
    const original = isHeld ? memorySource(read) : pinned(this.source, originalFrom, read, hashing);
    const to = from + bytes.length;
    const block = { from, to, bytes, view: viewOf(bytes), original, originalFrom, hasCarriageReturn };
    this.blocks.push(block);
    if (!isHeld) letGo(this.recent.add(block));
    return block;
  }

  private turnTo(offset: number): Block {
    const block = partAt(this.blocks, offset);
    if (block.bytes === EMPTY) {
      const decoded = this.toUtf8(readAll(block.original), block.originalFrom);
      block.bytes = block.hasCarriageReturn ? withLineFeeds(decoded) : decoded;
      block.view = viewOf(block.bytes);
      letGo(this.recent.add(block));
    }
    this.current = block;
    return block;
  }

  private unmarked(read: Uint8Array, originalFrom: number): Uint8Array {
    return originalFrom === 0 ? read.subarray(this.encoding.markBytes) : read;
  }

  private toUtf8(read: Uint8Array, originalFrom: number, firstLine?: () => number): Uint8Array {
    const { label } = this.encoding;
    const bytes = this.unmarked(read, originalFrom);
    return label === "utf-8" ? bytes : utf8(decode(bytes, label, firstLine));
  }
}

function letGo(block: Block | undefined): void {
  if (!block) return;
  block.bytes = EMPTY;
  block.view = NO_VIEW;
}

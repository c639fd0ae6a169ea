import { utf8 } from "../../basics/bytes/bytes.ts";
import { viewOf } from "./characters.ts";
import type { XmlDocument } from "./document.ts";
import type { Block } from "./text.ts";

/** Takes UTF-8 in pieces. A piece is valid only until the call returns. */
export type Sink = (chunk: Uint8Array) => void;

type Bytes = Pick<Block, "bytes" | "view">;

const MOST_BYTES = 32 << 10;
/** Up to this length a loop is quicker than a call into the runtime. */
const SHORT = 160;
const MOST_REMEMBERED = 64;

/** Gathers runs of a document's text, and markup between them, for a sink. */
export class Output {
  private readonly buffer: Uint8Array;
  private readonly view: DataView;
  private length = 0;
  /** Text that is still to be copied, since the next run may go on from it. */
  private runFrom = 0;
  private runTo = 0;
  private readonly remembered = new Map<string, Bytes>();
  private readonly document: XmlDocument;
  private readonly sink: Sink;

  constructor(document: XmlDocument, expectedBytes: number, sink: Sink) {
    this.document = document;
    this.sink = sink;
    this.buffer = new Uint8Array(Math.min(expectedBytes + 2 * SHORT, MOST_BYTES));
    this.view = viewOf(this.buffer);
  }

  copy(from: number, to: number): void {
    // A long run is written while its blocks are still in memory.
    if (from !== this.runTo || from - this.runFrom > MOST_BYTES) {
      this.endRun();
      this.runFrom = from;
    }
    this.runTo = to;
  }

  write(markup: string): void {
    this.endRun();
    if (markup.length > SHORT || !this.addIfAscii(markup)) this.add(utf8(markup));
  }

  /** For markup that is likely to come again. */
  writeOften(markup: string): void {
    const known = this.remembered.get(markup);
    if (known) {
      this.endRun();
      this.addFrom(known, 0, known.bytes.length);
      return;
    }
    if (this.remembered.size < MOST_REMEMBERED) {
      const bytes = utf8(markup);
      this.remembered.set(markup, { bytes, view: viewOf(bytes) });
    }
    this.write(markup);
  }

  finish(): void {
    this.endRun();
    this.flush();
  }

  private endRun(): void {
    while (this.runFrom < this.runTo) {
      const block = this.document.text.blockAt(this.runFrom);
      const to = Math.min(this.runTo, block.to);
      this.addFrom(block, this.runFrom - block.from, to - block.from);
      this.runFrom = to;
    }
  }

  private addFrom({ bytes, view }: Bytes, from: number, to: number): void {
    if (to - from > SHORT) {
      this.add(bytes.subarray(from, to));
      return;
    }
    if (this.length + SHORT > this.buffer.length) this.flush();
    const { buffer, view: target } = this;
    const shift = this.length - from;
    const last = to - 4;
    this.length = to + shift;
    if (last < from) {
      for (let at = from; at < to; at++) buffer[at + shift] = bytes[at] as number;
      return;
    }
    // Four bytes at a time. The last four may overlap those before them.
    for (let at = from; at < last; at += 4) target.setInt32(at + shift, view.getInt32(at, true), true);
    target.setInt32(last + shift, view.getInt32(last, true), true);
  }

  private addIfAscii(markup: string): boolean {
    if (this.length + SHORT > this.buffer.length) this.flush();
    const { buffer, length } = this;
    for (let at = 0; at < markup.length; at++) {
      const code = markup.charCodeAt(at);
      if (code > 0x7f) return false;
      buffer[length + at] = code;
    }
    this.length += markup.length;
    return true;
  }

  private add(bytes: Uint8Array): void {
    if (this.length + bytes.length > this.buffer.length) this.flush();
    if (bytes.length > this.buffer.length) this.emit(bytes);
    else {
      this.buffer.set(bytes, this.length);
      this.length += bytes.length;
    }
  }

  private flush(): void {
    if (this.length > 0) this.emit(this.buffer.subarray(0, this.length));
    this.length = 0;
  }

  private emit(bytes: Uint8Array): void {
    this.document.spend(bytes.length, "The XML's canonical form");
    this.sink(bytes);
  }
}

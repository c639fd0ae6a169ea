import { utf8 } from "../../basics/bytes/bytes.ts";
import { viewOf } from "./characters.ts";
import type { XmlDocument } from "./document.ts";
import type { Block } from "./text.ts";

/** Takes UTF-8 in pieces. A piece is valid only until the call returns. */
export type Sink = (chunk: Uint8Array) => void;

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
  private readonly remembered = new Map<string, Uint8Array>();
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
      this.add(known);
      return;
    }
    if (this.remembered.size < MOST_REMEMBERED) this.remembered.set(markup, utf8(markup));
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

  private addFrom({ bytes, view }: Block, from: number, to: number): void {
    if (to - from > SHORT) {
      this.add(bytes.subarray(from, to));
      return;
    }
    if (this.length + SHORT > this.buffer.length) this.flush();
    const { buffer, view: target } = this;
    let { length } = this;
    let at = from;
    for (; at + 4 <= to; at += 4, length += 4) target.setInt32(length, view.getInt32(at, true), true);
    for (; at < to; at++) buffer[length++] = bytes[at] as number;
    this.length = length;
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

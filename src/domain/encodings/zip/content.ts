// An entry's bytes. A pass over all of them also checks that they are what the headers say.

import { Z_BUF_ERROR, Z_NO_FLUSH, Z_OK, Z_STREAM_END, ZStream, zlibInflate, zlibInflateInit2 } from "pako";
import { concat, EMPTY } from "../../basics/bytes/bytes.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";
import { enforceLimit, type Limits } from "../../basics/limits.ts";
import { crc32 } from "./crc.ts";
import { ambiguous, damaged, Fields, Flag, type Header, Marker, STORED, shownName } from "./records.ts";

const CHUNK_BYTES = 256 << 10;
/** A descriptor's marker, its CRC and the first of its sizes. */
const DESCRIPTOR_HEAD = 12;

/** One pass over an entry, from its start. */
class Pass {
  readonly #header: Header;
  readonly #name: string;
  readonly #inflater: ZStream | undefined;
  #isEnded = false;
  #crc: number | undefined;
  #tail: Uint8Array = EMPTY;
  /** How many bytes have come out. */
  size = 0;

  constructor(header: Header, name: string, checksCrc: boolean) {
    this.#header = header;
    this.#name = shownName(name);
    this.#crc = checksCrc ? 0 : undefined;
    if (header.method === STORED || header.storedSize === 0) return;
    this.#inflater = new ZStream();
    this.#inflater.output = new Uint8Array(Math.min(CHUNK_BYTES, header.size + 1));
    zlibInflateInit2(this.#inflater, -15);
  }

  *push(stored: Uint8Array): Generator<Uint8Array> {
    if (!this.#inflater && this.#header.flags & Flag.descriptor) this.#refuseEarlyEnd(stored);
    for (const chunk of this.#inflater ? this.#inflate(this.#inflater, stored) : [stored]) {
      this.size += chunk.length;
      if (this.size > this.#header.size) throw ambiguous(`${this.#name} is longer than it says`);
      if (this.#crc !== undefined) this.#crc = crc32(chunk, this.#crc);
      yield chunk;
    }
  }

  finish(): void {
    if ((this.#inflater && !this.#isEnded) || this.size < this.#header.size)
      throw damaged(`${this.#name} is cut short`);
    if ((this.#crc ?? this.#header.crc) !== this.#header.crc)
      throw damaged(`${this.#name} does not match its checksum`);
  }

  *#inflate(stream: ZStream, input: Uint8Array): Generator<Uint8Array> {
    Object.assign(stream, { input, next_in: 0, avail_in: input.length });
    while (!this.#isEnded) {
      Object.assign(stream, { next_out: 0, avail_out: stream.output.length });
      const status = zlibInflate(stream, Z_NO_FLUSH);
      this.#isEnded = status === Z_STREAM_END;
      if (!this.#isEnded && status !== Z_OK && status !== Z_BUF_ERROR)
        throw damaged(`${this.#name} cannot be inflated`);
      yield stream.output.subarray(0, stream.next_out);
      if (stream.avail_out > 0) break;
    }
    // A tool that streams looks for the next entry where this one's data ends.
    if (stream.avail_in > 0) throw ambiguous(`${this.#name} ends before its place does`);
  }

  /** A tool that streams can end a stored entry without sizes only at what looks like its descriptor. */
  #refuseEarlyEnd(stored: Uint8Array): void {
    const bytes = concat([this.#tail, stored]);
    const start = this.size - this.#tail.length;
    const last = bytes.length - DESCRIPTOR_HEAD;
    for (let at = bytes.indexOf(0x50); at >= 0 && at <= last; at = bytes.indexOf(0x50, at + 1)) {
      if (bytes[at + 1] !== 0x4b) continue;
      const fields = new Fields(bytes.subarray(at, at + DESCRIPTOR_HEAD));
      const [marker, , size] = [fields.number(4), fields.number(4), fields.number(4)];
      if (marker === Marker.descriptor && size === (start + at) % 2 ** 32)
        throw ambiguous(`${this.#name} holds a false end`);
    }
    this.#tail = bytes.slice(Math.max(last + 1, 0));
  }
}

export function entryContent(header: Header, name: string, stored: ByteSource, limits: Limits): ByteSource {
  const { size, method } = header;
  let isChecked = false;
  const clamped = (start: number, end: number) => [Math.max(start, 0), Math.min(end, size)] as const;
  const isDirect = (start: number, end: number) => method === STORED && (isChecked || end - start < size);

  /** What lies between `start` and `end` of what these stored bytes give. */
  function* within(pass: Pass, piece: Uint8Array, start: number, end: number) {
    for (const chunk of pass.push(piece)) {
      const at = pass.size - chunk.length;
      if (pass.size > start && at < end) yield chunk.subarray(Math.max(start - at, 0), end - at);
      if (pass.size >= end && end < size) return;
    }
  }

  function finish(pass: Pass): void {
    pass.finish();
    isChecked = true;
  }

  return {
    size,
    read(from, to) {
      const [start, end] = clamped(from, to);
      if (isDirect(start, end)) return stored.read(start, end);
      if (method !== STORED) enforceLimit(limits, "bufferedBytes", end - start, "An inflated file in memory");
      const bytes = new Uint8Array(Math.max(end - start, 0));
      const pass = new Pass(header, name, !isChecked);
      for (let at = 0, filled = 0; at < stored.size; at += CHUNK_BYTES) {
        for (const chunk of within(pass, stored.read(at, at + CHUNK_BYTES), start, end)) {
          bytes.set(chunk, filled);
          filled += chunk.length;
        }
        if (pass.size >= end && end < size) return bytes;
      }
      finish(pass);
      return bytes;
    },
    async *chunks(from, to) {
      const [start, end] = clamped(from, to);
      if (isDirect(start, end)) return yield* stored.chunks(start, end);
      const pass = new Pass(header, name, !isChecked);
      for await (const piece of stored.chunks(0, stored.size)) {
        yield* within(pass, piece, start, end);
        if (pass.size >= end && end < size) return;
      }
      finish(pass);
    },
  };
}

import { concat } from "../../basics/bytes/bytes.ts";
import { type ByteSource, sliceSource } from "../../basics/bytes/source.ts";
import { enforceLimit, type Limits } from "../../basics/limits.ts";
import { type Header, INDEFINITE, MAX_HEADER, malformed, readHeader } from "../../encodings/der/header.ts";
import { CONSTRUCTED, Tag } from "../../encodings/der/tags.ts";

// Attached content can be larger than memory, so the elements around it are framed in the source.

export interface Frame extends Header {
  readonly start: number;
}

export function frameAt(source: ByteSource, start: number, tag?: number): Frame {
  const head = source.read(start, start + MAX_HEADER);
  const header = readHeader(head, 0, head.length);
  const contentStart = start + header.contentStart;
  if (tag !== undefined && header.tag !== tag) throw malformed("an element has the wrong tag");
  if (contentStart + header.length > source.size) throw malformed("it ends early");
  return { tag: header.tag, length: header.length, start, contentStart };
}

/** Whether `at`, inside the frame, is where its content stops. */
export function atContentEnd(source: ByteSource, frame: Frame, at: number): boolean {
  if (frame.length !== INDEFINITE) return at >= frame.contentStart + frame.length;
  const [tag, length] = source.read(at, at + 2);
  return tag === 0 && length === 0;
}

/** The offset after a frame whose last child ends at `at`. */
export function closeFrame(source: ByteSource, frame: Frame, at: number): number {
  const closes =
    frame.length === INDEFINITE ? atContentEnd(source, frame, at) : at === frame.contentStart + frame.length;
  if (!closes) throw malformed("an element's length does not match its content");
  return frame.length === INDEFINITE ? at + 2 : at;
}

/** Visits the primitive pieces of an OCTET STRING (X.690 §8.7.3), and returns the offset after it. */
function walkPieces(
  source: ByteSource,
  frame: Frame,
  limits: Limits,
  depth: number,
  visit: (piece: Frame) => void,
) {
  enforceLimit(limits, "asn1Depth", depth, "The nesting of ASN.1 data");
  if ((frame.tag & ~CONSTRUCTED) !== Tag.octetString) throw malformed("the content is not an octet string");
  if (!(frame.tag & CONSTRUCTED)) {
    if (frame.length > 0) visit(frame);
    return frame.contentStart + frame.length;
  }
  let at = frame.contentStart;
  while (!atContentEnd(source, frame, at))
    at = walkPieces(source, frameAt(source, at), limits, depth + 1, visit);
  return closeFrame(source, frame, at);
}

/** `starts[i]` is where piece i lies in the source, and `offsets[i]` where it lies in the content. */
function piecesSource(source: ByteSource, starts: number[], offsets: number[], size: number): ByteSource {
  function* ranges(from: number, to: number): Generator<[number, number]> {
    let index = 0;
    for (let high = offsets.length; high - index > 1; ) {
      const middle = (index + high) >> 1;
      if ((offsets[middle] as number) <= from) index = middle;
      else high = middle;
    }
    for (let at = from; at < Math.min(to, size); index++) {
      const shift = (starts[index] as number) - (offsets[index] as number);
      const stop = Math.min(offsets[index + 1] ?? size, to);
      yield [at + shift, stop + shift];
      at = stop;
    }
  }
  return {
    size,
    read: (from, to) => concat([...ranges(from, to)].map(([start, end]) => source.read(start, end))),
    async *chunks(from, to) {
      for (const [start, end] of ranges(from, to)) {
        if (end - start <= 0x10000) yield source.read(start, end);
        else yield* source.chunks(start, end);
      }
    },
  };
}

/** The value of an eContent, and the offset after it. */
export function frameContent(
  source: ByteSource,
  frame: Frame,
  limits: Limits,
): { content: ByteSource; end: number } {
  // PKCS#7 lets other types stand here, and digests their content octets (RFC 2315 §9.3).
  if (frame.tag !== (Tag.octetString | CONSTRUCTED) && frame.length !== INDEFINITE) {
    const end = frame.contentStart + frame.length;
    return { content: sliceSource(source, frame.contentStart, end), end };
  }
  const starts: number[] = [];
  const offsets: number[] = [];
  let size = 0;
  const end = walkPieces(source, frame, limits, 5, (piece) => {
    enforceLimit(limits, "bufferedBytes", starts.length * 16, "The index of the content's pieces");
    starts.push(piece.contentStart);
    offsets.push(size);
    size += piece.length;
  });
  return { content: piecesSource(source, starts, offsets, size), end };
}

import { endianness } from "node:os";

// Chrome's native messaging: a 32-bit length in the machine's byte order, then that many bytes of JSON.

/** The most that Chrome sends a host. */
export const MAX_FRAME_BYTES = 64 * 1024 * 1024;

const HEADER_BYTES = 4;
const isLittle = endianness() === "LE";

export type Frame = { readonly bytes: Uint8Array } | { readonly fault: string };

export function encodeFrame(message: unknown): Buffer {
  const body = Buffer.from(JSON.stringify(message));
  const header = Buffer.alloc(HEADER_BYTES);
  header[isLittle ? "writeUInt32LE" : "writeUInt32BE"](body.length);
  return Buffer.concat([header, body]);
}

/** An oversize frame is reported at once and then skipped unread, so the frames after it still count. */
export async function* readFrames(input: AsyncIterable<Uint8Array>): AsyncGenerator<Frame> {
  let stage: "header" | "body" | "skip" = "header";
  let missing = HEADER_BYTES;
  let pieces: Uint8Array[] = [];
  for await (let chunk of input) {
    while (chunk.length > 0 || missing === 0) {
      const piece = chunk.subarray(0, missing);
      chunk = chunk.subarray(piece.length);
      missing -= piece.length;
      if (stage !== "skip") pieces.push(piece);
      if (missing > 0) break;
      const bytes = Buffer.concat(pieces);
      pieces = [];
      if (stage === "header") {
        missing = isLittle ? bytes.readUInt32LE() : bytes.readUInt32BE();
        stage = missing > MAX_FRAME_BYTES ? "skip" : "body";
        if (stage === "skip") yield { fault: "The message is over 64 MiB, or lacks its 4-byte length." };
      } else {
        if (stage === "body") yield { bytes };
        [stage, missing] = ["header", HEADER_BYTES];
      }
    }
  }
  if (stage === "body" || pieces.length > 0) yield { fault: "The input ended in the middle of a message." };
}

import { SealwrightError } from "../../basics/errors/error.ts";
import { CONSTRUCTED } from "./tags.ts";

export const INDEFINITE = -1;
/** Enough for any tag and length that {@link readHeader} accepts. */
export const MAX_HEADER = 16;

export interface Header {
  readonly tag: number;
  readonly contentStart: number;
  /** The content's length, or {@link INDEFINITE}. */
  readonly length: number;
}

export function malformed(reason: string): SealwrightError {
  return new SealwrightError(
    "malformed_der",
    `The ASN.1 data is damaged (${reason}). Obtain the file again.`,
    {
      reason,
    },
  );
}

/** Reads a BER tag and length (X.690 §8.1.2-8.1.3). The caller checks that the content fits. */
export function readHeader(bytes: Uint8Array, start: number, limit: number): Header {
  if (start + 2 > limit) throw malformed("it ends early");
  const tag = bytes[start] as number;
  let at = start + 1;
  if ((tag & 0x1f) === 0x1f) {
    while (at < limit && (bytes[at] as number) & 0x80) at++;
    if (++at >= limit || at - start > 5) throw malformed("a tag is too long");
  }
  const first = bytes[at++] as number;
  if (first < 0x80) return { tag, contentStart: at, length: first };
  if (first === 0x80) {
    if (!(tag & CONSTRUCTED)) throw malformed("a primitive value has no length");
    return { tag, contentStart: at, length: INDEFINITE };
  }
  const contentStart = at + (first & 0x7f);
  if (contentStart > limit || first > 0x88) throw malformed("a length is too long");
  let length = 0;
  while (at < contentStart) length = length * 256 + (bytes[at++] as number);
  return { tag, contentStart, length };
}

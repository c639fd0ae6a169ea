import { latin1 } from "../../basics/bytes/bytes.ts";
import { type ByteSource, joinSources, sliceSource } from "../../basics/bytes/source.ts";
import type { FormatContext } from "../../basics/context.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { PdfDict, PdfRef } from "../../encodings/pdf/objects.ts";
import type { PdfUpdate } from "../../encodings/pdf/update.ts";

/** Room for "0 a b c" with three offsets of up to 13 digits. */
const RANGE_WIDTH = 43;
const OPENING = "/ByteRange [";
const HEAD = `${OPENING}${" ".repeat(RANGE_WIDTH)}]/Contents `;
const HEX = latin1("0123456789ABCDEF");

/** An update whose signature dictionary still lacks its value. */
export interface Unsigned {
  readonly update: Uint8Array;
  /** Where in `update` /Contents stands, angle brackets included. */
  readonly start: number;
  readonly end: number;
}

/** Adds a signature dictionary with room for `size` bytes (ISO 32000-2 §12.8.1). */
export function addPlaceholder(update: PdfUpdate, entries: PdfDict, size: number): PdfRef {
  const verbatim = new Uint8Array(HEAD.length + 2 * size + 2).fill(0x30);
  verbatim.set(latin1(`${HEAD}<`));
  verbatim[verbatim.length - 1] = 0x3e;
  return update.add(entries, { verbatim });
}

/** Writes the update, with a /ByteRange that covers all of the file but the placeholder. */
export function writeUnsigned(update: PdfUpdate, context: FormatContext): Unsigned {
  const { bytes, verbatimAt } = update.write(context.random(16));
  const start = verbatimAt + HEAD.length;
  const end = bytes.indexOf(0x3e, start) + 1;
  const { size } = update.document.source;
  bytes.set(latin1(`0 ${size + start} ${size + end} ${bytes.length - end}]`), verbatimAt + OPENING.length);
  bytes[verbatimAt + OPENING.length + RANGE_WIDTH] = 0x20;
  return { update: bytes, start, end };
}

export const coveredPieces = (document: ByteSource, { update, start, end }: Unsigned) =>
  [document, update.subarray(0, start), update.subarray(end)] as const;

/** The file with `value` in the placeholder that stands from `start` to `end`. */
export function withContents(file: ByteSource, start: number, end: number, value: Uint8Array): ByteSource {
  const room = (end - start - 2) >> 1;
  if (value.length > room) {
    throw new SealwrightError(
      "cms_der_too_large",
      `The signature takes ${value.length} bytes and the PDF has room for ${room}. Raise \`placeholderSize\`.`,
      { needed: value.length, room },
    );
  }
  const digits = new Uint8Array(end - start - 2).fill(0x30);
  for (let i = 0; i < value.length; i++) {
    digits[2 * i] = HEX[(value[i] as number) >> 4] as number;
    digits[2 * i + 1] = HEX[(value[i] as number) & 15] as number;
  }
  return joinSources([sliceSource(file, 0, start + 1), digits, sliceSource(file, end - 1, file.size)]);
}

export function completeUpdate(document: ByteSource, unsigned: Unsigned, value: Uint8Array): ByteSource {
  const { update, start, end } = unsigned;
  return joinSources([document, withContents(joinSources([update]), start, end, value)]);
}

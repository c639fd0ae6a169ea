// The records of a ZIP file. Sections are those of PKWARE's APPNOTE 6.3.10.

import type { ByteSource } from "../../basics/bytes/source.ts";
import { printable } from "../../basics/bytes/text.ts";
import { SealwrightError } from "../../basics/errors/error.ts";

export const Marker = {
  local: 0x04034b50,
  central: 0x02014b50,
  descriptor: 0x08074b50,
  end: 0x06054b50,
  end64: 0x06064b50,
  locator: 0x07064b50,
} as const;

/** The fixed part of each record. */
export const Bytes = { local: 30, central: 46, end: 22, end64: 56, locator: 20 } as const;
export const Flag = { encrypted: 0x2041, descriptor: 0x0008, patch: 0x0020, utf8: 0x0800 } as const;
/** The blocks that can change an entry's size, name or kind. The last two are ASi's and libarchive's. */
export const Extra = { zip64: 0x0001, unicodePath: 0x7075, unixMode: 0x756e, attributes: 0x6c78 } as const;
const DECIDING: readonly number[] = Object.values(Extra);
export const STORED = 0;
export const DEFLATED = 8;
/** A field that is full has its value in a ZIP64 record (§4.4.1.4). */
export const FULL_16 = 0xffff;
export const FULL_32 = 0xffffffff;

/** What the local and the central header both say of an entry. */
export interface Header {
  readonly versionNeeded: number;
  readonly flags: number;
  readonly method: number;
  /** The MS-DOS time and date. */
  readonly modified: number;
  readonly crc: number;
  readonly storedSize: number;
  readonly size: number;
  readonly rawName: Uint8Array;
  readonly extras: ReadonlyMap<number, Uint8Array>;
}

export interface CentralHeader extends Header {
  readonly versionMadeBy: number;
  readonly attributes: number;
  readonly comment: Uint8Array;
  /** Of the local header. */
  readonly offset: number;
}

export const shownName = (name: string): string =>
  `"${printable(name.length > 100 ? `${name.slice(0, 100)}…` : name)}"`;

export const damaged = (reason: string): SealwrightError =>
  new SealwrightError("malformed_zip", `The ZIP cannot be read: ${reason}. Ask the sender for the original.`);

export const ambiguous = (reason: string): SealwrightError =>
  new SealwrightError(
    "ambiguous_zip",
    `Other programs could find other files in this ZIP than those that are checked: ${reason}. Ask the sender for the original.`,
  );

/** Reads little-endian fields in turn. */
export class Fields {
  readonly #bytes: Uint8Array;
  #at = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  static at(source: ByteSource, start: number, length: number): Fields {
    if (start < 0 || start + length > source.size) throw damaged("a record lies outside the file");
    return new Fields(source.read(start, start + length));
  }

  get left(): number {
    return this.#bytes.length - this.#at;
  }

  bytes(length: number): Uint8Array {
    if (length > this.left) throw damaged("a record is cut short");
    this.#at += length;
    return this.#bytes.subarray(this.#at - length, this.#at);
  }

  number(length: 1 | 2 | 4 | 8): number {
    const value = this.bytes(length).reduceRight((sum, byte) => sum * 256 + byte, 0);
    if (!Number.isSafeInteger(value)) throw damaged("a size is out of range");
    return value;
  }
}

/** §4.5.1. Tools that align entries pad this field, so it may end in the middle of a block. */
export function readExtras(bytes: Uint8Array): Map<number, Uint8Array> {
  const extras = new Map<number, Uint8Array>();
  for (const fields = new Fields(bytes); fields.left >= 4; ) {
    const [id, length] = [fields.number(2), fields.number(2)];
    if (DECIDING.includes(id) && (extras.has(id) || length > fields.left))
      throw ambiguous("an entry's size, name or kind is given twice, or in part");
    if (length > fields.left) break;
    extras.set(id, fields.bytes(length));
  }
  return extras;
}

/** §4.5.3: each full field, in order, has its value in the ZIP64 block. */
export function widened<Values extends number[]>(values: [...Values], extras: Header["extras"]): Values {
  const block = extras.get(Extra.zip64);
  const fields = block && new Fields(block);
  return values.map((value) => (fields && value === FULL_32 ? fields.number(8) : value)) as Values;
}

/** From "version needed" to the length of the extra field, which both headers have alike (§4.3.7, §4.3.12). */
export const readSharedFields = (fields: Fields) => ({
  versionNeeded: fields.number(2),
  flags: fields.number(2),
  method: fields.number(2),
  modified: fields.number(4),
  crc: fields.number(4),
  storedSize: fields.number(4),
  size: fields.number(4),
  nameLength: fields.number(2),
  extraLength: fields.number(2),
});

// Writes a ZIP without holding its files. They are stored, so that every size is known before they are read.

import { concat, EMPTY, utf8 } from "../../basics/bytes/bytes.ts";
import { asSource, type ByteSource, joinSources } from "../../basics/bytes/source.ts";
import { crc32 } from "./crc.ts";
import type { ZipEntry } from "./read.ts";
import {
  Bytes,
  type CentralHeader,
  Extra,
  Flag,
  FULL_16,
  FULL_32,
  type Header,
  Marker,
  STORED,
} from "./records.ts";

const VERSION_64 = 45;
/** Made on Unix, so that no tool takes the names for MS-DOS's. */
const MADE_BY = (3 << 8) | VERSION_64;
const READABLE_FILE = 0o100644 * 0x10000;
/** 1 January 1980, the first day that ZIP has. A file's date is not signed, so none is claimed. */
const NO_DATE = 0x0021 * 0x10000;

function field(length: number, value: number): Uint8Array {
  return Uint8Array.from({ length }, (_, at) => Math.floor(value / 256 ** at) % 256);
}

const narrow = (length: 2 | 4, value: number) =>
  field(length, Math.min(value, length === 2 ? FULL_16 : FULL_32));

/** From "version needed" to the extra field, in two parts. `wide` is what a ZIP64 block must hold (§4.5.3). */
function sharedFields(header: Header, wide: readonly number[]): [fixed: Uint8Array, variable: Uint8Array] {
  const { flags, method, modified, crc, storedSize, size, rawName } = header;
  const unicodePath = header.extras.get(Extra.unicodePath);
  const block = (id: number, data: Uint8Array) => [field(2, id), field(2, data.length), data];
  const extra = concat([
    ...(wide.length > 0 ? block(Extra.zip64, concat(wide.map((value) => field(8, value)))) : []),
    ...(unicodePath ? block(Extra.unicodePath, unicodePath) : []),
  ]);
  const version = Math.max(header.versionNeeded, wide.length > 0 ? VERSION_64 : 0);
  const fixed = [
    ...[version, flags, method].map((value) => field(2, value)),
    ...[modified, crc, storedSize, size].map((value) => narrow(4, value)),
    ...[rawName, extra].map(({ length }) => field(2, length)),
  ];
  return [concat(fixed), concat([rawName, extra])];
}

const tooWide = (...values: number[]) => values.filter((value) => value >= FULL_32);

export async function newEntry(name: string, data: ByteSource | Uint8Array): Promise<ZipEntry> {
  const content = asSource(data);
  const { size } = content;
  let crc = 0;
  for await (const chunk of content.chunks(0, size)) crc = crc32(chunk, crc);
  const rawName = utf8(name);
  const header: CentralHeader = {
    versionMadeBy: MADE_BY,
    versionNeeded: 10,
    flags: rawName.length > name.length ? Flag.utf8 : 0,
    method: STORED,
    modified: NO_DATE,
    crc,
    storedSize: size,
    size,
    rawName,
    extras: new Map(),
    attributes: READABLE_FILE,
    comment: EMPTY,
    offset: 0,
  };
  const local = concat([field(4, Marker.local), ...sharedFields(header, tooWide(size, size))]);
  return { name, content, header, record: joinSources([local, content]) };
}

/** §4.3.12. */
function centralRecord(header: CentralHeader, offset: number): Uint8Array {
  const [fixed, variable] = sharedFields(header, tooWide(header.size, header.storedSize, offset));
  return concat([
    field(4, Marker.central),
    field(2, header.versionMadeBy),
    fixed,
    field(2, header.comment.length),
    field(4, 0),
    field(4, header.attributes),
    narrow(4, offset),
    variable,
    header.comment,
  ]);
}

/** §4.3.14 to §4.3.16. */
function endRecords(count: number, size: number, offset: number, comment: Uint8Array): Uint8Array {
  const zip64 = [
    field(4, Marker.end64),
    field(8, Bytes.end64 - 12),
    field(2, MADE_BY),
    field(2, VERSION_64),
    ...[0, count, count, size, offset].map((value) => field(8, value)),
    field(4, Marker.locator),
    field(4, 0),
    field(8, offset + size),
    field(4, 1),
  ];
  return concat([
    ...(count >= FULL_16 || tooWide(size, offset).length > 0 ? zip64 : []),
    field(4, Marker.end),
    ...[0, 0, count, count].map((value) => narrow(2, value)),
    ...[size, offset].map((value) => narrow(4, value)),
    field(2, comment.length),
    comment,
  ]);
}

/** An entry that was read keeps its record, byte for byte. */
export function writeZip(entries: readonly ZipEntry[], comment: Uint8Array = EMPTY): ByteSource {
  let offset = 0;
  const directory = concat(
    entries.map(({ header, record }) => {
      offset += record.size;
      return centralRecord(header, offset - record.size);
    }),
  );
  const end = endRecords(entries.length, directory.length, offset, comment);
  return joinSources([...entries.map(({ record }) => record), directory, end]);
}

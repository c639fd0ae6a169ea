// The central directory, and the records that lead to it.

import type { ByteSource } from "../../basics/bytes/source.ts";
import { enforceLimit, type Limits } from "../../basics/limits.ts";
import {
  ambiguous,
  Bytes,
  type CentralHeader,
  damaged,
  Fields,
  FULL_16,
  FULL_32,
  Marker,
  readExtras,
  readSharedFields,
  widened,
} from "./records.ts";

export interface Directory {
  readonly headers: readonly CentralHeader[];
  readonly offset: number;
  readonly comment: Uint8Array;
}

interface Extent {
  readonly count: number;
  readonly size: number;
  readonly offset: number;
  /** Where the records after the directory begin. */
  readonly end: number;
}

/** Every tool takes the last end record. One that does not end the file could hide another. */
function findEnd(source: ByteSource): number {
  const start = Math.max(source.size - Bytes.end - FULL_16, 0);
  const tail = source.read(start, source.size);
  const view = new DataView(tail.buffer, tail.byteOffset, tail.length);
  for (let at = tail.length - 4; at >= 0; at--) {
    if (view.getUint32(at, true) !== Marker.end) continue;
    const end = at + Bytes.end > tail.length ? Infinity : at + Bytes.end + view.getUint16(at + 20, true);
    if (end > tail.length) break;
    if (end < tail.length) throw ambiguous("there are bytes after its end");
    return start + at;
  }
  throw damaged("it has no end record, as when a download is cut short");
}

/** §4.3.14 and §4.3.16. */
function readExtent(fields: Fields, width: 2 | 4, end: number): Extent {
  const [countWidth, sizeWidth] = width === 2 ? ([2, 4] as const) : ([8, 8] as const);
  const disks = [fields.number(width), fields.number(width)];
  const [countHere, count] = [fields.number(countWidth), fields.number(countWidth)];
  if (disks.some((disk) => disk !== 0 && disk !== FULL_16) || countHere !== count)
    throw damaged("it is split over several files");
  return { count, size: fields.number(sizeWidth), offset: fields.number(sizeWidth), end };
}

function zip64Extent(source: ByteSource, narrow: Extent): Extent {
  const at = narrow.end - Bytes.locator;
  const locator = at >= 0 ? Fields.at(source, at, Bytes.locator) : undefined;
  if (locator?.number(4) !== Marker.locator) return narrow;
  const start = at - Bytes.end64;
  const fields = Fields.at(source, start, Bytes.end64);
  // Some tools follow the locator, and others look right before it.
  const isPlain = locator.number(4) === 0 && locator.number(8) === start && locator.number(4) <= 1;
  if (!isPlain || fields.number(4) !== Marker.end64 || fields.number(8) !== Bytes.end64 - 12)
    throw ambiguous("its ZIP64 record is out of place");
  fields.bytes(4);
  const wide = readExtent(fields, 4, start);
  const agrees = (field: keyof Extent, full: number) => [full, wide[field]].includes(narrow[field]);
  if (agrees("count", FULL_16) && agrees("size", FULL_32) && agrees("offset", FULL_32)) return wide;
  throw ambiguous("its two end records disagree");
}

/** §4.3.12. */
function readHeader(fields: Fields): CentralHeader {
  if (fields.number(4) !== Marker.central) throw damaged("its directory is damaged");
  const versionMadeBy = fields.number(2);
  const { nameLength, extraLength, ...shared } = readSharedFields(fields);
  const commentLength = fields.number(2);
  if (![0, FULL_16].includes(fields.number(2))) throw damaged("it is split over several files");
  fields.bytes(2);
  const [attributes, narrowOffset] = [fields.number(4), fields.number(4)];
  const rawName = fields.bytes(nameLength);
  const extras = readExtras(fields.bytes(extraLength));
  const [size, storedSize, offset] = widened([shared.size, shared.storedSize, narrowOffset], extras);
  const comment = fields.bytes(commentLength);
  return { ...shared, versionMadeBy, attributes, rawName, extras, size, storedSize, offset, comment };
}

export function readDirectory(source: ByteSource, limits: Limits): Directory {
  const end = findEnd(source);
  const extent = zip64Extent(source, readExtent(Fields.at(source, end + 4, Bytes.end - 4), 2, end));
  const { count, size, offset } = extent;
  enforceLimit(limits, "containerEntries", count, "The number of entries in the container");
  enforceLimit(limits, "bufferedBytes", size, "The size of the container's directory");
  // Some tools go by the offset, and others count back from the end.
  if (offset + size !== extent.end) throw ambiguous("its directory is not where it says");
  const fields = Fields.at(source, offset, size);
  const headers = Array.from({ length: count }, () => readHeader(fields));
  if (fields.left > 0) throw ambiguous("its directory holds more than it counts");
  return { headers, offset, comment: source.read(end + Bytes.end, source.size) };
}

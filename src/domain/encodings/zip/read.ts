// Reads a ZIP only if a tool that streams it and one that follows its directory would find the same files.

import { equalBytes } from "../../basics/bytes/bytes.ts";
import { type ByteSource, readAll, sliceSource } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { type Limits, limitExceeded } from "../../basics/limits.ts";
import { entryContent } from "./content.ts";
import { readDirectory } from "./directory.ts";
import { dangerOf, firstClash, firstInterchangeable, headerName, nameOf } from "./names.ts";
import {
  ambiguous,
  Bytes,
  type CentralHeader,
  DEFLATED,
  damaged,
  Extra,
  Fields,
  Flag,
  type Header,
  Marker,
  readExtras,
  readSharedFields,
  STORED,
  shownName,
  widened,
} from "./records.ts";

export interface ZipEntry {
  /** A folder's ends in "/". */
  readonly name: string;
  readonly content: ByteSource;
  readonly header: CentralHeader;
  /** Its local header, data and descriptor, for copying. */
  readonly record: ByteSource;
}

export interface Zip {
  /** In the order in which they are stored. */
  readonly entries: readonly ZipEntry[];
  readonly comment: Uint8Array;
}

/** Up to this size, any ratio of compression is accepted. */
const FREE_BYTES = 100 << 20;
const UnixType = { none: 0, folder: 4, file: 8, pipe: 1 } as const;
const DOS_FOLDER_OR_LABEL = 0x18;

export const isFolder = ({ name }: Pick<ZipEntry, "name">): boolean => name.endsWith("/");

export const mostInflatedBytes = (size: number, limits: Limits): number =>
  Math.max(FREE_BYTES, size * limits.containerRatio);

/** §4.3.7. */
function readLocalHeader(source: ByteSource, offset: number): Header & { dataStart: number } {
  const fields = Fields.at(source, offset, Bytes.local);
  if (fields.number(4) !== Marker.local) throw damaged("an entry is not where its directory says");
  const { nameLength, extraLength, ...shared } = readSharedFields(fields);
  const rest = Fields.at(source, offset + Bytes.local, nameLength + extraLength);
  const rawName = rest.bytes(nameLength);
  const extras = readExtras(rest.bytes(extraLength));
  const [size, storedSize] = widened([shared.size, shared.storedSize], extras);
  const dataStart = offset + Bytes.local + nameLength + extraLength;
  return { ...shared, rawName, extras, size, storedSize, dataStart };
}

function agree(local: Header, central: Header): boolean {
  const isDeferred = (local.flags & Flag.descriptor) !== 0;
  const deciding = Flag.encrypted | Flag.descriptor | Flag.patch;
  return (
    equalBytes(local.rawName, central.rawName) &&
    (!local.extras.has(Extra.unicodePath) || nameOf(local) === nameOf(central)) &&
    local.method === central.method &&
    ((local.flags ^ central.flags) & deciding) === 0 &&
    (["crc", "storedSize", "size"] as const).every(
      (field) => local[field] === central[field] || (isDeferred && local[field] === 0),
    )
  );
}

/** §4.3.9: its marker is optional, and its sizes have four bytes or eight. */
function isDescriptor(source: ByteSource, start: number, length: number, header: Header): boolean {
  if (![12, 16, 20, 24].includes(length)) return false;
  const fields = Fields.at(source, start, length);
  if (length % 8 === 0 && fields.number(4) !== Marker.descriptor) return false;
  const width = length > 16 ? 8 : 4;
  return (
    fields.number(4) === header.crc &&
    fields.number(width) === header.storedSize &&
    fields.number(width) === header.size
  );
}

/** `unzip` takes an entry's type from ASi's block (§4.6.1) where the attributes have none. */
function typesIn({ extras }: Header): number[] {
  const mode = extras.get(Extra.unixMode);
  return mode ? [(mode[5] ?? 0) >>> 4] : [];
}

function checkKind(header: CentralHeader, local: Header, name: string): void {
  const { flags, method, attributes, size, storedSize } = header;
  const shown = shownName(name);
  if (flags & (Flag.encrypted | Flag.patch) || (method !== STORED && method !== DEFLATED)) {
    const message = `${shown} in the ZIP is encrypted, or compressed by another method than Deflate. Ask for a container without either.`;
    throw new SealwrightError("unsupported_format", message);
  }
  if (method === STORED && size !== storedSize) throw ambiguous(`${shown} has two sizes`);
  if ([header, local].some(({ extras }) => extras.has(Extra.attributes)))
    throw ambiguous(`${shown} has a second set of attributes`);
  const types = [attributes >>> 28, ...typesIn(header), ...typesIn(local)];
  const isFile = (type: number) => type === UnixType.none || type === UnixType.file || type === UnixType.pipe;
  const fits = isFolder({ name })
    ? size === 0 && types.every((type) => isFile(type) || type === UnixType.folder)
    : types.every(isFile) && !(attributes & DOS_FOLDER_OR_LABEL);
  if (!fits) throw ambiguous(`${shown} is a link, or both a file and a folder`);
}

function readEntry(source: ByteSource, header: CentralHeader, end: number, limits: Limits): ZipEntry {
  const name = nameOf(header);
  const danger = [name, headerName(header)].map((one) => dangerOf(one.replace(/\/$/, ""))).find(Boolean);
  if (danger) throw ambiguous(`the name ${shownName(name)} ${danger}`);
  const local = readLocalHeader(source, header.offset);
  checkKind(header, local, name);
  if (!agree(local, header)) throw ambiguous(`the two headers of ${shownName(name)} disagree`);
  const dataEnd = local.dataStart + header.storedSize;
  if (dataEnd > end) throw ambiguous(`${shownName(name)} overlaps what follows it`);
  if (
    !(header.flags & Flag.descriptor ? isDescriptor(source, dataEnd, end - dataEnd, header) : dataEnd === end)
  )
    throw ambiguous(`what follows ${shownName(name)} is not in its directory`);
  const content = entryContent(header, name, sliceSource(source, local.dataStart, dataEnd), limits);
  // Nobody else reads a folder's data, which could hide an entry.
  if (isFolder({ name })) readAll(content);
  return { name, content, header, record: sliceSource(source, header.offset, end) };
}

export function readZip(source: ByteSource, limits: Limits): Zip {
  const directory = readDirectory(source, limits);
  const headers = directory.headers.toSorted((a, b) => a.offset - b.offset);
  if ((headers[0] ?? directory).offset !== 0) throw ambiguous("there are bytes before its first entry");
  if (headers.reduce((sum, { size }) => sum + size, 0) > mostInflatedBytes(source.size, limits))
    throw limitExceeded(limits, "containerRatio", "The container's ratio of compression");
  const entries = headers.map((header, at) =>
    readEntry(source, header, (headers[at + 1] ?? directory).offset, limits),
  );
  const clash = firstClash(entries.map(({ name }) => name)) ?? firstClash(headers.map(headerName));
  if (clash !== undefined) throw ambiguous(`the name ${shownName(clash)} is there twice`);
  const unsure = firstInterchangeable(headers);
  if (unsure !== undefined)
    throw ambiguous(`${shownName(unsure)} is not named in UTF-8, and could be taken for another file`);
  return { entries, comment: directory.comment };
}

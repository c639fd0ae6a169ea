// A new container, with no signature yet.

import { utf8 } from "../../basics/bytes/bytes.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { enforceLimit, type Limits } from "../../basics/limits.ts";
import { dangerOf, firstClash, folded } from "../../encodings/zip/names.ts";
import type { ZipEntry } from "../../encodings/zip/read.ts";
import { shownName } from "../../encodings/zip/records.ts";
import { newEntry, writeZip } from "../../encodings/zip/write.ts";
import { FILE_LIST, isInMetaFolder } from "./container.ts";
import { containerType, type Kind } from "./description.ts";
import { writeFileList } from "./manifests.ts";
import { typeByName } from "./media-types.ts";

export type NamedSources = readonly (readonly [name: string, content: ByteSource])[];

const MOST_NAME_BYTES = 1024;

function faultOf(name: string): string | undefined {
  if (utf8(name).length > MOST_NAME_BYTES) return `is longer than ${MOST_NAME_BYTES} bytes`;
  const isReserved = /^mimetype(?:\/|$)/.test(folded(name)) || isInMetaFolder(folded(name));
  return dangerOf(name) ?? (isReserved ? "is the container's own" : undefined);
}

export function checkNames(names: readonly string[]): void {
  const refuse = (name: string, fault: string) => {
    const message = `The name ${shownName(name)} ${fault}, so a container cannot hold it. Rename the file.`;
    throw new SealwrightError("invalid_argument", message);
  };
  if (names.length === 0)
    throw new SealwrightError("invalid_argument", "A container needs a file. Give one.");
  for (const name of names) {
    const fault = faultOf(name);
    if (fault) refuse(name, fault);
  }
  const clash = firstClash(names);
  if (clash !== undefined) refuse(clash, "is that of another file or folder, where case does not count");
}

async function entriesOf(files: NamedSources): Promise<ZipEntry[]> {
  const entries: ZipEntry[] = [];
  for (const [name, content] of files) entries.push(await newEntry(name, content));
  return entries;
}

export async function createContainer(kind: Kind, files: NamedSources, limits: Limits): Promise<ByteSource> {
  const names = files.map(([name]) => name);
  enforceLimit(limits, "containerEntries", names.length + 2, "The number of entries in the container");
  checkNames(names);
  // EN 319 162-1 §A.1: first, stored, and with no extra field.
  const type = await newEntry("mimetype", utf8(containerType(kind)));
  const entries = await entriesOf(files);
  if (kind === "e") {
    const list = writeFileList(names.map((name) => ({ name, mimeType: typeByName(name) })));
    return writeZip([type, ...entries, await newEntry(FILE_LIST, list)]);
  }
  // ASiC-S holds one file, which may be a ZIP of several.
  const isSingle = entries.length === 1 && !names[0]?.includes("/");
  return writeZip([type, ...(isSingle ? entries : [await newEntry("package.zip", writeZip(entries))])]);
}

import { randomUUID } from "node:crypto";
import { mkdir, stat } from "node:fs/promises";
import { join } from "node:path";
import type { TrustListSource, Unwritten } from "../../../ports/trust-list-source.ts";
import { errnoOf, unreadable, unwritable } from "./file-errors.ts";
import { readWholeFile } from "./file-source.ts";
import { writeAtomically } from "./write-atomically.ts";

async function revisionOf(path: string): Promise<string | undefined> {
  try {
    const { ino, mtimeMs, size } = await stat(path);
    return `${ino} ${mtimeMs} ${size}`;
  } catch (error) {
    if (errnoOf(error) === "ENOENT" || errnoOf(error) === "ENOTDIR") return undefined;
    throw unreadable(path, error);
  }
}

function shareable(bytes: Uint8Array): Uint8Array {
  const copy = new Uint8Array(new SharedArrayBuffer(bytes.length));
  copy.set(bytes);
  return copy;
}

/** The folder that keeps trusted lists and bundles. */
export function trustCache(folder: string): Omit<TrustListSource, "download"> {
  const location = (name: string) => join(folder, name);
  const unwritten = new Map<string, Unwritten>();

  async function current(name: string): Promise<{ revision: string | undefined; content?: Uint8Array }> {
    const [revision, held] = [await revisionOf(location(name)), unwritten.get(name)];
    return held && held.replaces === revision ? held : { revision };
  }

  return {
    location,
    unwritten,
    revision: async (name) => (await current(name)).revision,
    read: async (name) => (await current(name)).content?.slice() ?? readWholeFile(location(name)),
    async write(name, content) {
      try {
        await mkdir(folder, { recursive: true }).catch((error: unknown) => {
          throw unwritable(folder, error);
        });
        await writeAtomically(location(name), content);
      } catch (error) {
        const replaces = await revisionOf(location(name)).catch(() => undefined);
        unwritten.set(name, { revision: randomUUID(), replaces, content: shareable(content) });
        throw error;
      }
    },
  };
}

import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { type FileHandle, link, open, realpath, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import type { ByteSource } from "../../domain/bytes/source.ts";
import { unwritable } from "./file-errors.ts";

export interface WriteOptions {
  /** For a new file. One that is replaced keeps its own. */
  readonly mode?: number | undefined;
  /** Fail rather than replace a file. */
  readonly exclusive?: boolean | undefined;
}

/** Flushing as the file grows keeps the disk busy beside the copy, instead of after it. */
const FLUSH_BYTES = 64 << 20;

const unfinished = new Set<string>();

/** For a process that is being interrupted. */
export function removeUnfinishedFiles(): void {
  for (const path of unfinished) rmSync(path, { force: true });
}

type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

function chunksOf(content: ByteSource | Uint8Array | string | AsyncIterable<Uint8Array>): Chunks {
  if (typeof content === "string") return [Buffer.from(content)];
  if (content instanceof Uint8Array) return [content];
  return "chunks" in content ? content.chunks(0, content.size) : content;
}

async function writeAll(file: FileHandle, source: Chunks, flush: boolean): Promise<void> {
  let unflushed = 0;
  let flushing: Promise<void> | undefined;
  for await (const chunk of source) {
    for (let done = 0; done < chunk.length; )
      done += (await file.write(chunk, done, Math.min(chunk.length - done, 1 << 30))).bytesWritten;
    unflushed += chunk.length;
    if (!flush || unflushed < FLUSH_BYTES) continue;
    unflushed = 0;
    flushing = Promise.all([flushing, file.datasync()]).then(() => {});
    flushing.catch(() => {});
  }
  await flushing;
  if (flush) await file.sync();
}

async function writeTo(
  path: string,
  flags: string,
  mode: number | undefined,
  source: Chunks,
  flush: boolean,
) {
  const file = await open(path, flags, mode);
  try {
    await writeAll(file, source, flush);
  } finally {
    await file.close();
  }
}

/** The rename itself survives a power cut only once its folder is flushed. Windows cannot open folders. */
async function flushFolder(folder: string): Promise<void> {
  const handle = await open(folder, "r").catch(() => undefined);
  await handle?.sync().catch(() => {});
  await handle?.close();
}

/** Writes beside the target and renames, so that the file appears whole or not at all. */
export async function writeAtomically(
  path: string,
  content: Parameters<typeof chunksOf>[0],
  options: WriteOptions = {},
) {
  const source = chunksOf(content);
  const existing = await stat(path).catch(() => undefined);
  const target = existing?.isFile() ? await realpath(path) : path;
  const temporary = join(
    dirname(target),
    `.${basename(target).slice(0, 48)}.${randomBytes(6).toString("hex")}.tmp`,
  );
  try {
    // A device or a pipe, such as /dev/stdout, must not be replaced by a file.
    if (existing && !existing.isFile()) return await writeTo(path, "w", undefined, source, false);
    unfinished.add(temporary);
    await writeTo(temporary, "wx", existing ? existing.mode & 0o777 : options.mode, source, true);
    await (options.exclusive ? link(temporary, target) : rename(temporary, target));
    await flushFolder(dirname(target));
  } catch (error) {
    throw unwritable(path, error);
  } finally {
    await rm(temporary, { force: true }).catch(() => {});
    unfinished.delete(temporary);
  }
}

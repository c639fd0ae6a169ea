import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { type FileHandle, link, mkdir, open, realpath, rm, rmdir } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { dangerOf } from "../../../domain/encodings/zip/names.ts";
import { shownName } from "../../../domain/encodings/zip/records.ts";
import { errnoOf, unwritable } from "./file-errors.ts";
import type { FileSource } from "./file-source.ts";
import { flushFolder } from "./flush-folder.ts";
import { renameWhenFree } from "./rename.ts";
import { statOf } from "./stat.ts";

export interface WriteOptions {
  /** For a new file. One that is replaced keeps its own. */
  readonly mode?: number | undefined;
  /** Fail rather than replace a file. */
  readonly exclusive?: boolean | undefined;
  /** A file with which the content, a ByteSource, begins. The system copies that in half the time that we can. */
  readonly startsWith?: FileSource | undefined;
  /** Closes what the content was read from, which may be the target: Windows replaces no file that is open. */
  readonly release?: (() => void) | undefined;
}

/** Flushing as the file grows keeps the disk busy beside the copy, instead of after it. */
const FLUSH_BYTES = 64 << 20;
const ONE_WRITE_BYTES = 256 << 10;

const unfinished = new Set<string>();

/** For a process that is being interrupted. */
export function removeUnfinishedFiles(): void {
  for (const path of unfinished) rmSync(path, { force: true, recursive: true });
}

type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

type Content = ByteSource | Uint8Array | string | AsyncIterable<Uint8Array>;

/** A result is made of several pieces, and each write is a trip to another thread. */
async function* inOnePiece(chunks: Chunks): AsyncIterable<Uint8Array> {
  const copies: Buffer[] = [];
  for await (const chunk of chunks) copies.push(Buffer.from(chunk));
  yield Buffer.concat(copies);
}

function chunksOf(content: Content, from = 0): Chunks {
  if (typeof content === "string") return [Buffer.from(content)];
  if (content instanceof Uint8Array) return [content];
  if (!("chunks" in content)) return content;
  const chunks = content.chunks(from, content.size);
  return content.size <= ONE_WRITE_BYTES ? inOnePiece(chunks) : chunks;
}

/** `start` is null for a device or a pipe, which has no positions and cannot be flushed. */
async function writeAll(file: FileHandle, source: Chunks, start: number | null): Promise<void> {
  const flush = start !== null;
  let written = 0;
  let unflushed = 0;
  let flushing: Promise<void> | undefined;
  for await (const chunk of source) {
    for (let done = 0; done < chunk.length; ) {
      const position = flush ? start + written + done : null;
      done += (await file.write(chunk, done, Math.min(chunk.length - done, 1 << 30), position)).bytesWritten;
    }
    written += chunk.length;
    unflushed += chunk.length;
    if (!flush || unflushed < FLUSH_BYTES) continue;
    unflushed = 0;
    flushing = Promise.all([flushing, file.datasync()]).then(() => {});
    flushing.catch(() => {});
  }
  await flushing;
  if (flush) await file.sync();
}

/** Fills a new file with a copy of `start` if it can, and returns its size then. */
async function copyInto(file: FileHandle, path: string, start: FileSource | undefined): Promise<number> {
  if (!start?.copyTo) return 0;
  const { mode, uid, gid } = await file.stat();
  const copied = await start.copyTo(path);
  // A copy takes on the owner and the permissions of its original.
  const now = await file.stat();
  if (now.uid !== uid || now.gid !== gid) await file.chown(uid, gid);
  if (now.mode !== mode) await file.chmod(mode);
  if (copied && now.size === start.size) return start.size;
  await file.truncate(0);
  return 0;
}

async function withOpen(
  path: string,
  flags: string,
  mode: number | undefined,
  work: (file: FileHandle) => Promise<void>,
) {
  const file = await open(path, flags, mode);
  try {
    await work(file);
  } finally {
    await file.close();
  }
}

const temporaryBeside = (target: string) =>
  join(dirname(target), `.${basename(target).slice(0, 48)}.${randomBytes(6).toString("hex")}.tmp`);

/** Writes beside the target and renames, so that the file appears whole or not at all. */
export async function writeAtomically(path: string, content: Content, options: WriteOptions = {}) {
  const existing = statOf(path);
  const target = existing?.isFile() ? await realpath(path) : path;
  const temporary = temporaryBeside(target);
  try {
    // A device or a pipe, such as /dev/stdout, must not be replaced by a file.
    if (existing && !existing.isFile())
      return await withOpen(path, "w", undefined, (file) => writeAll(file, chunksOf(content), null));
    unfinished.add(temporary);
    // Not for appending, since Windows cannot truncate through such a handle.
    await withOpen(temporary, "wx", existing ? Number(existing.mode) & 0o777 : options.mode, async (file) => {
      const copied = await copyInto(file, temporary, options.startsWith);
      await writeAll(file, chunksOf(content, copied), copied);
    });
    options.release?.();
    await (options.exclusive ? link(temporary, target) : renameWhenFree(temporary, target));
    if (!options.exclusive) unfinished.delete(temporary);
    await flushFolder(dirname(target));
  } catch (error) {
    throw unwritable(path, error);
  } finally {
    if (unfinished.has(temporary)) await rm(temporary, { force: true }).catch(() => {});
    unfinished.delete(temporary);
  }
}

/** On Windows these name a device, or a hidden stream of another file. */
const NOT_FOR_WINDOWS = /[:<>"|?*]|(?:^|\/)(?:con|prn|aux|nul|com\d|lpt\d) *(?:[./]|$)/i;

function checkName(name: string): void {
  if (!dangerOf(name) && !(process.platform === "win32" && NOT_FOR_WINDOWS.test(name))) return;
  const message = `No file can be named ${shownName(name)} here. Read it with the library, or on another system.`;
  throw new SealwrightError("output_unwritable", message);
}

/** The folder appears whole or not at all. It must be new or empty, so that no other file passes for one of these. */
export async function writeFolder(path: string, files: readonly (readonly [name: string, ByteSource])[]) {
  const target = resolve(path);
  const temporary = temporaryBeside(target);
  try {
    for (const [name] of files) checkName(name);
    unfinished.add(temporary);
    // An empty folder that is replaced may have been made private for these files.
    const existing = statOf(target);
    await mkdir(temporary, { mode: existing?.isDirectory() ? Number(existing.mode) & 0o777 : 0o777 });
    for (const [name, content] of files) {
      await mkdir(dirname(join(temporary, name)), { recursive: true });
      await withOpen(join(temporary, name), "wx", undefined, (file) => writeAll(file, chunksOf(content), 0));
    }
    await rmdir(target).catch((error: unknown) => {
      if (errnoOf(error) === "ENOENT") return;
      throw ["ENOTEMPTY", "ENOTDIR"].includes(errnoOf(error) ?? "") ? { code: "EEXIST" } : error;
    });
    await renameWhenFree(temporary, target);
    await flushFolder(dirname(target));
  } catch (error) {
    throw unwritable(path, error);
  } finally {
    await rm(temporary, { force: true, recursive: true }).catch(() => {});
    unfinished.delete(temporary);
  }
}

import {
  closeSync,
  constants,
  copyFile,
  fstatSync,
  openSync,
  read,
  readFileSync,
  readSync,
  type Stats,
  statSync,
} from "node:fs";
import { promisify } from "node:util";
import { type ByteSource, memorySource } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { unreadable } from "./file-errors.ts";

/** Files up to this size are read whole, which is quicker than seeking in them. */
export const WHOLE_BYTES = 4 << 20;
const WINDOW_BYTES = 64 << 10;
const CHUNK_BYTES = 1 << 20;
const IDENTITY = ["dev", "ino", "size", "mtimeMs", "ctimeMs"] as const;

/**
 * A file as a {@link ByteSource}. It fails with `input_unreadable` if the file changes while it is open.
 *
 * @example
 * const file = openFile("scan.pdf");
 * const report = await sw.inspect(file).finally(() => file.close());
 */
export interface FileSource extends ByteSource {
  close(): void;
  /**
   * Has the system copy the file over `target`. False if it could not, or if the file is no longer the same.
   * @internal
   */
  copyTo?(target: string): Promise<boolean>;
  /** Of a spooled file, which other threads may read through it. @internal */
  readonly descriptor?: number;
  /** Throws if the file at its path is no longer what was read. @internal */
  checkUnchanged?(): void;
}

export function readWholeFile(path: string): Uint8Array {
  try {
    const buffer = readFileSync(path);
    return new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.length);
  } catch (error) {
    throw unreadable(path, error);
  }
}

export const changedError = (path: string) =>
  new SealwrightError(
    "input_unreadable",
    `${path} was changed or closed while it was being read. Try again when it is complete.`,
    { path },
  );

function checkUnchanged(path: string, opened: Stats): void {
  const now = opened.isFile() ? statSync(path, { throwIfNoEntry: false }) : undefined;
  if (now && (now.size !== opened.size || now.mtimeMs !== opened.mtimeMs)) throw changedError(path);
}

export function largeFile(path: string, descriptor: number, opened: Stats): FileSource {
  const { size, mtimeMs } = opened;
  let open = true;
  let window: { start: number; bytes: Uint8Array } = { start: 0, bytes: new Uint8Array() };
  const changed = () => changedError(path);

  function readExactly(start: number, end: number): Uint8Array {
    const bytes = new Uint8Array(end - start);
    try {
      for (let done = 0; done < bytes.length; ) {
        const count = open
          ? readSync(descriptor, bytes, done, Math.min(bytes.length - done, 1 << 30), start + done)
          : 0;
        if (count === 0) throw changed();
        done += count;
      }
    } catch (error) {
      throw unreadable(path, error);
    }
    return bytes;
  }

  async function readInto(buffer: Uint8Array, start: number, end: number): Promise<Uint8Array> {
    if (!open) throw changed();
    const { bytesRead } = await promisify(read)(
      descriptor,
      buffer,
      0,
      Math.min(buffer.length, end - start),
      start,
    ).catch((error) => {
      throw unreadable(path, error);
    });
    if (bytesRead === 0) throw changed();
    return buffer.subarray(0, bytesRead);
  }

  return {
    size,
    read(from, to) {
      const start = Math.min(Math.max(from, 0), size);
      const end = Math.min(Math.max(to, start), size);
      if (end - start > WINDOW_BYTES) return readExactly(start, end);
      if (start < window.start || end > window.start + window.bytes.length) {
        window = { start, bytes: readExactly(start, Math.min(start + WINDOW_BYTES, size)) };
      }
      return window.bytes.subarray(start - window.start, end - window.start);
    },
    /** Two buffers take turns, so the next chunk is being read while this one is hashed or written. */
    async *chunks(from, to) {
      const end = Math.min(to, size);
      let at = Math.max(from, 0);
      if (at >= end) return;
      const buffers = [0, 1].map(() => new Uint8Array(Math.min(CHUNK_BYTES, end - at)));
      let next: Promise<Uint8Array> | undefined = readInto(buffers[0] as Uint8Array, at, end);
      for (let turn = 1; next; turn ^= 1) {
        const chunk: Uint8Array = await next;
        at += chunk.length;
        next = at < end ? readInto(buffers[turn] as Uint8Array, at, end) : undefined;
        // If the consumer stops here, nobody awaits the read that is under way.
        next?.catch(() => {});
        yield chunk;
      }
      // A signature is hashed in one pass and copied in another: both must see the same bytes.
      const now = open ? fstatSync(descriptor) : undefined;
      if (now?.size !== size || now.mtimeMs !== mtimeMs) throw changed();
    },
    checkUnchanged: () => checkUnchanged(path, opened),
    async copyTo(target) {
      try {
        await promisify(copyFile)(path, target, constants.COPYFILE_FICLONE);
        const now = statSync(path);
        return IDENTITY.every((fact) => now[fact] === opened[fact]);
      } catch {
        return false;
      }
    },
    close() {
      if (open) closeSync(descriptor);
      open = false;
    },
  };
}

/**
 * Opens a file for reading in pieces, so that its size does not matter.
 *
 * @example
 * const payload = openFile("backup.tar");
 * await sw.cms.verify(signature, { payload }).finally(() => payload.close());
 */
export function openFile(path: string): FileSource {
  let descriptor: number | undefined;
  let source: FileSource | undefined;
  try {
    descriptor = openSync(path, "r");
    const stats = fstatSync(descriptor);
    // Pipes cannot seek, so they are read whole too.
    if (!stats.isFile() || stats.size <= WHOLE_BYTES) {
      const whole = memorySource(readFileSync(descriptor));
      return { ...whole, checkUnchanged: () => checkUnchanged(path, stats), close() {} };
    }
    source = largeFile(path, descriptor, stats);
    return source;
  } catch (error) {
    throw unreadable(path, error);
  } finally {
    if (!source && descriptor !== undefined) closeSync(descriptor);
  }
}

import { randomUUID } from "node:crypto";
import { closeSync, fstatSync, openSync, unlinkSync, writeFile } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { memorySource } from "../../../domain/basics/bytes/source.ts";
import { unwritable } from "./file-errors.ts";
import { type FileSource, largeFile, WHOLE_BYTES } from "./file-source.ts";

/** A private file that loses its name before anything is written, so a process that is killed leaves nothing behind. */
export function openNameless(folder: string): number {
  try {
    const path = join(folder, `sealwright-${randomUUID()}`);
    const descriptor = openSync(path, "wx+", 0o600);
    unlinkSync(path);
    return descriptor;
  } catch (error) {
    throw unwritable(folder, error);
  }
}

export function spooledAt(descriptor: number): FileSource {
  const { size, read, chunks, close } = largeFile("The spooled input", descriptor, fstatSync(descriptor));
  return { size, read, chunks, close, descriptor };
}

/** Keeps what can be read only once: in memory while it is small, and then in a file without a name. */
export class Spool {
  size = 0;
  readonly #folder: string;
  readonly #held: Uint8Array[] = [];
  #descriptor: number | undefined;

  constructor(folder = tmpdir()) {
    this.#folder = folder;
  }

  get isOnDisk(): boolean {
    return this.size > WHOLE_BYTES;
  }

  /** Wait for what it returns before the next call. */
  add(chunk: Uint8Array): Promise<void> | undefined {
    this.size += chunk.length;
    this.#held.push(chunk);
    return this.isOnDisk ? this.#flush() : undefined;
  }

  async #flush(): Promise<void> {
    try {
      this.#descriptor ??= openNameless(this.#folder);
      await promisify(writeFile)(this.#descriptor, Buffer.concat(this.#held.splice(0)));
    } catch (error) {
      throw unwritable(this.#folder, error);
    }
  }

  /** All that was added. It is the source that must be closed from then on. */
  finish(): FileSource {
    const descriptor = this.#descriptor;
    if (descriptor === undefined) return { ...memorySource(Buffer.concat(this.#held.splice(0))), close() {} };
    const source = spooledAt(descriptor);
    this.#descriptor = undefined;
    return source;
  }

  discard(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }
}

/** `onChunk` may throw, to keep a limit. */
export async function spooled(
  stream: AsyncIterable<Uint8Array>,
  spool = new Spool(),
  onChunk?: (bytes: number, spool: Spool) => void,
): Promise<FileSource> {
  try {
    for await (const chunk of stream) {
      await spool.add(chunk);
      onChunk?.(chunk.length, spool);
    }
    return spool.finish();
  } finally {
    spool.discard();
  }
}

import { createReadStream } from "node:fs";
import { unreadable } from "./file-errors.ts";
import { type FileSource, openFile } from "./file-source.ts";
import { spooled } from "./spool.ts";
import { statOf } from "./stat.ts";

/** Opening these by name fails when the parent process has passed a socket. */
export const isStandardInput = (path: string): boolean =>
  /^\/(?:dev\/stdin|(?:dev|proc\/self)\/fd\/0)$/.test(path);

/** Whether a path can be read only once: a pipe, a FIFO, a terminal or standard input. */
export function isPipe(path: string): boolean {
  const stats = statOf(path);
  return isStandardInput(path) || (stats !== undefined && !stats.isFile() && !stats.isDirectory());
}

/** Like `openFile`, but a pipe is spooled, without blocking and whatever its size. */
export async function openInput(path: string): Promise<FileSource> {
  if (!isPipe(path)) return openFile(path);
  return spooled(isStandardInput(path) ? process.stdin : createReadStream(path)).catch((error: unknown) => {
    throw unreadable(path, error);
  });
}

export async function withFile<T>(path: string, work: (file: FileSource) => Promise<T>): Promise<T> {
  const file = await openInput(path);
  try {
    return await work(file);
  } finally {
    file.close();
  }
}

import { mkdir, rmdir, stat } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { errnoOf, unwritable } from "./file-errors.ts";

const WAIT_MS = 15_000;

/**
 * Runs `work` while no other process that uses this function changes `path`. A lock left by a crash is
 * never broken unasked: two writers at once could lose a key.
 */
export async function withFileLock<T>(path: string, work: () => Promise<T>): Promise<T> {
  const lock = `${path}.lock`;
  for (;;) {
    try {
      await mkdir(lock);
      break;
    } catch (error) {
      if (errnoOf(error) !== "EEXIST") throw unwritable(lock, error);
    }
    const held = await stat(lock).catch(() => undefined);
    if (held && Math.abs(Date.now() - held.mtimeMs) > WAIT_MS) {
      throw new SealwrightError(
        "token_busy",
        `${path} is locked. If no other Sealwright is changing it, remove ${lock}.`,
        { lock },
      );
    }
    await sleep(5 + Math.random() * 20);
  }
  try {
    return await work();
  } finally {
    await rmdir(lock);
  }
}

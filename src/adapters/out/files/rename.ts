import { rename } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { errnoOf } from "./file-errors.ts";

const LOCKED = ["EPERM", "EACCES", "EBUSY"];
const PAUSES_MS = [10, 30, 100, 300, 600, 1000, 1000, 2000];

/** On Windows a virus scanner or an indexer opens each new file for a moment, and nobody can rename it meanwhile. */
export async function renameWhenFree(from: string, to: string): Promise<void> {
  for (const pause of process.platform === "win32" ? PAUSES_MS : []) {
    try {
      return await rename(from, to);
    } catch (error) {
      if (!LOCKED.includes(errnoOf(error) ?? "")) throw error;
    }
    await sleep(pause);
  }
  await rename(from, to);
}

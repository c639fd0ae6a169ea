import { open } from "node:fs/promises";
import { setImmediate as nextTurn } from "node:timers/promises";

/** By folder: the flush that has not begun yet, and so covers every rename made until now. */
const due = new Map<string, Promise<void>>();

async function flushSoon(folder: string): Promise<void> {
  await nextTurn();
  // Windows cannot open folders.
  const handle = await open(folder, "r").catch(() => undefined);
  due.delete(folder);
  await handle?.sync().catch(() => {});
  await handle?.close();
}

/** A rename survives a power cut only once its folder is flushed. Files that finish together share one flush. */
export function flushFolder(folder: string): Promise<void> {
  const flush = due.get(folder) ?? flushSoon(folder);
  due.set(folder, flush);
  return flush;
}

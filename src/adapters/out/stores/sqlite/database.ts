import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type Libsql from "libsql";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { errnoOf } from "../../files/file-errors.ts";

export type Database = Libsql.Database;

const BUSY_WAIT_MS = 30_000;

const isBusy = (error: unknown) =>
  /BUSY|LOCKED/.test(errnoOf(error) ?? "") || /is locked/.test((error as Error).message);

/** SQLite's own busy timeout would block the event loop, so waiting for another process is done here. */
export async function whenFree<T>(work: () => T): Promise<T> {
  for (const deadline = performance.now() + BUSY_WAIT_MS; ; await sleep(1 + Math.random() * 4)) {
    try {
      return work();
    } catch (error) {
      if (!isBusy(error) || performance.now() > deadline) throw error;
    }
  }
}

/** Takes the write lock first. It starts on the next turn of the event loop, so that concurrent callers can join. */
export async function transaction<T>(database: Database, work: () => T): Promise<T> {
  await nextTurn();
  return whenFree(() => {
    database.exec("BEGIN IMMEDIATE");
    try {
      const result = work();
      database.exec("COMMIT");
      return result;
    } catch (error) {
      if (database.inTransaction) database.exec("ROLLBACK");
      throw error;
    }
  });
}

/** In WAL mode with full synchronization, a commit has reached the disk when it returns. */
export async function openDatabase(path: string): Promise<Database> {
  const { default: Sqlite } = await import("libsql").catch((cause: unknown) => {
    const message =
      "SQLite needs the native package libsql, which could not be loaded. In a bundle, mark it external (--external:libsql) and install it beside the bundle.";
    throw new SealwrightError("dependency_missing", message, { package: "libsql" }, { cause });
  });
  const database = new Sqlite(path, { timeout: 0 });
  await whenFree(() =>
    database.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON"),
  );
  return database;
}

import type { AuditStore } from "../../../../ports/audit-store.ts";
import { asBuffer } from "../../buffers.ts";
import {
  auditSchema,
  checkSchemaVersion,
  entryFromRow,
  headFromRow,
  INSERT_ENTRIES,
  SELECT_ENTRIES,
  SELECT_HEAD,
  SELECT_VERSION,
  unavailable,
} from "../audit-rows.ts";
import { openDatabase, transaction, whenFree } from "./database.ts";

// Only a key of the type INTEGER is the row's own id.
const SCHEMA = auditSchema({ seq: "INTEGER", format: "INTEGER", bytes: "BLOB" });

async function connect(path: string): Promise<AuditStore> {
  const database = await openDatabase(path);
  const rows = (sql: string) => {
    const statement = database.prepare(sql).raw(true);
    return (...values: unknown[]) => statement.all(values) as unknown[][];
  };
  // A log that exists is opened without a write, so that it can be checked even on a full disk.
  const exists = await whenFree(
    () => rows("SELECT 1 FROM sqlite_master WHERE name = 'audit_schema'")().length > 0,
  );
  if (!exists) await transaction(database, () => database.exec(SCHEMA));
  checkSchemaVersion(await whenFree(() => rows(SELECT_VERSION)()[0]?.[0]));
  const last = rows(SELECT_HEAD);
  const page = rows(`${SELECT_ENTRIES} WHERE seq > ? ORDER BY seq LIMIT ?`);
  const insert = database.prepare(`${INSERT_ENTRIES} VALUES (?, ?, ?, ?, ?, ?)`);
  const failed = (error: unknown) => Promise.reject(unavailable(path, error));
  return {
    append: (extend) =>
      transaction(database, () => {
        for (const { seq, format, time, prevHash, hash, payload } of extend(headFromRow(last()[0]))) {
          insert.run([seq, format, time, asBuffer(prevHash), asBuffer(hash), asBuffer(payload)]);
        }
      }).catch(failed),
    head: () => whenFree(() => headFromRow(last()[0])).catch(failed),
    read: (after, limit) =>
      whenFree(() => page(after ?? -Number.MAX_VALUE, limit).map(entryFromRow)).catch(failed),
    async close() {
      // Closing is deferred until statements are collected, so the log is made one file here.
      try {
        database.exec("PRAGMA wal_checkpoint(TRUNCATE)");
      } catch {
        // Another process has it open, or the disk is full; the entries are safe in the WAL.
      }
      database.close();
    },
  };
}

export const sqliteAuditStore = (path: string): Promise<AuditStore> =>
  connect(path).catch((error: unknown) => Promise.reject(unavailable(path, error)));

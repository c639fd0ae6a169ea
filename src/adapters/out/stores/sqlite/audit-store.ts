import type { AuditStore } from "../../../../ports/audit-store.ts";
import { asBuffer } from "../../buffers.ts";
import { checkSchemaVersion, entryFromRow, headFromRow, SCHEMA_VERSION, unavailable } from "../audit-rows.ts";
import { openDatabase, transaction, whenFree } from "./database.ts";

const SCHEMA = `
  CREATE TABLE IF NOT EXISTS audit_entries (
    seq INTEGER PRIMARY KEY, format INTEGER NOT NULL, time TEXT NOT NULL,
    prev_hash BLOB NOT NULL, hash BLOB NOT NULL, payload BLOB NOT NULL
  );
  CREATE TABLE IF NOT EXISTS audit_schema (version INTEGER NOT NULL);
  INSERT INTO audit_schema SELECT ${SCHEMA_VERSION} WHERE NOT EXISTS (SELECT 1 FROM audit_schema)`;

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
  checkSchemaVersion(await whenFree(() => rows("SELECT version FROM audit_schema")()[0]?.[0]));
  const last = rows("SELECT seq, hash FROM audit_entries ORDER BY seq DESC LIMIT 1");
  const page = rows(
    "SELECT seq, format, time, prev_hash, hash, payload FROM audit_entries WHERE seq > ? ORDER BY seq LIMIT ?",
  );
  const insert = database.prepare(
    "INSERT INTO audit_entries (seq, format, time, prev_hash, hash, payload) VALUES (?, ?, ?, ?, ?, ?)",
  );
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

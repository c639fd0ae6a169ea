import { closeSync, existsSync, openSync } from "node:fs";
import type { IdentityStore } from "../../../../ports/identity-store.ts";
import { bound, SCHEMA, type Sql, storeFailure } from "../identity-tables/sql.ts";
import { storeOn } from "../identity-tables/store.ts";
import { type Database, openDatabase, transaction, whenFree } from "./database.ts";

function sqlOn(database: Database, failed: (error: unknown) => Promise<never>): Sql {
  const statements = new Map<string, ReturnType<Database["prepare"]>>();
  const prepared = (text: string) => {
    const statement = statements.get(text) ?? database.prepare(text.replaceAll("$", "?"));
    statements.set(text, statement);
    return statement;
  };
  return {
    rows<Row>(...[text, ...values]: Parameters<Sql["rows"]>) {
      const all = () => prepared(text).all(bound(values)) as Row[];
      return (text.startsWith("SELECT") ? whenFree(all) : transaction(database, all)).catch(failed);
    },
    run: (...list) =>
      transaction(database, () => {
        for (const [text, ...values] of list) prepared(text).run(bound(values));
      }).catch(failed),
    close: async () => void database.close(),
  };
}

async function connect(path: string, failed: (error: unknown) => Promise<never>): Promise<IdentityStore> {
  // It holds signed documents for replay. SQLite gives its journal the same permissions.
  // Only a new file is touched: closing a descriptor drops the locks that this process has on the file.
  if (!existsSync(path)) closeSync(openSync(path, "a", 0o600));
  const database = await openDatabase(path);
  const sql = sqlOn(database, failed);
  return storeOn(sql, async () => {
    database.exec("PRAGMA foreign_keys = ON; PRAGMA secure_delete = FAST");
    const found = await sql.rows("SELECT 1 FROM sqlite_master WHERE name = 'service_schema'");
    if (found.length === 0) await transaction(database, () => database.exec(SCHEMA));
  });
}

export function sqliteIdentityStore(path: string): Promise<IdentityStore> {
  const failed = (error: unknown) => Promise.reject(storeFailure(path, error));
  return connect(path, failed).catch(failed);
}

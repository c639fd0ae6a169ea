import type { IdentityStore } from "../../../../ports/identity-store.ts";
import { bound, SCHEMA, type Sql, storeFailure } from "../identity-tables/sql.ts";
import { storeOn } from "../identity-tables/store.ts";
import { describeUrl, exclusively, openPool } from "./pool.ts";

/** "SWSV". */
const CHANGE_LOCK = 0x5357_5356;

export async function postgresIdentityStore(url: string): Promise<IdentityStore> {
  const failed = (error: unknown) => Promise.reject(storeFailure(describeUrl(url), error));
  const pool = await openPool(url).catch(failed);
  const sql: Sql = {
    rows: (text, ...values) => pool.query(text, bound(values)).then(({ rows }) => rows, failed),
    async run(...statements) {
      const [only] = statements;
      if (only && statements.length === 1) return void (await sql.rows(...only));
      await exclusively(pool, CHANGE_LOCK, async (client) => {
        for (const [text, ...values] of statements) await client.query(text, bound(values));
      }).catch(failed);
    },
    close: () => pool.end(),
  };
  return storeOn(sql, async () => {
    // Checked first, so that a role that may not create tables can use those that exist.
    const [found] = await sql.rows<{ name: string | null }>("SELECT to_regclass('service_schema') AS name");
    if (!found?.name) await exclusively(pool, CHANGE_LOCK, (client) => client.query(SCHEMA)).catch(failed);
  });
}

import type { Pool, PoolClient } from "pg";
import type { AuditStore } from "../../../../ports/audit-store.ts";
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
import { describeUrl, exclusively, openPool } from "./pool.ts";

/** "SWAU". */
const APPEND_LOCK = 0x5357_4155;

const SCHEMA = auditSchema({ seq: "BIGINT", format: "SMALLINT", bytes: "BYTEA" });

const PAGE = `${SELECT_ENTRIES} WHERE seq >= $1 ORDER BY seq LIMIT $2`;
const INSERT = `${INSERT_ENTRIES}
  SELECT * FROM unnest($1::bigint[], $2::smallint[], $3::text[], $4::bytea[], $5::bytea[], $6::bytea[])`;
const LOWEST_SEQ = "-9223372036854775808";

const rows = async (on: Pool | PoolClient, text: string, ...values: unknown[]): Promise<unknown[][]> =>
  (await on.query({ text, values, rowMode: "array" })).rows;

export async function postgresAuditStore(url: string): Promise<AuditStore> {
  const failed = (error: unknown) => Promise.reject(unavailable(describeUrl(url), error));
  const pool = await openPool(url).catch(failed);
  try {
    // Checked first, so that a role with only SELECT and INSERT can use a log that exists.
    const exists = (await rows(pool, "SELECT to_regclass('audit_schema')"))[0]?.[0];
    if (!exists) await exclusively(pool, APPEND_LOCK, (client) => client.query(SCHEMA));
    checkSchemaVersion((await rows(pool, SELECT_VERSION))[0]?.[0]);
  } catch (error) {
    await pool.end();
    return failed(error);
  }
  return {
    append: (extend) =>
      exclusively(pool, APPEND_LOCK, async (client) => {
        const entries = extend(headFromRow((await rows(client, SELECT_HEAD))[0]));
        const plain = (["seq", "format", "time"] as const).map((column) =>
          entries.map((entry) => entry[column]),
        );
        const binary = (["prevHash", "hash", "payload"] as const).map((column) =>
          entries.map((entry) => Buffer.from(entry[column])),
        );
        await client.query(INSERT, [...plain, ...binary]);
      }).catch(failed),
    head: () => rows(pool, SELECT_HEAD).then(([row]) => headFromRow(row), failed),
    read: (after, limit) =>
      rows(pool, PAGE, after === undefined ? LOWEST_SEQ : after + 1, limit).then(
        (page) => page.map(entryFromRow),
        failed,
      ),
    close: () => pool.end(),
  };
}

import { messageOf, SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { asBuffer } from "../../buffers.ts";

// The service's tables, in the SQL that SQLite and PostgreSQL share.

export type Value = string | number | null | Uint8Array;
export type Statement = readonly [text: string, ...values: Value[]];

/** One database. Parameters are `$1`, `$2`…, and rows are keyed by column. */
export interface Sql {
  /** For a statement that returns rows. */
  rows<Row>(...statement: Statement): Promise<Row[]>;
  /** In one transaction. */
  run(...statements: Statement[]): Promise<void>;
  close(): Promise<void>;
}

const VERSION = 2;
const TENANT = "tenant TEXT NOT NULL REFERENCES service_tenants (name) ON DELETE CASCADE";

/** Sums by the time at which they stop counting, since adding up a tenant's answers would take longer with each. */
const REPLAY_USAGE = `CREATE TABLE IF NOT EXISTS service_replay_usage (
    ${TENANT}, expires_at BIGINT NOT NULL, bytes BIGINT NOT NULL, PRIMARY KEY (tenant, expires_at)
  )`;

export const SCHEMA = `
  CREATE TABLE IF NOT EXISTS service_tenants (name TEXT PRIMARY KEY, rate_limit INTEGER, oidc_subject TEXT UNIQUE);
  CREATE TABLE IF NOT EXISTS service_api_keys (
    hash TEXT PRIMARY KEY, ${TENANT}, id TEXT NOT NULL, created_at TEXT NOT NULL, revoked_at TEXT
  );
  CREATE TABLE IF NOT EXISTS service_grants (${TENANT}, signer TEXT NOT NULL, PRIMARY KEY (tenant, signer));
  CREATE TABLE IF NOT EXISTS service_identities (
    tenant TEXT NOT NULL, name TEXT NOT NULL, key_source TEXT NOT NULL, key_id TEXT NOT NULL, jurisdiction TEXT,
    PRIMARY KEY (tenant, name),
    FOREIGN KEY (tenant, key_id) REFERENCES service_grants (tenant, signer) ON DELETE CASCADE
  );
  CREATE TABLE IF NOT EXISTS service_allowlist (
    ${TENANT}, spki_sha256 TEXT NOT NULL, subject TEXT NOT NULL, certificate TEXT, PRIMARY KEY (tenant, spki_sha256)
  );
  CREATE TABLE IF NOT EXISTS service_replays (
    owner TEXT PRIMARY KEY, ${TENANT}, key TEXT NOT NULL, fingerprint TEXT NOT NULL,
    expires_at BIGINT NOT NULL, head TEXT, UNIQUE (tenant, key)
  );
  CREATE INDEX IF NOT EXISTS service_replays_expiry ON service_replays (expires_at);
  CREATE TABLE IF NOT EXISTS service_replay_parts (
    owner TEXT NOT NULL REFERENCES service_replays (owner) ON DELETE CASCADE,
    part INTEGER NOT NULL, bytes BYTEA NOT NULL, PRIMARY KEY (owner, part)
  );
  ${REPLAY_USAGE};
  CREATE TABLE IF NOT EXISTS service_schema (version INTEGER NOT NULL);
  INSERT INTO service_schema SELECT ${VERSION} WHERE NOT EXISTS (SELECT 1 FROM service_schema)`;

const versionOf = async (sql: Sql) =>
  (await sql.rows<{ version: number }>("SELECT version FROM service_schema"))[0]?.version;

/** Version 2 counts the kept answers. Replicas may run this at once: only the first finds version 1 inside it. */
export async function migrate(sql: Sql): Promise<void> {
  if ((await versionOf(sql)) !== 1) return;
  await sql.run(
    [REPLAY_USAGE],
    [
      `INSERT INTO service_replay_usage
       SELECT r.tenant, (r.expires_at / 900000 + 1) * 900000, SUM(length(p.bytes))
       FROM service_replays r JOIN service_replay_parts p ON p.owner = r.owner
       WHERE r.head IS NOT NULL AND (SELECT version FROM service_schema) = 1 GROUP BY 1, 2`,
    ],
    ["UPDATE service_schema SET version = 2 WHERE version = 1"],
  );
}

export async function checkVersion(sql: Sql): Promise<void> {
  const version = await versionOf(sql);
  if (version === VERSION) return;
  const message = `The service's database has schema ${version}. Upgrade Sealwright to open it.`;
  throw new SealwrightError("service_format_unsupported", message);
}

/** `where` must hold no credentials. Only a tenant's name and OIDC subject can collide: other inserts say what to do. */
export function storeFailure(where: string, error: unknown): SealwrightError {
  if (error instanceof SealwrightError) return error;
  const { code } = error as { code?: string };
  if (code === "23505" || messageOf(error).includes("UNIQUE constraint")) {
    const message = 'Another tenant has that name or OIDC subject. Choose another, or see "tenants new-key".';
    return new SealwrightError("tenant_exists", message);
  }
  const message = `The service's database at ${where} cannot be used (${messageOf(error) || code}). Check that it is reachable, writable and has free space.`;
  return new SealwrightError("service_store_unavailable", message, { database: where });
}

export const bound = (values: readonly Value[]) =>
  values.map((value) => (value instanceof Uint8Array ? asBuffer(value) : value));

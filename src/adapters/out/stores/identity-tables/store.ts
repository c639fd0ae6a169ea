import type { AllowedSigner, Identity, Tenant } from "../../../../domain/rules/service/tenant.ts";
import type {
  Claim,
  IdentityStore,
  ListedApiKey,
  ReplayStore,
  StoredApiKey,
  TenantRecords,
  TenantStore,
} from "../../../../ports/identity-store.ts";
import { checkVersion, migrate, type Sql, type Statement } from "./sql.ts";

const SWEEP_ROWS = 200;

const TENANT_BY = {
  name: "t.name = $1",
  oidcSubject: "t.oidc_subject = $1",
  keyHash: "t.name = (SELECT tenant FROM service_api_keys WHERE hash = $1 AND revoked_at IS NULL)",
};

const touches = async (sql: Sql, ...[text, ...values]: Statement) =>
  (await sql.rows(`${text} RETURNING 1`, ...values)).length > 0;

const insertGrant = (tenant: string, signer: string): Statement => [
  "INSERT INTO service_grants VALUES ($1, $2) ON CONFLICT DO NOTHING",
  tenant,
  signer,
];

const insertKey = (tenant: string, { hash, id, createdAt }: StoredApiKey): Statement => [
  "INSERT INTO service_api_keys VALUES ($1, $2, $3, $4, NULL)",
  hash,
  tenant,
  id,
  createdAt,
];

const tenantStore = (sql: Sql): TenantStore => ({
  add: ({ name, rateLimit, oidcSubject, signers }, key) =>
    sql.run(
      ["INSERT INTO service_tenants VALUES ($1, $2, $3)", name, rateLimit, oidcSubject],
      ...signers.map((signer) => insertGrant(name, signer)),
      insertKey(name, key),
    ),
  update: (name, { rateLimit, oidcSubject }) =>
    sql.run([
      "UPDATE service_tenants SET rate_limit = $1, oidc_subject = $2 WHERE name = $3",
      rateLimit,
      oidcSubject,
      name,
    ]),
  remove: (name) => sql.run(["DELETE FROM service_tenants WHERE name = $1", name]),
  names: async () =>
    (await sql.rows<{ name: string }>("SELECT name FROM service_tenants ORDER BY name")).map(
      ({ name }) => name,
    ),
  async find(by, value) {
    const rows = await sql.rows<Omit<Tenant, "signers"> & { signer: string | null }>(
      `SELECT t.name, t.rate_limit AS "rateLimit", t.oidc_subject AS "oidcSubject", g.signer
       FROM service_tenants t LEFT JOIN service_grants g ON g.tenant = t.name WHERE ${TENANT_BY[by]} ORDER BY g.signer`,
      value,
    );
    if (!rows[0]) return undefined;
    const { name, rateLimit, oidcSubject } = rows[0];
    return { name, rateLimit, oidcSubject, signers: rows.flatMap(({ signer }) => signer ?? []) };
  },
  grant: (name, signer) => sql.run(insertGrant(name, signer)),
  ungrant: (name, signer) =>
    touches(sql, "DELETE FROM service_grants WHERE tenant = $1 AND signer = $2", name, signer),
  addKey: (name, key) => sql.run(insertKey(name, key)),
  keys: (name) =>
    sql.rows<ListedApiKey>(
      'SELECT id, created_at AS "createdAt", revoked_at AS "revokedAt" FROM service_api_keys WHERE tenant = $1 ORDER BY created_at',
      name,
    ),
  revokeKey: (name, id, at) =>
    sql.run([
      "UPDATE service_api_keys SET revoked_at = $1 WHERE tenant = $2 AND id = $3 AND revoked_at IS NULL",
      at,
      name,
      id,
    ]),
});

const identities = (sql: Sql): TenantRecords<Identity> => ({
  list: (tenant) =>
    sql.rows(
      "SELECT name, key_source, key_id, jurisdiction FROM service_identities WHERE tenant = $1 ORDER BY name",
      tenant,
    ),
  add: (tenant, { name, key_source, key_id, jurisdiction }) =>
    touches(
      sql,
      "INSERT INTO service_identities VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING",
      tenant,
      name,
      key_source,
      key_id,
      jurisdiction,
    ),
  remove: (tenant, name) =>
    touches(sql, "DELETE FROM service_identities WHERE tenant = $1 AND name = $2", tenant, name),
});

const allowlist = (sql: Sql): TenantRecords<AllowedSigner> => ({
  list: (tenant) =>
    sql.rows(
      'SELECT spki_sha256 AS "spkiSha256", subject, certificate FROM service_allowlist WHERE tenant = $1 ORDER BY spki_sha256',
      tenant,
    ),
  add: (tenant, { spkiSha256, subject, certificate }) =>
    touches(
      sql,
      `INSERT INTO service_allowlist VALUES ($1, $2, $3, $4)
       ON CONFLICT (tenant, spki_sha256) DO UPDATE SET subject = excluded.subject, certificate = excluded.certificate`,
      tenant,
      spkiSha256,
      subject,
      certificate,
    ),
  remove: (tenant, hash) =>
    touches(sql, "DELETE FROM service_allowlist WHERE tenant = $1 AND spki_sha256 = $2", tenant, hash),
});

const replayStore = (sql: Sql): ReplayStore => ({
  async claim({ owner, tenant, key, fingerprint }, now, until) {
    const insert = () =>
      touches(
        sql,
        "INSERT INTO service_replays VALUES ($1, $2, $3, $4, $5, NULL) ON CONFLICT DO NOTHING",
        owner,
        tenant,
        key,
        fingerprint,
        until,
      );
    const expire = () =>
      touches(
        sql,
        "DELETE FROM service_replays WHERE tenant = $1 AND key = $2 AND expires_at <= $3",
        tenant,
        key,
        now,
      );
    return (await insert()) || ((await expire()) && insert());
  },
  async find(tenant, key) {
    const text =
      "SELECT owner, tenant, key, fingerprint, head FROM service_replays WHERE tenant = $1 AND key = $2";
    return (await sql.rows<Claim & { head: string | null }>(text, tenant, key))[0];
  },
  renew: (owner, until) =>
    sql.run(["UPDATE service_replays SET expires_at = $1 WHERE owner = $2 AND head IS NULL", until, owner]),
  // An attempt that has lost its claim fails here, on the foreign key, and so releases nothing.
  addPart: (owner, index, bytes) =>
    sql.run(["INSERT INTO service_replay_parts VALUES ($1, $2, $3)", owner, index, bytes]),
  complete: (owner, head, until) =>
    sql.run(["UPDATE service_replays SET head = $1, expires_at = $2 WHERE owner = $3", head, until, owner]),
  charge: (tenant, bytes, until) =>
    sql.run([
      `INSERT INTO service_replay_usage VALUES ($1, $2, $3)
       ON CONFLICT (tenant, expires_at) DO UPDATE SET bytes = service_replay_usage.bytes + excluded.bytes`,
      tenant,
      until,
      bytes,
    ]),
  async usage(tenant, now) {
    const [row] = await sql.rows<Record<"bytes" | "until", string | number | null>>(
      "SELECT SUM(bytes) AS bytes, MIN(expires_at) AS until FROM service_replay_usage WHERE tenant = $1 AND expires_at > $2",
      tenant,
      now,
    );
    return { bytes: Number(row?.bytes ?? 0), until: Number(row?.until ?? now) };
  },
  async part(owner, index) {
    const text = "SELECT bytes FROM service_replay_parts WHERE owner = $1 AND part = $2";
    const [row] = await sql.rows<{ bytes: ArrayBuffer }>(text, owner, index);
    return row && new Uint8Array(row.bytes);
  },
  release: (owner) => sql.run(["DELETE FROM service_replays WHERE owner = $1 AND head IS NULL", owner]),
  async sweep(now) {
    await sql.run(["DELETE FROM service_replay_usage WHERE expires_at <= $1", now]);
    const expired = `SELECT owner FROM service_replays WHERE expires_at <= $1 LIMIT ${SWEEP_ROWS}`;
    while (await touches(sql, `DELETE FROM service_replays WHERE owner IN (${expired})`, now))
      await new Promise(setImmediate);
  },
});

/** Takes the connection over, and closes it if the tables are not ours to use. */
export async function storeOn(sql: Sql, createTables: () => Promise<void>): Promise<IdentityStore> {
  try {
    await createTables();
    await migrate(sql);
    await checkVersion(sql);
  } catch (error) {
    await sql.close();
    throw error;
  }
  return {
    tenants: tenantStore(sql),
    identities: identities(sql),
    allowlist: allowlist(sql),
    replays: replayStore(sql),
    ping: () => checkVersion(sql),
    close: () => sql.close(),
  };
}

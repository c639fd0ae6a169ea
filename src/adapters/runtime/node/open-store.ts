import { requireSecret } from "../../../app/config/values.ts";
import type { Core } from "../../../app/core.ts";
import type { IdentityStore } from "../../../ports/identity-store.ts";
import { postgresIdentityStore } from "../../out/stores/postgres/identity-store.ts";
import { isPostgresUrl } from "../../out/stores/postgres/pool.ts";
import { sqliteIdentityStore } from "../../out/stores/sqlite/identity-store.ts";

/** Replicas that share an audit log in PostgreSQL must share their tenants too. */
function databaseOf({ config: { service, audit }, platform: { files } }: Core): string {
  if (service?.database) return requireSecret(service.database, files, ["service", "database"]);
  const log = audit && requireSecret(audit.database, files, ["audit", "database"]);
  return log && isPostgresUrl(log) ? log : "service.db";
}

export function openStore(core: Core): Promise<IdentityStore> {
  const database = databaseOf(core);
  return isPostgresUrl(database)
    ? postgresIdentityStore(database)
    : sqliteIdentityStore(core.platform.files.resolve(database));
}

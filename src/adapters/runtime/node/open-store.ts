import { requireSecret } from "../../../app/config/values.ts";
import type { Parts } from "../../../app/use-cases/parts.ts";
import type { IdentityStore } from "../../../ports/identity-store.ts";
import { postgresIdentityStore } from "../../out/stores/postgres/identity-store.ts";
import { isPostgresUrl } from "../../out/stores/postgres/pool.ts";
import { sqliteIdentityStore } from "../../out/stores/sqlite/identity-store.ts";

/** Replicas that share an audit log in PostgreSQL must share their tenants too. */
function databaseOf({
  config: { service, audit },
  platform: { files },
}: Parts<"config" | "platform">): string {
  if (service?.database) return requireSecret(service.database, files, ["service", "database"]);
  const log = audit && requireSecret(audit.database, files, ["audit", "database"]);
  return log && isPostgresUrl(log) ? log : "service.db";
}

export function openStore(parts: Parts<"config" | "platform">): Promise<IdentityStore> {
  const database = databaseOf(parts);
  return isPostgresUrl(database)
    ? postgresIdentityStore(database)
    : sqliteIdentityStore(parts.platform.files.resolve(database));
}

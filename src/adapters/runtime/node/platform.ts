import { AsyncLocalStorage } from "node:async_hooks";
import { createRequire } from "node:module";
import type { Config } from "../../../app/config/types.ts";
import { requireSecret } from "../../../app/config/values.ts";
import { once } from "../../../app/foundations/once.ts";
import type { PinLoan, Platform } from "../../../app/foundations/platform.ts";
import { limitsOf } from "../../../app/foundations/settings.ts";
import { nativeCrypto } from "../../out/crypto/node/crypto.ts";
import { surroundings } from "../../out/files/config-file.ts";
import { readWholeFile } from "../../out/files/file-source.ts";
import { isPostgresUrl } from "../../out/stores/postgres/pool.ts";
import { promptPin } from "./prompt.ts";

const defaultFont = once(async () =>
  readWholeFile(createRequire(import.meta.url).resolve("dejavu-fonts-ttf/ttf/DejaVuSans.ttf")),
);

/** The adapters for Node and Deno. Each is loaded when it is first needed. */
export function nodePlatform(config: Config, folder: string): Platform {
  const files = surroundings(folder);
  const opened: { close(): Promise<void> }[] = [];
  const closing = <T extends { close(): Promise<void> }>(make: () => Promise<T>) =>
    once(async () => {
      const made = await make();
      opened.push(made);
      return made;
    });
  const drivers = closing(
    async () => new (await import("../../out/tokens/pkcs11/drivers.ts")).Drivers(config, files),
  );
  const http = closing(async () => {
    const { HttpClient } = await import("../../out/network/http-client.ts");
    return new HttpClient(() => config.proxy && requireSecret(config.proxy, files, ["proxy"]));
  });
  return {
    crypto: nativeCrypto,
    files,
    pinScope: new AsyncLocalStorage<PinLoan>(),
    promptPin,
    defaultFont,
    async token(slot, { driverLoaded }) {
      if (slot.type !== "software") return (await drivers()).token(slot, driverLoaded);
      const { FileVault } = await import("../../out/tokens/software/file-vault.ts");
      const { vaultToken } = await import("../../out/tokens/software/vault-token.ts");
      return vaultToken(new FileVault(files.resolve(slot.path ?? "")));
    },
    timestampAuthority: async (url, tsa) =>
      (await import("../../out/network/http-tsa.ts")).httpTsa(await http(), url, tsa, files),
    async revocationSource() {
      const { httpRevocation } = await import("../../out/network/http-revocation.ts");
      return httpRevocation(await http(), limitsOf(config), config.revocation?.timeout ?? 10_000);
    },
    issuerSource: async () => (await import("../../out/network/http-issuers.ts")).httpIssuers(await http()),
    trustLists: once(async () => {
      const { trustListSource } = await import("../../out/network/trust-list-source.ts");
      return trustListSource(http, config.jurisdictions ?? {}, files);
    }),
    auditStore: closing(async () => {
      const database = requireSecret(config.audit?.database ?? "", files, ["audit", "database"]);
      if (isPostgresUrl(database))
        return (await import("../../out/stores/postgres/audit-store.ts")).postgresAuditStore(database);
      return (await import("../../out/stores/sqlite/audit-store.ts")).sqliteAuditStore(
        files.resolve(database),
      );
    }),
    passwordCrypto: async () => (await import("../../out/crypto/node/password-crypto.ts")).passwordCrypto,
    async close() {
      await Promise.all(opened.splice(0).map((part) => part.close()));
    },
  };
}

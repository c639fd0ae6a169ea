import { AsyncLocalStorage } from "node:async_hooks";
import type { Config } from "../../../app/config/types.ts";
import { requireSecret } from "../../../app/config/values.ts";
import type { PinLoan, Platform } from "../../../app/foundations/platform.ts";
import { limitsOf } from "../../../app/foundations/settings.ts";
import { once } from "../../../domain/basics/once.ts";
import { nativeCrypto } from "../../out/crypto/node/crypto.ts";
import { surroundings } from "../../out/files/config-file.ts";
import { loadDefaultFont } from "../../out/fonts/default-font.ts";
import { isPostgresUrl } from "../../out/stores/postgres/pool.ts";
import { nodeKeyRuntime } from "./key-runtime.ts";
import { promptPin, promptSecret } from "./prompt.ts";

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
    const { proxyRule } = await import("../../out/network/proxy.ts");
    return new HttpClient(proxyRule(config, files));
  });
  return {
    crypto: nativeCrypto,
    files,
    pinScope: new AsyncLocalStorage<PinLoan>(),
    promptPin,
    defaultFont: loadDefaultFont,
    findText: async (...given) => (await import("../../out/pdf-text/pdfium.ts")).findText(...given),
    async token(slot, { name, driverLoaded }) {
      const surroundings = { name, files, prompt: promptSecret };
      if (slot.type === "memory")
        return (await import("../../out/tokens/memory/memory-key.ts")).memoryToken(
          slot,
          surroundings,
          nodeKeyRuntime,
        );
      if (slot.type === "remote") {
        const { remoteToken } = await import("../../out/tokens/remote/remote-token.ts");
        return remoteToken(slot, {
          ...surroundings,
          crypto: nativeCrypto,
          http,
          closing: (close) => opened.push({ close }),
        });
      }
      if (slot.type !== "software") return (await drivers()).token(slot, driverLoaded);
      const { FileVault } = await import("../../out/tokens/software/file-vault.ts");
      const { vaultToken } = await import("../../out/tokens/software/vault-token.ts");
      return vaultToken(new FileVault(files.resolve(slot.path ?? "")));
    },
    timestampAuthority: async (url, tsa) =>
      (await import("../../out/network/http-tsa.ts")).httpTsa(
        await http(),
        url,
        tsa,
        files,
        async (certificate) =>
          (await import("../../out/network/client-identity.ts")).clientIdentity(certificate, files),
      ),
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
    passwordCrypto: nodeKeyRuntime.passwordCrypto,
    async close() {
      await Promise.all(opened.splice(0).map((part) => part.close()));
    },
  };
}

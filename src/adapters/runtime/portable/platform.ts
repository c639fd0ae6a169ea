import type { Config } from "../../../app/config/types.ts";
import type { Platform } from "../../../app/foundations/platform.ts";
import { limitsOf } from "../../../app/foundations/settings.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { once } from "../../../domain/basics/once.ts";
import type { Surroundings } from "../../../ports/surroundings.ts";
import { portableCrypto } from "../../out/crypto/web/crypto.ts";
import { loadDefaultFont } from "../../out/fonts/default-font.ts";
import { fetchHttp } from "../../out/network/fetch-http.ts";
import { isProduction } from "../../out/production.ts";

function needsNode(what: string): never {
  throw new SealwrightError(
    "dependency_missing",
    `${what} is not part of the portable core. Import open from "sealwright/node".`,
  );
}

const files: Surroundings = {
  resolve: (path) => path,
  readFile: () => needsNode("Reading a file"),
  exists: () => needsNode("Loading a driver"),
  variable: () => needsNode("Reading the environment"),
  isProduction,
};

/** A platform with no files or drivers. It reaches TSAs and CAs through `fetch`. */
export const portablePlatform = (config: Config): Platform => ({
  crypto: portableCrypto,
  files,
  pinScope: { run: () => needsNode("withPin"), getStore: () => undefined },
  token: async () => needsNode("Opening a slot"),
  promptPin: async () => needsNode("Prompting for a PIN"),
  timestampAuthority: async (url, tsa) =>
    (await import("../../out/network/http-tsa.ts")).httpTsa(fetchHttp, url, tsa, files, () =>
      needsNode("A client certificate"),
    ),
  async revocationSource() {
    const { httpRevocation } = await import("../../out/network/http-revocation.ts");
    return httpRevocation(fetchHttp, limitsOf(config), config.revocation?.timeout ?? 10_000);
  },
  issuerSource: async () => (await import("../../out/network/http-issuers.ts")).httpIssuers(fetchHttp),
  trustLists: async () => ({
    download: async () => needsNode("Fetching trusted lists"),
    revision: async () => undefined,
    read: async () => needsNode("The trust cache"),
    write: async () => needsNode("The trust cache"),
    location: (name) => name,
    unwritten: new Map(),
  }),
  auditStore: async () => needsNode("The audit log"),
  passwordCrypto: once(async () =>
    (await import("../../out/crypto/web/password-crypto.ts")).portablePasswordCrypto(),
  ),
  defaultFont: loadDefaultFont,
  findText: async () => needsNode("Finding text in a PDF"),
  close: async () => {},
});

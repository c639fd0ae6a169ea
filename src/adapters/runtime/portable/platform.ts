import type { Platform } from "../../../app/foundations/platform.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { portableCrypto } from "../../out/crypto/web/crypto.ts";

function needsNode(what: string): never {
  throw new SealwrightError(
    "dependency_missing",
    `${what} is not part of the portable core. Import open from "sealwright/node".`,
  );
}

/** A platform with no files, drivers or network: enough to verify and inspect, and to sign with a supplied token. */
export const portablePlatform: Platform = {
  crypto: portableCrypto,
  files: {
    resolve: (path) => path,
    readFile: () => needsNode("Reading a file"),
    exists: () => needsNode("Loading a driver"),
    variable: () => needsNode("Reading the environment"),
  },
  pinScope: { run: () => needsNode("withPin"), getStore: () => undefined },
  token: async () => needsNode("Opening a slot"),
  promptPin: async () => needsNode("Prompting for a PIN"),
  timestampAuthority: async () => needsNode("Asking a TSA"),
  revocationSource: async () => needsNode("Fetching revocation data"),
  issuerSource: async () => needsNode("Fetching issuers"),
  trustLists: async () => ({
    download: async () => needsNode("Fetching trusted lists"),
    revision: async () => undefined,
    read: async () => needsNode("The trust cache"),
    write: async () => needsNode("The trust cache"),
    location: (name) => name,
  }),
  auditStore: async () => needsNode("The audit log"),
  passwordCrypto: async () => needsNode("Reading PKCS#12"),
  defaultFont: async () => needsNode("The default font"),
  close: async () => {},
};

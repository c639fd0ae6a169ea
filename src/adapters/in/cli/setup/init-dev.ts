import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Config, SlotConfig } from "../../../../app/config/types.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { toPem } from "../../../../domain/encodings/der/pem.ts";
import { developmentName } from "../../../../domain/pki/issuing/development.ts";
import type { Certificate } from "../../../../domain/pki/x509/certificate.ts";
import { surroundings } from "../../../out/files/config-file.ts";
import { unwritable } from "../../../out/files/file-errors.ts";
import { writeAtomically } from "../../../out/files/write-atomically.ts";
import { Drivers } from "../../../out/tokens/pkcs11/drivers.ts";
import { findDrivers, SOFTHSM } from "../../../out/tokens/pkcs11/known-drivers.ts";
import { isInitialized } from "../../../out/tokens/pkcs11/pkcs11-token.ts";
import { createTokenFile } from "../../../out/tokens/software/file-vault.ts";
import { createMembers } from "../../dev-pki/authority.ts";
import { loopbackUrl } from "../../dev-pki/server.ts";
import { authorityFromFile, createStateFile } from "../../dev-pki/state-file.ts";
import { actor, withInstance } from "../instance.ts";

const KEYS = { signing: "RSA-2048", ec: "P-256" } as const;
const LABEL = "sealwright-dev";
const OWN_FILES = [
  "sealwright.json",
  "ca.pem",
  "signing.pem",
  "ec.pem",
  "pin.txt",
  "dev-pki.json",
  "dev.token",
  "softhsm2.conf",
  "tokens",
];
const AUDIT_FILES = ["audit.db", "audit.db-wal", "audit.db-shm"];

export interface DevelopmentChoices {
  readonly token: string;
  readonly pkiPort: number;
  readonly driver?: string | undefined;
}

const pem = ({ der }: Certificate) => toPem("CERTIFICATE", der);

export const writeConfig = (path: string, config: Config) =>
  writeAtomically(path, `${JSON.stringify(config, null, 2)}\n`, { exclusive: true });

/** The token is made through PKCS#11 itself, since softhsm2-util takes PINs only as arguments. */
async function createSoftHsmToken(
  folder: string,
  pin: string,
  given: string | undefined,
): Promise<SlotConfig> {
  const driver =
    given === undefined ? findDrivers().find(({ name }) => name === SOFTHSM)?.path : resolve(given);
  if (!driver) {
    const message =
      'SoftHSM is not installed. Install it ("apt-get install softhsm2" or "brew install softhsm"), or add --token software.';
    throw new SealwrightError("dependency_missing", message);
  }
  const [tokens, conf] = [join(folder, "tokens"), join(folder, "softhsm2.conf")];
  mkdirSync(tokens, { mode: 0o700 });
  // SoftHSM ends a line at "#" and a value at "="; the driver's process runs in this folder.
  await writeAtomically(
    conf,
    `directories.tokendir = ${/[#=]/.test(tokens) ? "tokens" : tokens}\nobjectstore.backend = file\nlog.level = ERROR\n`,
  );
  const slot: SlotConfig = {
    type: "soft_hsm",
    driver,
    driverEnv: { SOFTHSM2_CONF: conf },
    slotMatch: { tokenLabel: LABEL },
  };
  const drivers = new Drivers({}, surroundings(folder));
  try {
    const process = await drivers.driver(slot).process();
    const options = { timeoutMs: 30_000 };
    const free = (await process.call(options, "tokens")).find((token) => !isInitialized(token));
    if (!free)
      throw new SealwrightError("token_not_present", "SoftHSM offers no free slot. Add --token software.");
    await process.call(options, "initToken", free.slot, LABEL, pin, pin);
  } finally {
    await drivers.close();
  }
  return slot;
}

async function createSlot(folder: string, { token, driver }: DevelopmentChoices): Promise<SlotConfig> {
  const pin = randomBytes(12).toString("hex");
  await writeAtomically(join(folder, "pin.txt"), pin, { mode: 0o600 });
  if (token === "software") await createTokenFile(join(folder, "dev.token"), { label: LABEL, pin });
  const slot =
    token === "software"
      ? ({ type: "software", path: "dev.token" } as const)
      : await createSoftHsmToken(folder, pin, driver);
  const keys = Object.fromEntries(Object.keys(KEYS).map((label) => [label, { label }]));
  return { ...slot, pin: { file: "pin.txt" }, sessionPoolSize: 2, keys };
}

async function populate(folder: string, choices: DevelopmentChoices): Promise<void> {
  const url = loopbackUrl(choices.pkiPort);
  const made = [createSlot(folder, choices), createMembers(url, new Date())] as const;
  await Promise.allSettled(made);
  const [dev, members] = await Promise.all(made);
  await createStateFile(join(folder, "dev-pki.json"), members);
  await writeAtomically(join(folder, "ca.pem"), pem(members.ca.certificate));
  const authority = authorityFromFile(join(folder, "dev-pki.json"), url);
  const config: Config = {
    version: 1,
    allowedAlgs: ["PS256", "RS256", "ES256"],
    defaultSlot: "dev",
    slots: { dev },
  };
  const audit = { database: "audit.db" };
  const pins = await withInstance({ config: { ...config, audit }, folder }, async (sw, { keyring }) => {
    const pinned = [];
    for (const [name, type] of Object.entries(KEYS)) {
      await sw.keys.generate(name, { type, actor: actor() });
      const { publicKey } = await keyring.key(name).identity({});
      const certificate = await authority.issue({
        subject: developmentName(`Development signer (${type})`),
        spki: publicKey.spki,
      });
      await sw.keys.importCertificate(name, [certificate.der, members.ca.certificate.der], {
        actor: actor(),
      });
      await writeAtomically(join(folder, `${name}.pem`), pem(certificate));
      pinned.push({ spkiSha256: certificate.spkiSha256, subject: "dev" });
    }
    return pinned;
  });
  await writeConfig(join(folder, "sealwright.json"), {
    ...config,
    trustPolicy: { type: "pinned", pins },
    anchors: "ca.pem",
    tsa: { url: `${url}/tsa`, anchors: "ca.pem" },
    audit,
    devPki: { path: "dev-pki.json", port: choices.pkiPort },
  });
}

/** Makes a token, two certified keys and a config in `directory`, or leaves it as it was. */
export async function initDevelopment(directory: string, choices: DevelopmentChoices): Promise<void> {
  const folder = resolve(directory);
  const files = [...OWN_FILES, ...AUDIT_FILES].map((name) => join(folder, name));
  const taken = files.find((path) => existsSync(path));
  if (taken)
    throw new SealwrightError(
      "output_unwritable",
      `${taken} already exists, and init never replaces anything. Choose another folder.`,
    );
  let created: string | undefined;
  try {
    created = mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw unwritable(folder, error);
  }
  try {
    await populate(folder, choices);
  } catch (error) {
    for (const path of created ? [created] : files) rmSync(path, { recursive: true, force: true });
    throw error;
  }
}

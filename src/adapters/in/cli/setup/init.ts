import { existsSync, mkdirSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Config, KeyConfig, SlotConfig } from "../../../../app/config/types.ts";
import type { KeyReport } from "../../../../app/use-cases/keys/describe.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { isForSigning, purposeRank } from "../../../../domain/rules/token/purpose.ts";
import { surroundings } from "../../../out/files/config-file.ts";
import { unwritable } from "../../../out/files/file-errors.ts";
import { Drivers } from "../../../out/tokens/pkcs11/drivers.ts";
import { findDrivers } from "../../../out/tokens/pkcs11/known-drivers.ts";
import { isInitialized } from "../../../out/tokens/pkcs11/pkcs11-token.ts";
import { createTokenFile } from "../../../out/tokens/software/file-vault.ts";
import { ask, canPrompt } from "../../../runtime/node/prompt.ts";
import type { GlobalFlags } from "../define.ts";
import { withInstance } from "../instance.ts";
import { warn } from "../output.ts";
import { writeConfig } from "./init-dev.ts";

export interface InitChoices extends GlobalFlags {
  readonly token?: string | undefined;
  readonly driver?: string | undefined;
  readonly driverParameters?: string | undefined;
  readonly driverStderr?: boolean | undefined;
  readonly tokenLabel?: string | undefined;
}

const SLOT = "main";
const ALGORITHMS: Readonly<Record<string, string>> = {
  "EC P-384": "ES384",
  "EC P-521": "ES512",
  "EC brainpoolP320r1": "ES384",
  "EC brainpoolP384r1": "ES384",
  "EC brainpoolP512r1": "ES512",
  Ed25519: "EdDSA",
};

async function tokensOf(driver: string, choices: InitChoices): Promise<{ driver: string; label: string }[]> {
  const { driverParameters, driverStderr } = choices;
  const required = choices.driver !== undefined;
  const drivers = new Drivers({}, surroundings("."));
  try {
    const tokens = await (
      await drivers.driver({ type: "token", driver, driverParameters, driverStderr }).process()
    ).call({ timeoutMs: 30_000 }, "tokens");
    return tokens.filter(isInitialized).map(({ label }) => ({ driver, label }));
  } catch (error) {
    if (required || !(error instanceof SealwrightError) || error.code === "dependency_missing") throw error;
    warn(error.message);
    return [];
  } finally {
    await drivers.close();
  }
}

async function findToken(choices: InitChoices): Promise<SlotConfig> {
  const { driver, driverParameters, tokenLabel } = choices;
  if (driverParameters !== undefined && driver === undefined)
    throw new SealwrightError(
      "invalid_argument",
      "--driver-parameters are for one module. Name it with --driver.",
    );
  const paths = driver === undefined ? findDrivers().map(({ path }) => path) : [resolve(driver)];
  const all = (await Promise.all(paths.map((path) => tokensOf(path, choices)))).flat();
  const [found, ...others] = all.filter(({ label }) => tokenLabel === undefined || label === tokenLabel);
  if (!found) {
    const looked =
      paths.length > 0 ? `No token was found through ${paths.join(", ")}` : "No PKCS#11 driver was found";
    throw new SealwrightError(
      "token_not_present",
      `${looked}. Plug the token in, name its driver with --driver, or use --token software or --dev.`,
    );
  }
  // Two drivers often see one token; the vendor's own comes first.
  if (others.some(({ label }) => label !== found.label)) {
    throw new SealwrightError(
      "token_ambiguous",
      `Several tokens were found: ${all.map(({ label }) => `"${label}"`).join(", ")}. Choose one with --token-label.`,
    );
  }
  return { type: "token", driver: found.driver, driverParameters, slotMatch: { tokenLabel: found.label } };
}

async function newPin({ pinFromEnv }: InitChoices): Promise<string> {
  const given = pinFromEnv === undefined ? undefined : process.env[pinFromEnv];
  if (given) return given;
  if (pinFromEnv !== undefined || !canPrompt())
    throw new SealwrightError(
      "pin_required",
      "A new token needs a PIN. Set a variable, and name it with --pin-from-env.",
    );
  const pin = await ask("Choose a long PIN for the new token: ", { secret: true });
  if (pin === (await ask("Once more: ", { secret: true }))) return pin;
  throw new SealwrightError("pin_required", "The two PINs differ. Run init again.");
}

const canSign = ({ attributes, purpose }: KeyReport) =>
  attributes.CKA_SIGN !== false && (purpose === null || isForSigning(purpose));

/** A valid certificate first, then the label "signing", then the purpose. Cards ask each time for a signature key's PIN. */
function bestFirst(a: KeyReport, b: KeyReport): number {
  const now = new Date();
  const faults = ({ certificate, label, purpose, attributes }: KeyReport) => [
    Number(!certificate || new Date(certificate.notAfter) < now),
    Number(!certificate || new Date(certificate.notBefore) > now),
    Number(label !== "signing"),
    purposeRank(purpose ?? "unrestricted"),
    Number(!attributes.CKA_ALWAYS_AUTHENTICATE),
  ];
  const others = faults(b);
  return faults(a).reduce((order, fault, index) => order || fault - (others[index] as number), 0);
}

/** The first key becomes the default one, `signing`. A label must be unique among all the keys on the token. */
function keyConfigs(keys: readonly KeyReport[], onToken: readonly KeyReport[]): Record<string, KeyConfig> {
  const entries = keys.map(({ label, id }, index): [string, KeyConfig] => {
    const slug = label
      .toLowerCase()
      .replace(/[^\p{L}\p{N}]+/gu, "-")
      .replace(/^-|-$/g, "");
    const unique = label !== "" && onToken.filter((other) => other.label === label).length === 1;
    const name = index === 0 ? "signing" : unique && slug && slug !== "signing" ? slug : `key-${index + 1}`;
    return [name, unique ? { label } : { id }];
  });
  return Object.fromEntries(entries);
}

/** Finds a token and its keys, or makes an empty software token, and writes a config for it. */
export async function initFromToken(directory: string, choices: InitChoices) {
  const path = choices.config ?? join(directory, "sealwright.json");
  const folder = dirname(resolve(path));
  if (existsSync(path))
    throw new SealwrightError(
      "output_unwritable",
      `${path} already exists, and init never replaces anything. Choose another folder.`,
    );
  const pin = choices.pinFromEnv === undefined ? "prompt" : { env: choices.pinFromEnv };
  const isSoftware = choices.token === "software";
  const slot: SlotConfig = {
    ...(isSoftware ? { type: "software", path: "keys.token" } : await findToken(choices)),
    pin,
  };
  const onToken = isSoftware
    ? []
    : await withInstance(
        { config: { slots: { [SLOT]: { ...slot, driverStderr: choices.driverStderr } } }, folder: "." },
        (sw) => sw.keys.list(),
      );
  const keys = onToken.filter(canSign).sort(bestFirst);
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw unwritable(folder, error);
  }
  if (isSoftware)
    await createTokenFile(join(folder, "keys.token"), { label: SLOT, pin: await newPin(choices) });
  const named = keyConfigs(keys, onToken);
  const config: Config = {
    version: 1,
    allowedAlgs: [
      ...new Set(["PS256", "RS256", "ES256", ...keys.flatMap(({ type }) => ALGORITHMS[type ?? ""] ?? [])]),
    ],
    defaultSlot: SLOT,
    slots: { [SLOT]: { ...slot, keys: named } },
    trustPolicy: {
      type: "pinned",
      pins: keys.flatMap(({ spkiSha256 }) => (spkiSha256 ? [{ spkiSha256, subject: "self" }] : [])),
    },
    audit: { database: "audit.db" },
  };
  await writeConfig(path, config);
  return {
    path,
    keys: Object.keys(named).map((name) => `${SLOT}/${name}`),
    signsAs: keys[0]?.certificate ?? null,
    skipped: onToken.filter((key) => !canSign(key)).map(({ label, id }) => label || id),
  };
}

import { toHex } from "../../domain/basics/bytes/encodings.ts";
import type { Hashing } from "../../domain/basics/hashes.ts";
import { BUILT_IN_ALGORITHMS, WEAKNESSES } from "../../domain/pki/algorithms/registry.ts";
import type { Algorithm } from "../../domain/pki/algorithms/scheme.ts";
import { parseNamePattern } from "../../domain/rules/policy/allowlist.ts";
import { sha256Hex } from "../../domain/rules/policy/pinned.ts";
import type { Surroundings } from "../../ports/surroundings.ts";
import { configError, type KeyPath } from "./config-error.ts";
import type { CaPolicyConfig, Config, PinnedPolicyConfig, SlotConfig } from "./types.ts";

// The numbers are those of the boot rules in docs/config.md.

export const DEFAULT_ALGS: readonly string[] = ["PS256"];

type Algorithms = ReadonlyMap<string, Algorithm>;

export function registeredAlgorithms({ algorithms = [] }: Config): Algorithms {
  const all = new Map(BUILT_IN_ALGORITHMS);
  for (const [index, algorithm] of algorithms.entries()) {
    if (all.has(algorithm.name) || /^(?:none|HS\d+)$/i.test(algorithm.name)) {
      throw configError(["algorithms", index, "name"], `"${algorithm.name}" is taken; choose another`);
    }
    all.set(algorithm.name, algorithm);
  }
  return all;
}

/** Rules 1 and 2. */
function checkAlgorithmNames(names: readonly string[], known: Algorithms, path: KeyPath): void {
  const unknown = names.findIndex((name) => !known.has(name) && !WEAKNESSES.includes(name));
  if (unknown >= 0) {
    throw configError(
      [...path, unknown],
      `"${names[unknown]}" is not an algorithm; use PS, RS or ES with 256, 384 or 512, or EdDSA`,
    );
  }
  if (!names.some((name) => known.has(name))) throw configError(path, "must name at least one algorithm");
}

/** What only one kind of slot takes. It needs the first. */
const DRIVER_KEYS: readonly (keyof SlotConfig)[] = [
  "driver",
  "driverConfig",
  "driverParameters",
  "driverStderr",
  "driverEnv",
  "slotMatch",
];
const OWN_KEYS: Partial<Record<SlotConfig["type"], readonly (keyof SlotConfig)[]>> = {
  software: ["path"],
  memory: ["pkcs12", "privateKey", "chain", "select"],
  remote: ["provider"],
};

/** Rules 4 and 5, and what each type of slot does and does not take. */
function checkSlotShape(slot: SlotConfig, path: KeyPath): void {
  const { type } = slot;
  const own = OWN_KEYS[type] ?? DRIVER_KEYS;
  const required = { [own[0] as string]: type !== "memory", pin: type === "token" || type === "hsm" };
  const forbidden = [DRIVER_KEYS, ...Object.values(OWN_KEYS)].flatMap((keys) => (keys === own ? [] : keys));
  if (type === "memory" && given(slot.pkcs12, slot.privateKey) !== 1)
    throw configError(path, "needs one of pkcs12 and privateKey");
  if (type === "remote" && Object.keys(slot.keys ?? {}).length === 0)
    throw configError([...path, "keys"], "is required for a remote slot");
  if (type === "cloud_hsm") forbidden.push("pin");
  if (type === "token" && slot.sessionPoolSize !== 1) forbidden.push("sessionPoolSize");
  for (const [key, needed] of Object.entries(required)) {
    if (needed && slot[key as keyof SlotConfig] === undefined)
      throw configError([...path, key], `is required for a ${type} slot`);
  }
  const extra = forbidden.find((key) => slot[key] !== undefined);
  const hint = extra === "pin" || extra === "sessionPoolSize" ? "remove it, or use type hsm" : "remove it";
  if (extra) throw configError([...path, extra], `is not for a ${type} slot; ${hint}`);
}

/** Rules 8, 9 and 10. */
function checkSlotKeys(slot: SlotConfig, path: KeyPath, global: readonly string[], known: Algorithms): void {
  if (slot.allowedAlgs) checkAlgorithmNames(slot.allowedAlgs, known, [...path, "allowedAlgs"]);
  const effective = global.filter((name) => known.has(name) && (slot.allowedAlgs?.includes(name) ?? true));
  if (effective.length === 0)
    throw configError([...path, "allowedAlgs"], "shares no algorithm with the global allowedAlgs");
  for (const [name, key] of Object.entries(slot.keys ?? {})) {
    const at = [...path, "keys", name];
    if (key.label === undefined && (key.id === undefined || slot.type === "remote") && slot.type !== "memory")
      throw configError(at, "needs a label or an id");
    if (key.certLabel !== undefined && key.certId !== undefined)
      throw configError(at, "has both certLabel and certId; keep one");
    if (key.alg !== undefined && !effective.includes(key.alg))
      throw configError([...at, "alg"], "is not in allowedAlgs");
  }
}

/** Rule 7. It runs at boot, and again before each time that the driver is loaded. */
export function checkDriverPin(config: Config, driver: string, files: Surroundings, hashing: Hashing): void {
  for (const [path, pin] of Object.entries(config.driverPins ?? {})) {
    if (files.resolve(path) !== files.resolve(driver)) continue;
    const actual = toHex(hashing.digest("sha256", files.readFile(driver)));
    if (actual === sha256Hex(pin)) continue;
    const problem = `the driver's SHA-256 is ${actual}, not the pinned ${sha256Hex(pin)}. If you updated it, update the pin`;
    throw configError(["driverPins", path], problem, "driver_pin_mismatch");
  }
}

/** What the driver is given in CK_C_INITIALIZE_ARGS.pReserved. */
export const initializeArgument = (slot: SlotConfig, files: Surroundings): string | undefined =>
  slot.driverParameters ?? (slot.driverConfig && files.resolve(slot.driverConfig));

/** Rules 6, 7 and 11. */
function checkDrivers(
  config: Config,
  slots: [string, SlotConfig][],
  files: Surroundings,
  hashing: Hashing,
): void {
  const seen = new Map<string, { name: string; driverConfig: string | undefined }>();
  for (const [name, { driver, ...slot }] of slots) {
    if (driver === undefined) continue;
    if (!files.exists(driver)) {
      const problem = `${files.resolve(driver)} does not exist. Install the token's PKCS#11 driver, or correct the path`;
      throw configError(["slots", name, "driver"], problem, "driver_not_found");
    }
    if (slot.driverConfig !== undefined && slot.driverParameters !== undefined)
      throw configError(["slots", name], "has both driverConfig and driverParameters; keep one");
    const driverConfig = initializeArgument(slot, files);
    const other = seen.get(files.resolve(driver));
    if (other && other.driverConfig !== driverConfig) {
      throw configError(
        ["slots", name, slot.driverParameters === undefined ? "driverConfig" : "driverParameters"],
        `differs from that of slot ${other.name}, which has the same driver`,
      );
    }
    if (!other) checkDriverPin(config, driver, files, hashing);
    seen.set(files.resolve(driver), { name, driverConfig });
  }
}

const given = (...values: unknown[]) => values.filter((value) => value !== undefined).length;

function checkPins({ pins = [] }: PinnedPolicyConfig): void {
  for (const [index, pin] of pins.entries()) {
    const path = ["trustPolicy", "pins", index];
    if (given(pin.spkiSha256, pin.certificate) !== 1)
      throw configError(path, "needs one of spkiSha256 and certificate");
    if (pin.kid !== undefined && !pin.certificate)
      throw configError([...path, "kid"], "needs the certificate that it stands for");
  }
}

function checkCaPolicy(policy: CaPolicyConfig, files: Surroundings): void {
  for (const [index, entry] of policy.allow.entries()) {
    const path = ["trustPolicy", "allow", index];
    if (given(entry.spkiSha256, entry.certSha256, entry.dnMatch) !== 1) {
      throw configError(path, "needs one of spkiSha256, certSha256 and dnMatch");
    }
    if (entry.dnMatch !== undefined && !parseNamePattern(entry.dnMatch)) {
      throw configError(
        [...path, "dnMatch"],
        'must be a name like "CN=*,O=Acme,C=CL", in which only a whole CN may be *',
      );
    }
  }
  if (policy.revocation?.length || policy.crlFetcher || policy.ocspCheck) return;
  const path = ["trustPolicy", "revocation"];
  if (files.isProduction())
    throw configError(path, 'is required when NODE_ENV is production: list "ocsp" and "crl"');
  if (!policy.development)
    throw configError(path, 'is required: list "ocsp" and "crl", or set "development": true');
}

/** `supplied` are the slots whose token the caller brings, so that they need no driver or file. */
export function checkBootRules(
  config: Config,
  files: Surroundings,
  hashing: Hashing,
  supplied: readonly string[],
): void {
  const known = registeredAlgorithms(config);
  const { allowedAlgs = DEFAULT_ALGS, defaultSlot, trustPolicy } = config;
  checkAlgorithmNames(allowedAlgs, known, ["allowedAlgs"]);
  const slots = Object.entries(config.slots ?? {});
  // Rule 3.
  if (defaultSlot === undefined ? slots.length > 1 : !slots.some(([name]) => name === defaultSlot)) {
    throw configError(
      ["defaultSlot"],
      `must name one of the slots (${slots.map(([name]) => name).join(", ") || "there are none"})`,
    );
  }
  for (const [name, slot] of slots) {
    if (!supplied.includes(name)) checkSlotShape(slot, ["slots", name]);
    checkSlotKeys(slot, ["slots", name], allowedAlgs, known);
  }
  checkDrivers(config, slots, files, hashing);
  if (!trustPolicy || "resolve" in trustPolicy) return;
  if (trustPolicy.type === "pinned") checkPins(trustPolicy);
  else checkCaPolicy(trustPolicy, files);
}

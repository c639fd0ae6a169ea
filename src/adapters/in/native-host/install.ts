import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, mkdirSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, resolve } from "node:path";
import type { Config } from "../../../app/config/types.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { unwritable } from "../../out/files/file-errors.ts";
import { writeAtomically } from "../../out/files/write-atomically.ts";
import type { KnownDriver } from "../../out/tokens/pkcs11/known-drivers.ts";
import {
  BROWSERS,
  type Browser,
  hostManifest,
  launcherScript,
  type Places,
  placesFor,
} from "./registration.ts";

export interface Scope {
  readonly browser?: readonly Browser[] | undefined;
  readonly userDataDir?: string | undefined;
}

export function placesOf({ browser = BROWSERS, userDataDir }: Scope): Places {
  const machine = { platform: process.platform, home: homedir(), env: process.env };
  return placesFor(machine, browser, userDataDir && resolve(userDataDir));
}

async function put(path: string, content: string, mode: number): Promise<void> {
  try {
    mkdirSync(dirname(path), { recursive: true });
    await writeAtomically(path, content, { mode });
    chmodSync(path, mode);
  } catch (error) {
    throw unwritable(path, error);
  }
}

const asJson = (value: unknown) => `${JSON.stringify(value, null, 2)}\n`;
const reg = (...args: string[]) => spawnSync("reg.exe", args, { stdio: "ignore" }).status === 0;

function changeRegistry(verb: string, key: string, ...args: string[]): void {
  if (reg(verb, key, ...args, "/f")) return;
  const message = `Windows refused to ${verb} the registry key ${key}. Run this as the user who signs.`;
  throw new SealwrightError("host_registration_failed", message);
}

/** A slot for each driver, so that whichever token is plugged in later is found. */
export async function writeTokenConfig(path: string, drivers: readonly KnownDriver[]): Promise<void> {
  const slots = drivers.map(
    ({ name, path: driver }) =>
      [name.toLowerCase().replace(/\W+/g, "-"), { type: "token", driver, pin: "prompt" }] as const,
  );
  const config: Config = {
    version: 1,
    allowedAlgs: ["RS256", "PS256", "ES256", "ES384", "ES512", "EdDSA"],
    defaultSlot: slots[0]?.[0],
    slots: Object.fromEntries(slots),
    audit: { database: "audit.db" },
  };
  await put(path, asJson(config), 0o600);
}

/** `args` follow the path of this program. The launcher comes first, so that no manifest points at nothing. */
export async function register(
  places: Places,
  args: readonly string[],
  extensionIds: readonly string[],
): Promise<void> {
  const runtime = "Deno" in globalThis ? [process.execPath, "run", "--allow-all"] : [process.execPath];
  // A browser that is started from the desktop does not have the shell's variables.
  const roots = process.env.NODE_EXTRA_CA_CERTS;
  const variables = roots ? [["NODE_EXTRA_CA_CERTS", resolve(roots)] as const] : [];
  const command = [...runtime, resolve(process.argv[1] ?? ""), ...args];
  await put(
    places.launcher,
    launcherScript(process.platform, command, variables, process.env.USERPROFILE),
    0o755,
  );
  for (const path of places.manifests)
    await put(path, asJson(hostManifest(places.launcher, extensionIds)), 0o644);
  for (const key of places.registryKeys)
    changeRegistry("add", key, "/ve", "/t", "REG_SZ", "/d", places.manifests[0] ?? "");
}

/** Returns what it removed. The config and the audit log stay, and so does what another browser still uses. */
export function unregister(scope: Scope): string[] {
  const [chosen, all] = [placesOf(scope), placesOf({ userDataDir: scope.userDataDir })];
  const remove = (paths: readonly string[]) =>
    paths.filter(existsSync).map((path) => {
      try {
        rmSync(path);
      } catch (error) {
        throw unwritable(path, error);
      }
      return path;
    });
  const keys = chosen.registryKeys.filter((key) => reg("query", key));
  for (const key of keys) changeRegistry("delete", key);
  if (all.registryKeys.some((key) => reg("query", key))) return keys;
  const manifests = remove(chosen.manifests);
  return [...keys, ...manifests, ...(all.manifests.some(existsSync) ? [] : remove([all.launcher]))];
}

import { existsSync } from "node:fs";
import { userInfo } from "node:os";
import { closeParts } from "../../../app/api/open.ts";
import type { Config } from "../../../app/config/types.ts";
import type { AllParts } from "../../../app/use-cases/parts.ts";
import { printable } from "../../../domain/basics/bytes/text.ts";
import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { STRONG_ALGORITHMS, WEAKNESSES } from "../../../domain/pki/algorithms/registry.ts";
import {
  type LoadedConfig,
  loadConfig,
  type NodeSealwright,
  nodeSealwrightOf,
  openNodeParts,
} from "../../runtime/node/open.ts";
import { ask, canPrompt } from "../../runtime/node/prompt.ts";
import type { GlobalFlags } from "./define.ts";
import { warn } from "./output.ts";

export const configPath = (flags: GlobalFlags): string => flags.config ?? "sealwright.json";

export const hasConfig = (flags: GlobalFlags): boolean =>
  flags.config !== undefined || existsSync(configPath(flags));

/** Unlike the library, the CLI and the service take their proxy from the environment unless the config names one. */
export const DEFAULTS: Config = { proxy: "env" };

/** The config, with --pin-from-env in place of each slot's own PIN. */
export async function requiredConfig(flags: GlobalFlags): Promise<LoadedConfig> {
  if (!hasConfig(flags)) {
    const message = `There is no config at ${configPath(flags)}. Name one with --config, or make one with "sealwright init" or "sealwright init --dev".`;
    throw new SealwrightError("invalid_config", message);
  }
  const { config: own, folder } = await loadConfig(configPath(flags));
  const config = { ...DEFAULTS, ...own };
  const env = flags.pinFromEnv;
  if (env === undefined) return { config, folder };
  const slots = Object.entries(config.slots ?? {}).map(([name, slot]) => [
    name,
    slot.type === "cloud_hsm" ? slot : { ...slot, pin: { env } },
  ]);
  return { config: { ...config, slots: Object.fromEntries(slots) }, folder };
}

export const changed = ({ config, folder }: LoadedConfig, changes: Config): LoadedConfig => ({
  config: { ...config, ...changes },
  folder,
});

/** For work that needs no key, and so must run where the driver is not installed. */
export const withoutSlots = (loaded: LoadedConfig): LoadedConfig =>
  changed(loaded, { slots: undefined, defaultSlot: undefined });

export const noConfig = (): LoadedConfig => ({
  config: { ...DEFAULTS, allowedAlgs: STRONG_ALGORITHMS },
  folder: process.cwd(),
});

export async function optionalConfig(flags: GlobalFlags): Promise<LoadedConfig> {
  return hasConfig(flags) ? withoutSlots(await requiredConfig(flags)) : noConfig();
}

const algorithmNames = (lists: readonly string[]): string[] =>
  lists
    .flatMap((list) => list.split(","))
    .map((name) =>
      name
        .trim()
        .toUpperCase()
        .replace(/^(SHA|RSA)-/, "$1")
        .replace("EDDSA", "EdDSA"),
    );

const namesNoAlgorithm = (lists: readonly string[] = []): boolean =>
  algorithmNames(lists).every((name) => WEAKNESSES.includes(name));

/** --allow-alg replaces the config's algorithms; names of weaknesses alone add to them. */
export function withAlgorithms(loaded: LoadedConfig, names: readonly string[] | undefined): LoadedConfig {
  if (!names) return loaded;
  const kept = namesNoAlgorithm(names) ? (loaded.config.allowedAlgs ?? ["PS256"]) : [];
  return changed(loaded, { allowedAlgs: [...kept, ...algorithmNames(names)] });
}

/** Where neither a config nor --allow-alg lists the algorithms, a preset brings its own. */
export const withImpliedAllowlist = (
  parts: AllParts,
  flags: GlobalFlags & { readonly allowAlg?: readonly string[] },
): AllParts => ({ ...parts, isAllowlistImplied: !hasConfig(flags) && namesNoAlgorithm(flags.allowAlg) });

export const withInstance = async <T>(
  loaded: LoadedConfig,
  work: (sw: NodeSealwright, parts: AllParts) => Promise<T>,
): Promise<T> => whileOpen(await openNodeParts(loaded, { lazy: true, warn }), work);

export async function whileOpen<T>(
  parts: AllParts,
  work: (sw: NodeSealwright, parts: AllParts) => Promise<T>,
): Promise<T> {
  try {
    return await work(nodeSealwrightOf(parts), parts);
  } finally {
    await closeParts(parts);
  }
}

/** Ends the process through its exit handlers, which remove half-written files. */
export function exitOnInterrupt(): void {
  process.once("SIGINT", () => process.exit(130)).once("SIGTERM", () => process.exit(143));
}

export const untilInterrupted = (): Promise<void> =>
  new Promise((resolve) => {
    process.once("SIGINT", () => resolve()).once("SIGTERM", () => resolve());
  });

/** Who to name in the audit log. */
export function actor(): string {
  try {
    return `cli:${userInfo().username}`;
  } catch {
    // Containers often run as a user id with no name.
    return `cli:${process.getuid?.()}`;
  }
}

const passwords = new Map<string, string>();

/** The variable is removed once it is read, so that no driver's process inherits it. */
export function passwordFrom({ passwordFromEnv: name }: GlobalFlags): string | undefined {
  if (name === undefined) return undefined;
  const password = passwords.get(name) ?? process.env[name]?.replace(/[\r\n]+$/, "");
  if (password === undefined) {
    throw new SealwrightError(
      "invalid_argument",
      "The variable that should hold the password is not set. Give its name, not the password.",
    );
  }
  passwords.set(name, password);
  delete process.env[name];
  return password;
}

/** Tries without asking first: most encrypted PDFs, and some bundles, have an empty password. */
export async function withPassword<T>(
  flags: GlobalFlags,
  what: string,
  work: (password: string | undefined) => Promise<T>,
): Promise<T> {
  const given = passwordFrom(flags);
  try {
    return await work(given);
  } catch (error) {
    if (
      given !== undefined ||
      !hasCode(error, "pdf_password_required", "p12_password_incorrect", "key_password_incorrect")
    )
      throw error;
    if (!canPrompt()) {
      const message = `${printable(what)} needs a password, and there is no terminal to ask on. Use --password-from-env.`;
      throw new SealwrightError(error.code, message, { ...error.details });
    }
    return work(await ask(`Password for ${what}: `, { secret: true }));
  }
}

import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { openParts } from "../../../app/api/open.ts";
import { type Sealwright, sealwrightOf } from "../../../app/api/sealwright.ts";
import type { Config } from "../../../app/config/types.ts";
import type { OpenOptions } from "../../../app/foundations/platform.ts";
import type { AllParts } from "../../../app/use-cases/parts.ts";
import { nativeCrypto } from "../../out/crypto/node/crypto.ts";
import { readConfigFile } from "../../out/files/config-file.ts";
import type { GivenKey } from "../given-key/types.ts";
import { type FileApi, fileApi } from "./file-api.ts";
import { nodeKeyRuntime } from "./key-runtime.ts";
import { nodePlatform } from "./platform.ts";

/**
 * An opened config on Node or Deno.
 *
 * @example
 * const sw: NodeSealwright = await open("sealwright.json");
 */
export interface NodeSealwright extends Sealwright, FileApi {}

export interface LoadedConfig {
  readonly config: Config;
  /** What its relative paths resolve against. */
  readonly folder: string;
}

export async function loadConfig(source: string | URL | Config): Promise<LoadedConfig> {
  const { validateConfig } = await import("../../../app/config/validate.ts");
  const path = source instanceof URL ? fileURLToPath(source) : source;
  if (typeof path !== "string") return { config: validateConfig(path), folder: process.cwd() };
  return { config: validateConfig(readConfigFile(path)), folder: dirname(resolve(path)) };
}

export const openNodeParts = ({ config, folder }: LoadedConfig, options: OpenOptions): Promise<AllParts> =>
  openParts(config, nodePlatform(config, folder), options);

export const nodeSealwrightOf = (parts: AllParts): NodeSealwright =>
  Object.assign(sealwrightOf(parts), fileApi(parts));

/**
 * Loads a config from a file or an object, checks it, and opens the slots that are not lazy.
 *
 * @example
 * const sw = await open("sealwright.json");
 * const signed = await sw.pdf.sign(bytes, { signer: "platform/signing", alg: "PS256" });
 * await sw.close();
 */
export async function open(
  config: string | URL | Config = "sealwright.json",
  options: OpenOptions = {},
): Promise<NodeSealwright> {
  return nodeSealwrightOf(await openNodeParts(await loadConfig(config), options));
}

export async function openNodePartsWithKey(
  key: GivenKey,
  { config, folder }: LoadedConfig,
  options: OpenOptions,
): Promise<AllParts> {
  const { slotFor } = await import("../given-key/open-with-key.ts");
  const { tokens, config: withSlot } = await slotFor(key, config, nativeCrypto, nodeKeyRuntime);
  const parts = await openNodeParts({ config: withSlot, folder }, { ...options, tokens });
  return { ...parts, isAllowlistImplied: config.allowedAlgs === undefined };
}

/**
 * Opens one key, with no file and nothing stored. Unless `config` says otherwise, the strong algorithms that fit
 * the key are allowed, and `verify` accepts this key alone.
 *
 * @example
 * const sw = await openWithKey({ pkcs12: await readFile("company.pfx"), password });
 * const signed = await sw.pdf.sign(bytes);
 */
export async function openWithKey(
  key: GivenKey,
  config: string | URL | Config = {},
  options: OpenOptions = {},
): Promise<NodeSealwright> {
  return nodeSealwrightOf(await openNodePartsWithKey(key, await loadConfig(config), options));
}

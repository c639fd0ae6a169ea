// Signing with a key file, and naming a TSA, with no config.

import type { Command } from "commander";
import type { AllParts } from "../../../app/use-cases/parts.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { STRONG_ALGORITHMS } from "../../../domain/pki/algorithms/registry.ts";
import type { LoadedConfig } from "../../runtime/node/open.ts";
import { loadConfig, openNodeParts, openNodePartsWithKey } from "../../runtime/node/open.ts";
import type { GlobalFlags } from "./define.ts";
import { repeatable } from "./define.ts";
import {
  changed,
  DEFAULTS,
  hasConfig,
  optionalConfig,
  requiredConfig,
  withAlgorithms,
  withImpliedAllowlist,
  withPassword,
} from "./instance.ts";
import { warn } from "./output.ts";
import { readNamed } from "./streams.ts";

export interface KeyFlags extends GlobalFlags {
  readonly pkcs12?: string;
  readonly select?: string;
  readonly key?: string;
  readonly chain?: string[];
  readonly tsa?: string;
  readonly tsaCa?: string[];
  readonly allowAlg?: string[];
}

export const addKeyFlags = (command: Command): Command =>
  command
    .optionsGroup("With no config:")
    .option("--pkcs12 <file>", "sign with the key in this .p12 or .pfx file")
    .option("--select <key>", "among several signing keys in it: a name, a serial or a fingerprint")
    .option("--key <file>", "sign with this private key, in PEM or DER")
    .option("--chain <file>", "the key's certificate and its issuers (repeatable)", repeatable)
    .option("--tsa <url>", "the timestamp authority, for baselines above b")
    .option("--tsa-ca <file>", "its root certificate (repeatable)", repeatable)
    .optionsGroup("Options:");

const wrong = (message: string) => new SealwrightError("invalid_argument", message);

/** Another TSA than the config's gets none of its credentials or fallbacks. */
async function withTsa(loaded: LoadedConfig, { tsa: url, tsaCa }: KeyFlags): Promise<LoadedConfig> {
  if (!url && !tsaCa) return loaded;
  const own = loaded.config.tsa;
  const anchors = tsaCa ? await Promise.all(tsaCa.map(readNamed)) : own?.anchors;
  if (!anchors)
    throw wrong(
      "--tsa needs --tsa-ca FILE, the TSA's root certificate: a timestamp is checked before it is used.",
    );
  const { config } = await loadConfig({ tsa: url ? { url, anchors } : { ...own, anchors } });
  return changed(loaded, config);
}

function checkKeyFlags({ pkcs12, key, select, chain }: KeyFlags): void {
  if (pkcs12 !== undefined && key !== undefined)
    throw wrong("--pkcs12 and --key each name a key. Leave one out.");
  if (select !== undefined && pkcs12 === undefined)
    throw wrong("--select picks a key of --pkcs12. For a config's key, use --signer.");
  if (chain && (pkcs12 ?? key) === undefined)
    throw wrong("--chain goes with --key or --pkcs12. For a config's key, set its chain there.");
}

/** The config's slots, or the one key that the flags name. */
export async function openForSigning(flags: KeyFlags): Promise<AllParts> {
  checkKeyFlags(flags);
  const { pkcs12, key, select } = flags;
  const path = pkcs12 ?? key;
  const options = { lazy: true, warn };
  if (path === undefined)
    return openNodeParts(
      withAlgorithms(await withTsa(await requiredConfig(flags), flags), flags.allowAlg),
      options,
    );
  const loaded = await withTsa(
    hasConfig(flags) ? await optionalConfig(flags) : { config: DEFAULTS, folder: process.cwd() },
    flags,
  );
  const [file, chain] = [
    await readNamed(path),
    flags.chain && (await Promise.all(flags.chain.map(readNamed))),
  ];
  const given = pkcs12 === undefined ? { privateKey: file, chain } : { pkcs12: file, select, chain };
  // Weaknesses alone add to the algorithms, and here those are all the strong ones.
  const allowing =
    flags.allowAlg && !loaded.config.allowedAlgs
      ? changed(loaded, { allowedAlgs: ["RS256", ...STRONG_ALGORITHMS] })
      : loaded;
  const parts = await withPassword(
    { passwordFromEnv: flags.pinFromEnv ?? flags.passwordFromEnv },
    path,
    (password) =>
      openNodePartsWithKey({ ...given, password }, withAlgorithms(allowing, flags.allowAlg), options),
  );
  return withImpliedAllowlist(parts, flags);
}

// The algorithms that a preset's recipient demands, beside the allowlist.

import { SealwrightError } from "../../domain/basics/errors/error.ts";
import type { PresetAlgorithms } from "../../domain/formats/common/format.ts";
import type { ParsedSignature } from "../../domain/formats/common/signature.ts";
import type { PublicKey } from "../../domain/pki/algorithms/public-key.ts";
import { algorithmFitsKey } from "../../domain/pki/algorithms/registry.ts";
import type { Algorithm } from "../../domain/pki/algorithms/scheme.ts";
import { type AlgorithmChoice, checkAlgorithmAllowed, incompatible } from "./allowed-algorithms.ts";
import type { Settings } from "./settings.ts";

type Needs = Settings<"algorithms" | "allowedAlgs" | "isAllowlistImplied">;

/** A list that somebody wrote is never widened. */
const allowedUnder = ({ allowedAlgs, isAllowlistImplied }: Needs, { algs }: PresetAlgorithms) =>
  isAllowlistImplied ? [...new Set([...allowedAlgs, ...algs])] : allowedAlgs;

function notAllowed({ name }: PresetAlgorithms, alg: string, remedy: string): SealwrightError {
  const shown = alg === "RS1" ? "RS1 (RSA with SHA-1)" : alg;
  const message = `The preset ${name} uses ${shown}, which is not among the allowed algorithms. ${remedy}`;
  return new SealwrightError("disallowed_alg", message, { alg, preset: name });
}

/** The choice, with the preset's algorithm for this key unless the caller has named another. */
export function choiceUnder(
  settings: Needs,
  preset: PresetAlgorithms | undefined,
  key: PublicKey,
  choice: AlgorithmChoice,
): AlgorithmChoice {
  if (!preset) return choice;
  const { requested, pinned, narrowed } = choice;
  const alg = preset.algs.find((name) =>
    requested === undefined
      ? algorithmFitsKey(settings.algorithms.get(name) as Algorithm, key)
      : name === requested.toUpperCase(),
  );
  if (alg === undefined && requested !== undefined) return choice;
  if (alg === undefined)
    throw incompatible(preset.algs.join(" or "), key, `The preset ${preset.name} needs a key that fits.`);
  const allowed = allowedUnder(settings, preset);
  const lacking = [
    ...(allowed.includes(alg) ? [] : ["allowedAlgs"]),
    ...(narrowed?.includes(alg) === false ? ["the slot's allowedAlgs"] : []),
  ];
  if (lacking.length > 0) throw notAllowed(preset, alg, `Add "${alg}" to ${lacking.join(" and to ")}.`);
  if ((pinned ?? alg) !== alg)
    throw notAllowed(
      preset,
      alg,
      `In the config, change the key's alg from ${pinned} to ${alg}, or remove it.`,
    );
  return { ...choice, requested: alg, allowed, demandedIn: preset.jurisdiction };
}

export function checkAllowedUnder(
  settings: Needs,
  preset: PresetAlgorithms | undefined,
  signature: ParsedSignature,
): void {
  const { alg } = signature;
  if (!preset?.algs.includes(alg)) {
    checkAlgorithmAllowed(settings, signature);
    return;
  }
  const allowedAlgs = allowedUnder(settings, preset);
  const isAllowed = allowedAlgs.includes(alg) || (alg === "RS1" && allowedAlgs.includes("SHA1"));
  if (!isAllowed) throw notAllowed(preset, alg, `If you accept it, add "${alg}" to allowedAlgs.`);
  checkAlgorithmAllowed({ algorithms: settings.algorithms, allowedAlgs }, signature);
}

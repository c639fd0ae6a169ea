import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { describeKey, type PublicKey } from "../../../domain/pki/algorithms/public-key.ts";
import { algorithmFitsKey, isStrong } from "../../../domain/pki/algorithms/registry.ts";
import type { Algorithm } from "../../../domain/pki/algorithms/scheme.ts";
import type { Base } from "../../foundations/settings.ts";
import { checkKeyStrength, disallowed, incompatible } from "../verify/steps.ts";

export interface AlgorithmChoice {
  readonly requested: string | undefined;
  /** The key's own `alg`. */
  readonly pinned?: string | undefined;
  /** A slot's or a profile's narrower list. */
  readonly narrowed?: readonly string[] | undefined;
}

/** The algorithm asked for, or the first allowed one that fits the key. A weak one is used only when named. */
export function chooseAlgorithm(
  base: Base,
  key: PublicKey,
  { requested, pinned, narrowed }: AlgorithmChoice,
): Algorithm {
  const allowed = base.allowedAlgs.filter(
    (name) => base.algorithms.has(name) && (narrowed?.includes(name) ?? true) && (pinned ?? name) === name,
  );
  const name = requested ?? pinned;
  if (name !== undefined && !allowed.includes(name)) throw disallowed(name, allowed);
  const candidates = (name === undefined ? allowed : [name]).map(
    (one) => base.algorithms.get(one) as Algorithm,
  );
  const algorithm = candidates.find(
    (one) => algorithmFitsKey(one, key) && (name !== undefined || isStrong(one)),
  );
  if (algorithm) {
    checkKeyStrength(base, key);
    return algorithm;
  }
  if (name !== undefined) throw incompatible(name, key);
  const fitting = [...base.algorithms.values()].find((one) => algorithmFitsKey(one, key));
  throw new SealwrightError(
    "incompatible_alg",
    `None of the allowed algorithms (${allowed.join(", ")}) fits the ${describeKey(key)} key. ` +
      (fitting ? `Add ${fitting.name} to allowedAlgs.` : "Use an RSA, EC or Ed25519 key."),
    { key: describeKey(key) },
  );
}

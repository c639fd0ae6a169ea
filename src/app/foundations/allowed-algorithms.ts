import { SealwrightError } from "../../domain/basics/errors/error.ts";
import type { ParsedSignature } from "../../domain/formats/common/signature.ts";
import { ML_DSA } from "../../domain/pki/algorithms/ml-dsa.ts";
import type { PublicKey } from "../../domain/pki/algorithms/public-key.ts";
import { describeKey } from "../../domain/pki/algorithms/public-key.ts";
import {
  algorithmFitsKey,
  isStrong,
  keyWeaknesses,
  STRONG_ALGORITHMS,
  schemeFitsKey,
} from "../../domain/pki/algorithms/registry.ts";
import type { Algorithm } from "../../domain/pki/algorithms/scheme.ts";
import { schemeOf, shownAlg, unsupportedAlg, weaknessesOf } from "./mathematics.ts";
import type { Settings } from "./settings.ts";

export function disallowed(name: string, allowed: readonly string[], isWeak = false): SealwrightError {
  const never = /^(?:none|HS\d+)$/i.test(name);
  const listed = `${allowed.slice(0, 8).join(", ")}${allowed.length > 8 ? ", …" : ""}`;
  const isStrongOne = STRONG_ALGORITHMS.includes(name) || Object.hasOwn(ML_DSA, name);
  const advice = isWeak
    ? "Have the document signed with a strong algorithm and key."
    : isStrongOne
      ? `If you accept it, add ${name} to allowedAlgs.`
      : "Use one of those.";
  const message = never
    ? `The algorithm ${name} is never accepted: it proves no signer. Have the sender sign with its private key.`
    : `${shownAlg(name)} ${isWeak ? "is weak, and " : ""}is not among the allowed algorithms${listed && ` (${listed})`}. ${advice}`;
  return new SealwrightError("disallowed_alg", message, { alg: shownAlg(name) });
}

/** Allowing RS1 by name accepts SHA-1; allowing SHA1 accepts it under any signature algorithm. */
export function checkAlgorithmAllowed(
  settings: Settings<"algorithms" | "allowedAlgs">,
  signature: ParsedSignature,
): void {
  const { alg } = signature;
  const { allowedAlgs } = settings;
  const scheme = schemeOf(settings, signature);
  const ownHash = scheme?.hash.toUpperCase();
  const weaknesses = weaknessesOf(settings, signature, undefined);
  const byHash = ownHash !== undefined && weaknesses.includes(ownHash) && allowedAlgs.includes(ownHash);
  if (!allowedAlgs.includes(alg) && !byHash) {
    // An OID or URI could never be allowed; a JOSE name is judged by the allowlist first.
    throw !scheme && /[.:]/.test(alg)
      ? unsupportedAlg(alg)
      : disallowed(alg, allowedAlgs, weaknesses.length > 0);
  }
  if (!scheme) throw unsupportedAlg(alg);
  const weakness = weaknesses.find((name) => name !== ownHash && !allowedAlgs.includes(name));
  if (weakness) throw disallowed(weakness, allowedAlgs, true);
}

export function incompatible(
  alg: string,
  key: PublicKey,
  remedy = "Choose an algorithm for that key.",
): SealwrightError {
  const message = `${alg} cannot be used with the ${describeKey(key)} key. ${remedy}`;
  return new SealwrightError("incompatible_alg", message, { alg, key: describeKey(key) });
}

function checkKeyStrength({ allowedAlgs }: Settings<"allowedAlgs">, key: PublicKey): void {
  const weakness = keyWeaknesses(key).find((name) => !allowedAlgs.includes(name));
  if (weakness) throw disallowed(weakness, allowedAlgs, true);
}

/** CMS and XMLDSig spell out their scheme and pair any curve with any hash; JOSE names fix the curve. */
export function checkKeyFits(
  settings: Settings<"algorithms" | "allowedAlgs">,
  { alg, scheme }: ParsedSignature,
  key: PublicKey,
): void {
  const fits = scheme
    ? schemeFitsKey(scheme, key)
    : algorithmFitsKey(settings.algorithms.get(alg) as Algorithm, key);
  if (!fits) throw incompatible(alg, key);
  checkKeyStrength(settings, key);
}

export interface AlgorithmChoice {
  readonly requested: string | undefined;
  /** The key's own `alg`. */
  readonly pinned?: string | undefined;
  /** A slot's or a profile's narrower list. */
  readonly narrowed?: readonly string[] | undefined;
  /** In place of the config's list, for a call with a preset. */
  readonly allowed?: readonly string[] | undefined;
  /** The jurisdiction whose authority prescribes `requested` for this kind of document. */
  readonly demandedIn?: string | undefined;
  /** Whether the token and the key have a mechanism for it. */
  readonly canDo?: ((algorithm: Algorithm) => boolean) | undefined;
}

/** The algorithm asked for, or the first allowed one that the key can do. A weak one is used only when named. */
export function chooseAlgorithm(
  settings: Settings<"algorithms" | "allowedAlgs">,
  key: PublicKey,
  choice: AlgorithmChoice,
): Algorithm {
  const { requested, pinned, narrowed } = choice;
  const allowed = (choice.allowed ?? settings.allowedAlgs).filter(
    (name) =>
      settings.algorithms.has(name) && (narrowed?.includes(name) ?? true) && (pinned ?? name) === name,
  );
  const isRequested = (known: string) => known.toLowerCase() === requested?.toLowerCase();
  const name =
    requested === undefined || settings.algorithms.has(requested)
      ? (requested ?? pinned)
      : ([...settings.algorithms.keys()].find(isRequested) ?? requested);
  if (name !== undefined && !allowed.includes(name)) throw disallowed(name, allowed);
  const fitting = (name === undefined ? allowed : [name])
    .map((one) => settings.algorithms.get(one) as Algorithm)
    .filter((one) => algorithmFitsKey(one, key) && (name !== undefined || isStrong(one)));
  const algorithm = fitting.find((one) => choice.canDo?.(one) ?? true);
  if (algorithm) {
    checkKeyStrength(settings, key);
    return algorithm;
  }
  const remedy = algorithmAdvice(settings, key, choice);
  if (fitting.length > 0) {
    const names = fitting.map((one) => one.name);
    const message = `The token cannot sign as ${names.join(" or ")} with this ${describeKey(key)} key. ${remedy}`;
    throw new SealwrightError("mechanism_unsupported", message, { alg: names[0], key: describeKey(key) });
  }
  if (name !== undefined) throw incompatible(name, key, remedy);
  throw new SealwrightError(
    "incompatible_alg",
    `None of the allowed algorithms (${allowed.join(", ")}) fits the ${describeKey(key)} key. ${remedy}`,
    { key: describeKey(key) },
  );
}

/** Names the strong algorithms that would work with this key: the allowed ones, or else one to allow. */
export function algorithmAdvice(
  settings: Settings<"algorithms" | "allowedAlgs">,
  key: PublicKey,
  { pinned, narrowed, canDo }: AlgorithmChoice,
): string {
  const fitting = [...settings.algorithms.values()].filter(
    (one) => isStrong(one) && algorithmFitsKey(one, key),
  );
  if (fitting.length === 0) return "Use an RSA, EC or Ed25519 key.";
  const working = fitting.filter((one) => canDo?.(one) ?? true).map(({ name }) => name);
  if (working.length === 0) return "It offers no other algorithm for this key. Use another key.";
  const allowed = working.filter(
    (name) => settings.allowedAlgs.includes(name) && (narrowed?.includes(name) ?? true),
  );
  if (allowed.length === 0) return `Add ${working[0]} to allowedAlgs.`;
  const names = allowed.slice(0, 4).join(" or ");
  return pinned === undefined ? `Use ${names}.` : `Set the key's alg to ${names}.`;
}

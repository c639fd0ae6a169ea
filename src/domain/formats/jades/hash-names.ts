import { printable } from "../../basics/bytes/text.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { HashName } from "../../basics/hashes.ts";

/** TS 119 182-1 annex E. */
const NAMES: ReadonlyMap<unknown, HashName> = new Map([
  ["S256", "sha256"],
  ["S384", "sha384"],
  ["S512", "sha512"],
  ["S3-256", "sha3-256"],
  ["S3-384", "sha3-384"],
  ["S3-512", "sha3-512"],
]);

export const hashNamed = (name: unknown): HashName | undefined => NAMES.get(name);

export function requireHashNamed(name: unknown): HashName {
  const hash = hashNamed(name);
  if (hash) return hash;
  const shown = typeof name === "string" ? printable(name.slice(0, 80)) : "that it leaves unnamed";
  throw new SealwrightError(
    "unsupported_digest_algorithm",
    `The JAdES signature uses the hash ${shown}. Have it made with S256, S384 or S512.`,
  );
}

export function nameOfHash(hash: HashName): string {
  const name = [...NAMES].find(([, known]) => known === hash)?.[0];
  if (typeof name === "string") return name;
  throw new SealwrightError(
    "invalid_argument",
    `JAdES has no name for ${hash}. Use sha256, sha384 or sha512.`,
  );
}

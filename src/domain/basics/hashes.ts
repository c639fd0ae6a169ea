import type { ByteSource } from "./bytes/source.ts";

const NIST = "2.16.840.1.101.3.4.2";

export const HASHES = {
  md5: { oid: "1.2.840.113549.2.5", length: 16 },
  sha1: { oid: "1.3.14.3.2.26", length: 20 },
  ripemd160: { oid: "1.3.36.3.2.1", length: 20 },
  sha224: { oid: `${NIST}.4`, length: 28 },
  sha256: { oid: `${NIST}.1`, length: 32 },
  sha384: { oid: `${NIST}.2`, length: 48 },
  sha512: { oid: `${NIST}.3`, length: 64 },
  "sha3-224": { oid: `${NIST}.7`, length: 28 },
  "sha3-256": { oid: `${NIST}.8`, length: 32 },
  "sha3-384": { oid: `${NIST}.9`, length: 48 },
  "sha3-512": { oid: `${NIST}.10`, length: 64 },
} as const;

/**
 * A hash function that Sealwright can read. It writes only SHA-2 and SHA-3.
 *
 * @example
 * const hash: HashName = "sha256";
 */
export type HashName = keyof typeof HASHES;

const BY_OID = new Map<string, HashName>(
  Object.entries(HASHES).map(([name, { oid }]) => [oid, name as HashName]),
);

export const hashByOid = (oid: string): HashName | undefined => BY_OID.get(oid);

export const isWeakHash = (hash: HashName): boolean => HASHES[hash].length <= 20;

export interface Hasher {
  /** A string counts as its UTF-8 bytes. */
  update(data: Uint8Array | string): void;
  digest(): Uint8Array;
  /** A hasher that goes on from the same state. Without it, a shared prefix is hashed again. */
  copy?(): Hasher;
}

/** Hashing is pure, but each runtime has its own fastest way, so the domain is handed one. */
export interface Hashing {
  hasher(hash: HashName): Hasher;
  digest(hash: HashName, data: Uint8Array | string): Uint8Array;
}

/** Gives a hasher of the caller's own that has taken in all of a source, or undefined if it has none. */
type Resume = (hash: HashName) => Promise<Hasher | undefined>;
type Piece = ByteSource | Uint8Array;

const resumers = new WeakMap<Piece, Resume>();

/** A new view of bytes that the same call hashes for another purpose too, so that one pass serves both. */
export function resumable(source: ByteSource, resume: Resume): ByteSource {
  const view: ByteSource = {
    size: source.size,
    read: (start, end) => source.read(start, end),
    chunks: (start, end) => source.chunks(start, end),
  };
  resumers.set(view, resume);
  return view;
}

export async function absorb(hasher: Hasher, pieces: readonly Piece[]): Promise<Hasher> {
  for (const piece of pieces) {
    if (piece instanceof Uint8Array) hasher.update(piece);
    else for await (const chunk of piece.chunks(0, piece.size)) hasher.update(chunk);
  }
  return hasher;
}

export async function digestOf(
  hashing: Hashing,
  hash: HashName,
  ...pieces: readonly Piece[]
): Promise<Uint8Array> {
  const [first] = pieces;
  const resumed = first && (await resumers.get(first)?.(hash));
  return (await absorb(resumed ?? hashing.hasher(hash), resumed ? pieces.slice(1) : pieces)).digest();
}

import type { MacData } from "@peculiar/asn1-pfx";
import type { AlgorithmIdentifier } from "@peculiar/asn1-x509";
import { concat, EMPTY, equalBytes, utf8 } from "../../basics/bytes/bytes.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { HASHES, type Hashing, type HashName, hashByOid } from "../../basics/hashes.ts";
import { malformed } from "../../encodings/der/header.ts";
import { type DerNode, type Fields, parseDer } from "../../encodings/der/node.ts";
import { Tag } from "../../encodings/der/tags.ts";
import { readCount, readOid } from "../../encodings/der/values.ts";
import { algorithmOid } from "../algorithms/identifier.ts";
import { decryptRc2Cbc } from "./rc2.ts";

type Cipher = "des-ede3-cbc" | "aes-128-cbc" | "aes-192-cbc" | "aes-256-cbc";

/** The symmetric primitives that a runtime lends to the PKCS#12 reader. */
export interface PasswordCrypto extends Hashing {
  /** Leaves the padding on. */
  decrypt(cipher: Cipher, key: Uint8Array, iv: Uint8Array, data: Uint8Array): Uint8Array;
  hmac(hash: HashName, key: Uint8Array, data: Uint8Array): Uint8Array;
  pbkdf2(
    hash: HashName,
    password: Uint8Array,
    salt: Uint8Array,
    iterations: number,
    length: number,
  ): Promise<Uint8Array>;
  /** The SubjectPublicKeyInfo of a PKCS#8 key, or undefined if it is not one. */
  publicHalf(pkcs8: Uint8Array): Promise<Uint8Array | undefined>;
}

/** PBES2 takes a password as UTF-8; the older schemes as UTF-16 with a terminator (RFC 7292 §B.1). */
export interface Password {
  readonly utf8: Uint8Array;
  readonly bmp: Uint8Array;
}

type Protection = Pick<AlgorithmIdentifier, "algorithm"> & {
  readonly parameters?: ArrayBufferLike | null | undefined;
};

const PKCS5 = "1.2.840.113549.1.5";
const PKCS12_PBE = "1.2.840.113549.1.12.1";
const AES = "2.16.840.1.101.3.4.1";
const MAX_ITERATIONS = 2_000_000;

const LEGACY: Readonly<Record<string, { cipher: Cipher | "rc2"; keyLength: number }>> = {
  [`${PKCS12_PBE}.3`]: { cipher: "des-ede3-cbc", keyLength: 24 },
  [`${PKCS12_PBE}.4`]: { cipher: "des-ede3-cbc", keyLength: 16 },
  [`${PKCS12_PBE}.5`]: { cipher: "rc2", keyLength: 16 },
  [`${PKCS12_PBE}.6`]: { cipher: "rc2", keyLength: 5 },
};

const PBES2_CIPHERS: Readonly<Record<string, { cipher: Cipher; keyLength: number }>> = {
  [`${AES}.2`]: { cipher: "aes-128-cbc", keyLength: 16 },
  [`${AES}.22`]: { cipher: "aes-192-cbc", keyLength: 24 },
  [`${AES}.42`]: { cipher: "aes-256-cbc", keyLength: 32 },
  "1.2.840.113549.3.7": { cipher: "des-ede3-cbc", keyLength: 24 },
};

const HMACS: Readonly<Record<string, HashName>> = Object.fromEntries(
  (["sha1", "sha224", "sha256", "sha384", "sha512"] as const).map((hash, n) => [
    `1.2.840.113549.2.${7 + n}`,
    hash,
  ]),
);

const KNOWN_UNSUPPORTED: Readonly<Record<string, string>> = {
  [`${PKCS12_PBE}.1`]: "128-bit RC4",
  [`${PKCS12_PBE}.2`]: "40-bit RC4",
  [`${PKCS5}.3`]: "DES with MD5",
  [`${PKCS5}.10`]: "DES with SHA-1",
  "1.3.6.1.4.1.11591.4.11": "scrypt",
};

function unsupported(oid: string): never {
  const message = `The bundle is protected with ${KNOWN_UNSUPPORTED[oid] ?? oid}, which is not supported. Export it again with AES.`;
  throw new SealwrightError("p12_unsupported_kdf", message, { oid });
}

export const wrongPassword = (): SealwrightError =>
  new SealwrightError(
    "p12_password_incorrect",
    "The bundle's password is wrong, or the file is damaged. Check the password.",
  );

/** An empty password is written both as a bare terminator and as nothing at all. */
export function passwordSpellings(text: string): Password[] {
  const bmp = new Uint8Array(2 * text.length + 2);
  for (let i = 0; i < text.length; i++) bmp.set([text.charCodeAt(i) >> 8, text.charCodeAt(i)], 2 * i);
  return [bmp, ...(text === "" ? [EMPTY] : [])].map((spelling) => ({ utf8: utf8(text), bmp: spelling }));
}

/** No package describes the parameters of PKCS#5 and of RFC 7292 appendix C. */
function parametersOf({ parameters }: Protection): Fields {
  if (!parameters) throw malformed("an algorithm has no parameters");
  return parseDer(new Uint8Array(parameters)).fields();
}

function boundedIterations(iterations: number): number {
  if (iterations >= 1 && iterations <= MAX_ITERATIONS) return iterations;
  throw new SealwrightError(
    "p12_unsupported_kdf",
    `The bundle asks for ${iterations} iterations. Export it with at most ${MAX_ITERATIONS}.`,
  );
}

const Purpose = { key: 1, iv: 2, mac: 3 } as const;

/** RFC 7292 §B.2. */
function legacyKdf(
  hashing: Hashing,
  hash: HashName,
  password: Password,
  salt: Uint8Array,
  iterations: number,
) {
  const block = HASHES[hash].length > 32 ? 128 : 64;
  const repeated = (bytes: Uint8Array, length = Math.ceil(bytes.length / block) * block) =>
    Uint8Array.from({ length }, (_, i) => bytes[i % bytes.length] as number);
  return (purpose: number, length: number): Uint8Array => {
    const input = concat([new Uint8Array(block).fill(purpose), repeated(salt), repeated(password.bmp)]);
    let output: Uint8Array = EMPTY;
    while (output.length < length) {
      let digest = input;
      for (let round = 0; round < iterations; round++) digest = hashing.digest(hash, digest);
      output = concat([output, digest]);
      const addend = repeated(digest, block);
      for (let i = input.length - 1, carry = 1; i >= block; i--) {
        const sum = (input[i] as number) + (addend[i % block] as number) + carry;
        input[i] = sum;
        carry = i % block === 0 ? 1 : sum >> 8;
      }
    }
    return output.subarray(0, length);
  };
}

/** RFC 8018 §A.2. */
function pbkdf2(
  crypto: PasswordCrypto,
  kdf: DerNode,
  password: Password,
  keyLength: number | undefined,
): Promise<Uint8Array> {
  const [id, parameters] = kdf.children();
  if (!id || !parameters || readOid(id) !== `${PKCS5}.12`) unsupported(algorithmOid(kdf));
  const fields = parameters.fields();
  const [salt, iterations] = [fields.next().octets(), boundedIterations(readCount(fields.next()))];
  const stated = fields.optional(Tag.integer);
  const prf = fields.optional(Tag.sequence);
  const hash = prf ? (HMACS[algorithmOid(prf)] ?? unsupported(algorithmOid(prf))) : "sha1";
  const length = keyLength ?? (stated ? readCount(stated) : 0);
  if (length < 16 || length > 64) throw malformed("a key length is out of range");
  return crypto.pbkdf2(hash, password.utf8, salt, iterations, length);
}

export function withoutPadding(padded: Uint8Array): Uint8Array {
  const count = padded.at(-1) ?? 0;
  if (count < 1 || count > 16 || padded.subarray(-count).some((byte) => byte !== count))
    throw wrongPassword();
  return padded.subarray(0, -count);
}

export async function decrypt(
  crypto: PasswordCrypto,
  algorithm: Protection,
  data: Uint8Array,
  password: Password,
) {
  const id = algorithm.algorithm;
  const legacy = LEGACY[id];
  if (!legacy && id !== `${PKCS5}.13`) unsupported(id);
  const parameters = parametersOf(algorithm);
  const checked = (iv: Uint8Array, block: number) => {
    if (iv.length !== block || data.length % block !== 0)
      throw malformed("an encrypted part has the wrong length");
    return iv;
  };
  if (legacy) {
    const derive = legacyKdf(
      crypto,
      "sha1",
      password,
      parameters.next().octets(),
      boundedIterations(readCount(parameters.next())),
    );
    const [key, iv] = [derive(Purpose.key, legacy.keyLength), checked(derive(Purpose.iv, 8), 8)];
    if (legacy.cipher === "rc2") return withoutPadding(decryptRc2Cbc(key, iv, data));
    return withoutPadding(crypto.decrypt(legacy.cipher, concat([key, key]).subarray(0, 24), iv, data));
  }
  const [kdf, scheme] = [parameters.next(), parameters.next().fields()];
  const cipherId = readOid(scheme.next());
  const { cipher, keyLength } = PBES2_CIPHERS[cipherId] ?? unsupported(cipherId);
  const iv = checked(scheme.next().octets(), cipher.startsWith("aes") ? 16 : 8);
  return withoutPadding(crypto.decrypt(cipher, await pbkdf2(crypto, kdf, password, keyLength), iv, data));
}

/** RFC 7292 §5.1, and PBMAC1 (RFC 9579). */
export async function macMatches(
  crypto: PasswordCrypto,
  { mac, macSalt, iterations }: MacData,
  content: Uint8Array,
  password: Password,
) {
  const id = mac.digestAlgorithm.algorithm;
  const [kdf, scheme] = id === `${PKCS5}.14` ? parametersOf(mac.digestAlgorithm).rest() : [];
  const hash = (scheme ? HMACS[algorithmOid(scheme)] : hashByOid(id)) ?? unsupported(id);
  // The package gives a long INTEGER as text.
  const rounds = () => boundedIterations(Number(iterations));
  const key = kdf
    ? await pbkdf2(crypto, kdf, password, undefined)
    : legacyKdf(
        crypto,
        hash,
        password,
        new Uint8Array(macSalt.buffer),
        rounds(),
      )(Purpose.mac, HASHES[hash].length);
  return equalBytes(crypto.hmac(hash, key, content), new Uint8Array(mac.digest.buffer));
}

import { cbc } from "@noble/ciphers/aes.js";
import { ed25519 } from "@noble/curves/ed25519.js";
import { hmac } from "@noble/hashes/hmac.js";
import { pbkdf2Async } from "@noble/hashes/pbkdf2.js";
import des from "des.js";
import type { HashName } from "../../../../domain/basics/hashes.ts";
import { readMlDsaKey } from "../../../../domain/pki/algorithms/ml-dsa-key.ts";
import type { CurveName } from "../../../../domain/pki/algorithms/public-key.ts";
import { CURVES, ecSpki, ed25519Spki, rsaSpki } from "../../../../domain/pki/algorithms/public-key.ts";
import type { PasswordCrypto } from "../../../../domain/pki/pkcs12/password.ts";
import { parsePrivateKey } from "../../../../domain/rules/token/private-key.ts";
import { view } from "./algorithms.ts";
import { NOBLE_HASHES, portableCrypto } from "./crypto.ts";
import { loadCurve } from "./software-math.ts";

/** Windows still exports with triple DES by default, and WebCrypto has none. */
function decryptTripleDes(key: Uint8Array, iv: Uint8Array, data: Uint8Array): Uint8Array {
  const cipher = des.CBC.instantiate(des.EDE).create({
    type: "decrypt",
    key: [...key],
    iv: [...iv],
    padding: false,
  });
  // It holds the last block back, in case that is padding.
  return Uint8Array.from(cipher.update([...data, ...new Uint8Array(8)])).subarray(0, data.length);
}

async function pbkdf2(
  hash: HashName,
  password: Uint8Array,
  salt: Uint8Array,
  iterations: number,
  length: number,
) {
  try {
    const key = await crypto.subtle.importKey("raw", view(password), "PBKDF2", false, ["deriveBits"]);
    const parameters = { name: "PBKDF2", hash: hash.replace("sha", "SHA-"), salt: view(salt), iterations };
    return new Uint8Array(await crypto.subtle.deriveBits(parameters, key, 8 * length));
  } catch {
    // Runtimes refuse SHA-224, an empty password, or many iterations.
    return pbkdf2Async(NOBLE_HASHES[hash], password, salt, { c: iterations, dkLen: length });
  }
}

export async function portablePasswordCrypto(): Promise<PasswordCrypto> {
  const names = Object.keys(CURVES) as CurveName[];
  const curves = new Map(
    await Promise.all(names.map(async (name) => [name, await loadCurve(name)] as const)),
  );
  async function publicHalf(pkcs8: Uint8Array): Promise<Uint8Array | undefined> {
    const postQuantum = readMlDsaKey(pkcs8);
    if (postQuantum) return (await import("./ml-dsa.ts")).mlDsaPublicHalf(postQuantum);
    const key = parsePrivateKey(pkcs8);
    if (key.type === "rsa") return rsaSpki(key.numbers[0] as Uint8Array, key.numbers[1] as Uint8Array);
    if (key.type === "ed25519") return ed25519Spki(ed25519.getPublicKey(key.scalar));
    const point = curves.get(key.curve)?.getPublicKey(key.scalar, false);
    return point && ecSpki(key.curve, point);
  }
  return {
    hasher: portableCrypto.hasher,
    digest: portableCrypto.digest,
    decrypt: (cipher, key, iv, data) =>
      cipher === "des-ede3-cbc"
        ? decryptTripleDes(key, iv, data)
        : cbc(key.slice(), iv.slice(), { disablePadding: true }).decrypt(data.slice()),
    hmac: (hash, key, data) => hmac(NOBLE_HASHES[hash], key, data),
    pbkdf2,
    publicHalf: (pkcs8) => publicHalf(pkcs8).catch(() => undefined),
  };
}

import nodeCrypto, {
  constants,
  createHash,
  createPublicKey,
  type Hash,
  type KeyObject,
  randomBytes,
  verify,
} from "node:crypto";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { Hasher } from "../../../../domain/basics/hashes.ts";
import { type PublicKey, rsaSpki } from "../../../../domain/pki/algorithms/public-key.ts";
import type { SignatureScheme } from "../../../../domain/pki/algorithms/scheme.ts";
import { signsMessage } from "../../../../domain/pki/algorithms/scheme.ts";
import type { Crypto } from "../../../../ports/crypto.ts";
import { isMainstream } from "../web/algorithms.ts";
import { verifyInSoftware } from "../web/software-math.ts";

const keyObjects = new WeakMap<PublicKey, KeyObject>();

/** A Buffer as a plain Uint8Array, whose `slice` copies as callers expect. */
export const plain = (buffer: Uint8Array): Uint8Array =>
  new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.length);

/** The options with which node:crypto signs and verifies under this scheme. */
export function nativeKey(scheme: SignatureScheme, key: KeyObject) {
  if (scheme.family === "rsa-pss")
    return { key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: scheme.saltLength };
  return scheme.family === "ecdsa" ? ({ key, dsaEncoding: "ieee-p1363" } as const) : key;
}

export const nativeHash = (scheme: SignatureScheme) => (signsMessage(scheme) ? null : scheme.hash);

function verifyNatively(
  scheme: SignatureScheme,
  key: PublicKey,
  message: Uint8Array,
  signature: Uint8Array,
): boolean {
  try {
    let object = keyObjects.get(key);
    if (!object) {
      // A key marked id-RSASSA-PSS is loaded as plain RSA, which every runtime takes.
      const spki = key.type === "rsa" ? rsaSpki(key.modulus, key.exponent) : key.spki;
      object = createPublicKey({ key: Buffer.from(spki), format: "der", type: "spki" });
      keyObjects.set(key, object);
    }
    return verify(nativeHash(scheme), message, nativeKey(scheme, object), signature);
  } catch {
    return false;
  }
}

/** Node 24 has it. Node 22 loads such a key, and cannot say of what type it is. */
export const isNativeMlDsa = (load: () => KeyObject): boolean => {
  try {
    return load().asymmetricKeyType?.startsWith("ml-dsa") === true;
  } catch {
    return false;
  }
};

let hasMlDsa: boolean | undefined;

function verifiesNatively(scheme: SignatureScheme, key: PublicKey, signature: Uint8Array): boolean {
  if (key.type !== "ml-dsa") return isMainstream(scheme, key, signature);
  hasMlDsa ??= isNativeMlDsa(() =>
    createPublicKey({ key: Buffer.from(key.spki), format: "der", type: "spki" }),
  );
  return hasMlDsa;
}

const hasherOf = (state: Hash): Hasher => ({
  update: (data) => state.update(data),
  digest: () => plain(state.digest()),
  copy: () => hasherOf(state.copy()),
});

/** Cryptography on Node and Deno. A public-key operation takes less time than handing it to a thread would. */
export const nativeCrypto: Crypto = {
  hasher: (hash) => hasherOf(createHash(hash)),
  digest: (hash, data) => plain(nodeCrypto.hash(hash, data, "buffer")),
  random: (length) => plain(randomBytes(length)),
  verify(scheme, key, input, signature) {
    const { message } = input;
    // Rare RSA signers leave the NULL out of DigestInfo, which only the software check accepts.
    if (message && verifiesNatively(scheme, key, signature)) {
      const valid = verifyNatively(scheme, key, message, signature);
      if (valid || scheme.family !== "rsa-pkcs1") return valid;
    }
    return verifyInSoftware(nativeCrypto, scheme, key, input, signature).then((valid) => {
      if (valid !== undefined) return valid;
      if (message) return verifyNatively(scheme, key, message, signature);
      throw new SealwrightError(
        "unsupported_alg",
        "A digest cannot be verified with a key of this kind. Pass the bytes themselves.",
      );
    });
  },
};

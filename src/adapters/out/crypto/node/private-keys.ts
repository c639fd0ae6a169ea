import {
  constants,
  createPrivateKey,
  generateKeyPair,
  type KeyObject,
  privateEncrypt,
  sign,
} from "node:crypto";
import { promisify } from "node:util";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { mlDsaPkcs8, readMlDsaKey } from "../../../../domain/pki/algorithms/ml-dsa-key.ts";
import { digestInfo, pkcs1Block, pssBlock } from "../../../../domain/pki/algorithms/rsa-padding.ts";
import type { KeySpec } from "../../../../domain/rules/token/key-attributes.ts";
import { parsePrivateKey } from "../../../../domain/rules/token/private-key.ts";
import type { SignRequest } from "../../../../ports/token.ts";
import { asBuffer } from "../../buffers.ts";
import { webAlgorithm } from "../web/algorithms.ts";
import { loadCurve } from "../web/software-math.ts";
import { isNativeMlDsa, nativeCrypto, nativeHash, nativeKey, plain } from "./crypto.ts";

export const loadPrivateKey = (pkcs8: Uint8Array): KeyObject =>
  createPrivateKey({
    key: asBuffer(pkcs8),
    format: "der",
    type: "pkcs8",
  });

export async function generateKey(spec: KeySpec): Promise<{ pkcs8: Uint8Array; spki: Uint8Array }> {
  if (spec.type === "ml-dsa") {
    const [set, seed] = [spec.set, nativeCrypto.random(32)];
    const spki = (await import("../web/ml-dsa.ts")).mlDsaPublicHalf({ set, seed, expanded: undefined });
    return { pkcs8: mlDsaPkcs8(set, seed), spki: spki as Uint8Array };
  }
  const generate = promisify(generateKeyPair);
  const { privateKey, publicKey } = await (spec.type === "rsa"
    ? generate("rsa", { modulusLength: spec.bits })
    : spec.type === "ec"
      ? generate("ec", { namedCurve: spec.curve })
      : generate("ed25519", {}));
  return {
    pkcs8: plain(privateKey.export({ format: "der", type: "pkcs8" })),
    spki: plain(publicKey.export({ format: "der", type: "spki" })),
  };
}

/** Signs the message natively where it can, and otherwise the digest. */
async function signWithKey(key: KeyObject, { scheme, publicKey, input }: SignRequest): Promise<Uint8Array> {
  if (input.message && (publicKey.type === "ml-dsa" || webAlgorithm(scheme, publicKey)))
    return plain(sign(nativeHash(scheme), input.message, nativeKey(scheme, key)));
  const digest = input.digest ?? nativeCrypto.digest(scheme.hash, input.message as Uint8Array);
  if (publicKey.type === "rsa") {
    const block =
      scheme.family === "rsa-pss"
        ? pssBlock(nativeCrypto, scheme, digest, nativeCrypto.random(scheme.saltLength), publicKey.bits)
        : pkcs1Block(digestInfo(scheme.hash, digest), publicKey.bits);
    if (block) return plain(privateEncrypt({ key, padding: constants.RSA_NO_PADDING }, block));
  }
  const curve = publicKey.type === "ec" ? await loadCurve(publicKey.curve) : undefined;
  const parts = curve && parsePrivateKey(key.export({ format: "der", type: "pkcs8" }));
  if (curve && parts?.type === "ec")
    return curve.sign(digest, parts.scalar, { prehash: false, extraEntropy: true });
  throw new SealwrightError(
    "mechanism_unsupported",
    "The software token cannot sign with this key and algorithm. Choose another.",
  );
}

export type KeySigner = (request: SignRequest) => Promise<Uint8Array>;

/** It keeps no view of `pkcs8`, which may be wiped once this has resolved. */
export async function signerOf(pkcs8: Uint8Array): Promise<KeySigner> {
  const postQuantum = readMlDsaKey(pkcs8);
  if (postQuantum && !isNativeMlDsa(() => loadPrivateKey(pkcs8))) {
    const signMessage = (await import("../web/ml-dsa.ts")).mlDsaSigner(postQuantum);
    return async ({ input }) => signMessage(input.message as Uint8Array);
  }
  const key = loadPrivateKey(pkcs8);
  return (request) => signWithKey(key, request);
}

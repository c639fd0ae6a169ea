import type { Hashing } from "../../../../domain/basics/hashes.ts";
import type { CurveName, PublicKey } from "../../../../domain/pki/algorithms/public-key.ts";
import { blockMatches, rsaPublicOperation } from "../../../../domain/pki/algorithms/rsa-padding.ts";
import type { SignatureScheme } from "../../../../domain/pki/algorithms/scheme.ts";
import type { SignedInput } from "../../../../ports/crypto.ts";

// What the runtimes lack: verifying a ready digest, Brainpool, and PSS with two different hashes.

export async function loadCurve(name: CurveName) {
  if (name === "brainpoolP320r1") return (await import("./brainpool-p320.ts")).brainpoolP320r1;
  if (name === "secp256k1") return (await import("@noble/curves/secp256k1.js")).secp256k1;
  if (name === "P-256" || name === "P-384" || name === "P-521") {
    const { p256, p384, p521 } = await import("@noble/curves/nist.js");
    return { "P-256": p256, "P-384": p384, "P-521": p521 }[name];
  }
  return (await import("@noble/curves/misc.js"))[name];
}

/** Undefined when this code cannot tell. */
export async function verifyInSoftware(
  hashing: Hashing,
  scheme: SignatureScheme,
  key: PublicKey,
  input: SignedInput,
  signature: Uint8Array,
): Promise<boolean | undefined> {
  const digest = () => input.digest ?? hashing.digest(scheme.hash, input.message as Uint8Array);
  if (key.type === "rsa") {
    const block = rsaPublicOperation(key, signature);
    return block !== undefined && blockMatches(hashing, scheme, digest(), block, key.bits);
  }
  let verify: (() => boolean) | undefined;
  if (key.type === "ec") {
    const curve = await loadCurve(key.curve);
    verify = () => curve.verify(signature, digest(), key.bytes, { prehash: false, lowS: false });
  } else if (key.type === "ml-dsa") {
    const { verifyMlDsa } = await import("./ml-dsa.ts");
    const { message } = input;
    verify = message && (() => verifyMlDsa(key.set, key.bytes, message, signature));
  } else if (key.type === "ed25519" || key.type === "ed448") {
    const curve =
      key.type === "ed448"
        ? (await import("@noble/curves/ed448.js")).ed448
        : (await import("@noble/curves/ed25519.js")).ed25519;
    const { message } = input;
    verify = message && (() => curve.verify(signature, message, key.bytes, { zip215: false }));
  }
  try {
    return verify?.();
  } catch {
    return false;
  }
}

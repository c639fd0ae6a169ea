import { md5, ripemd160, sha1 } from "@noble/hashes/legacy.js";
import { sha224, sha256, sha384, sha512 } from "@noble/hashes/sha2.js";
import { sha3_224, sha3_256, sha3_384, sha3_512 } from "@noble/hashes/sha3.js";
import { utf8 } from "../../../../domain/basics/bytes/bytes.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { Hasher, HashName } from "../../../../domain/basics/hashes.ts";
import type { Crypto } from "../../../../ports/crypto.ts";
import { isMainstream, view, webAlgorithm } from "./algorithms.ts";
import { verifyInSoftware } from "./software-math.ts";

// WebCrypto can hash neither a stream nor synchronously.
export const NOBLE_HASHES = {
  md5,
  sha1,
  ripemd160,
  sha224,
  sha256,
  sha384,
  sha512,
  "sha3-224": sha3_224,
  "sha3-256": sha3_256,
  "sha3-384": sha3_384,
  "sha3-512": sha3_512,
};

const bytesOf = (data: Uint8Array | string) => (typeof data === "string" ? utf8(data) : data);

const hasherOf = (state: ReturnType<(typeof NOBLE_HASHES)[HashName]["create"]>): Hasher => ({
  update: (data) => state.update(bytesOf(data)),
  digest: () => state.digest(),
  copy: () => hasherOf(state.clone()),
});

/** Cryptography for any runtime, browsers included. */
export const portableCrypto: Crypto = {
  hasher: (hash) => hasherOf(NOBLE_HASHES[hash].create()),
  digest: (hash, data) => NOBLE_HASHES[hash](bytesOf(data)),
  random: (length) => crypto.getRandomValues(new Uint8Array(length)),
  async verify(scheme, key, input, signature) {
    const algorithm =
      key.type === "ml-dsa"
        ? { name: key.set }
        : isMainstream(scheme, key, signature) && webAlgorithm(scheme, key);
    if (algorithm && input.message) {
      try {
        const imported = await crypto.subtle.importKey("spki", view(key.spki), algorithm, false, ["verify"]);
        return await crypto.subtle.verify(algorithm, imported, view(signature), view(input.message));
      } catch {
        // Pages that are not secure contexts have no `subtle`, and many runtimes lack Ed25519 or ML-DSA.
      }
    }
    const verified = await verifyInSoftware(portableCrypto, scheme, key, input, signature);
    if (verified !== undefined) return verified;
    throw new SealwrightError(
      "unsupported_alg",
      `This runtime cannot verify with a ${key.type} key of that kind. Use sealwright/node.`,
    );
  },
};

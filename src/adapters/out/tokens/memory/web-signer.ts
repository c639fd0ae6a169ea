import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { readMlDsaKey } from "../../../../domain/pki/algorithms/ml-dsa-key.ts";
import type { PublicKey } from "../../../../domain/pki/algorithms/public-key.ts";
import { BUILT_IN_ALGORITHMS, schemeFitsKey } from "../../../../domain/pki/algorithms/registry.ts";
import type { SignatureScheme } from "../../../../domain/pki/algorithms/scheme.ts";
import type { WebAlgorithm } from "../../crypto/web/algorithms.ts";
import { view, webSigningAlgorithm } from "../../crypto/web/algorithms.ts";
import type { HeldKey } from "../held/held-key.ts";

export type Signing = Pick<HeldKey, "sign" | "signsDigests" | "schemes">;

const HASHES = ["sha256", "sha384", "sha512", "sha1"] as const;

const schemesFor = (key: PublicKey) =>
  [...BUILT_IN_ALGORITHMS.values()].flatMap(({ scheme }) =>
    schemeFitsKey(scheme, key) &&
    HASHES.some((hash) => hash === scheme.hash) &&
    webSigningAlgorithm(scheme, key)
      ? scheme
      : [],
  );

/** WebCrypto cannot sign a digest. `keyFor` gives the key as that algorithm needs it. */
function webSigning(
  schemes: readonly SignatureScheme[],
  keyFor: (algorithm: WebAlgorithm) => Promise<CryptoKey>,
): Signing {
  if (schemes.length === 0)
    throw new SealwrightError(
      "incompatible_alg",
      "WebCrypto cannot sign with this key, or it is not the certificate's kind of key. Check the pair, or use sealwright/node with the key's file.",
    );
  return {
    schemes,
    signsDigests: false,
    async sign({ scheme, publicKey, input }) {
      const algorithm = webSigningAlgorithm(scheme, publicKey) as WebAlgorithm;
      return new Uint8Array(
        await crypto.subtle.sign(algorithm, await keyFor(algorithm), view(input.message as Uint8Array)),
      );
    },
  };
}

/** An RSA `CryptoKey` is bound to one padding and one hash. */
export function signingWithCryptoKey(key: CryptoKey, publicKey: PublicKey): Signing {
  if (key.type !== "private" || !key.usages.includes("sign"))
    throw new SealwrightError(
      "private_key_invalid",
      'The CryptoKey must be a private one with the usage "sign". Import or generate it so.',
    );
  const { name, hash } = key.algorithm as Partial<RsaHashedKeyAlgorithm>;
  const fits = (scheme: SignatureScheme) => {
    const wanted = webSigningAlgorithm(scheme, publicKey);
    return wanted?.name === name && (!hash || wanted?.hash === hash.name);
  };
  return webSigning(schemesFor(publicKey).filter(fits), async () => key);
}

export async function signingWithWebCrypto(pkcs8: Uint8Array, publicKey: PublicKey): Promise<Signing> {
  const postQuantum = readMlDsaKey(pkcs8);
  if (postQuantum) {
    const signMessage = (await import("../../crypto/web/ml-dsa.ts")).mlDsaSigner(postQuantum);
    return { signsDigests: false, sign: async ({ input }) => signMessage(input.message as Uint8Array) };
  }
  const kept = view(pkcs8.slice());
  return webSigning(schemesFor(publicKey), (algorithm) =>
    crypto.subtle.importKey("pkcs8", kept, algorithm, false, ["sign"]),
  );
}

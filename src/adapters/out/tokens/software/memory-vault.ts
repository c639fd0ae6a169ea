import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { KeySpec } from "../../../../domain/rules/token/key-attributes.ts";
import { ObjectStore } from "../../../../domain/rules/token/object-store.ts";
import { view, webSigningAlgorithm } from "../../crypto/web/algorithms.ts";
import type { Vault } from "./vault.ts";

function generationParameters(spec: KeySpec): RsaHashedKeyGenParams | EcKeyGenParams | Algorithm {
  if (spec.type === "ed25519") return { name: "Ed25519" };
  if (spec.type === "ml-dsa" || (spec.type === "ec" && !spec.curve.startsWith("P-")))
    throw new SealwrightError(
      "mechanism_unsupported",
      `WebCrypto has no ${spec.type === "ec" ? spec.curve : spec.set}. Use a software slot.`,
    );
  if (spec.type === "ec") return { name: "ECDSA", namedCurve: spec.curve };
  return {
    name: "RSA-PSS",
    hash: "SHA-256",
    modulusLength: spec.bits,
    publicExponent: Uint8Array.of(1, 0, 1),
  };
}

/** Keys in memory, used through WebCrypto, for tests. WebCrypto cannot sign a digest, so neither can this. */
export async function memoryVault(expectedPin: string | undefined): Promise<Vault> {
  // The same WebCrypto on every runtime, whatever curves its own has.
  const { subtle } = new (await import("@peculiar/webcrypto")).Crypto();
  const store = new ObjectStore();
  const identity = { label: "test", manufacturer: "Sealwright", model: "WebCrypto", serial: "0" };
  return {
    signsDigests: false,
    info: () => ({ ...identity, loginRequired: expectedPin !== undefined, hasPinPad: false, pinState: "ok" }),
    async unlock(pin) {
      if (expectedPin !== undefined && pin !== expectedPin)
        throw new SealwrightError("pin_incorrect", "The test token rejected the PIN.");
    },
    lock() {},
    objects: () => store,
    change: async (apply) => apply(store),
    seal: (pkcs8) => new Uint8Array(pkcs8),
    async generate(spec) {
      const pair = (await subtle.generateKey(generationParameters(spec), true, [
        "sign",
        "verify",
      ])) as CryptoKeyPair;
      return {
        pkcs8: new Uint8Array(await subtle.exportKey("pkcs8", pair.privateKey)),
        spki: new Uint8Array(await subtle.exportKey("spki", pair.publicKey)),
      };
    },
    async sign({ sealedKey }, { scheme, publicKey, input: { message } }) {
      const algorithm = webSigningAlgorithm(scheme, publicKey);
      if (!algorithm || !message || !sealedKey) {
        throw new SealwrightError(
          "mechanism_unsupported",
          "WebCrypto cannot sign with this algorithm. Use a software slot.",
        );
      }
      const key = await subtle.importKey("pkcs8", view(sealedKey), algorithm, false, ["sign"]);
      return new Uint8Array(await subtle.sign(algorithm, key, view(message)));
    },
  };
}

import type { KMSClient, SigningAlgorithmSpec } from "@aws-sdk/client-kms";
import type { ProviderConfig } from "../../../../app/config/provider-types.ts";
import { concat } from "../../../../domain/basics/bytes/bytes.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { PublicKey } from "../../../../domain/pki/algorithms/public-key.ts";
import { parsePublicKey } from "../../../../domain/pki/algorithms/public-key.ts";
import type { SignatureScheme } from "../../../../domain/pki/algorithms/scheme.ts";
import { missingSdk, unexpected } from "./failures.ts";
import type { Closing, Provider } from "./provider.ts";
import { schemesFitting } from "./provider.ts";

const NAME = "AWS KMS";
const FAMILIES: Partial<Record<SignatureScheme["family"], string>> = {
  "rsa-pss": "RSASSA_PSS",
  "rsa-pkcs1": "RSASSA_PKCS1_V1_5",
  ecdsa: "ECDSA",
  eddsa: "ED25519",
};
const LONGEST_RAW_MESSAGE = 4096;

const nameOf = ({ family, hash }: SignatureScheme) =>
  (family === "ml-dsa"
    ? "ML_DSA_SHAKE_256"
    : `${FAMILIES[family]}_${hash.replace("sha", "SHA_")}`) as SigningAlgorithmSpec;

/** FIPS 204, algorithms 2 and 7: all that ML-DSA needs of a message, whatever its length. */
async function representativeOf(key: PublicKey, message: Uint8Array): Promise<Uint8Array> {
  const { shake256 } = await import("@noble/hashes/sha3.js");
  return shake256(concat([shake256(key.bytes, { dkLen: 64 }), Uint8Array.of(0, 0), message]), { dkLen: 64 });
}

export async function awsKms(
  { region, endpoint, client: given }: ProviderConfig & { type: "aws-kms" },
  closing: Closing,
): Promise<Provider> {
  const sdk = await import("@aws-sdk/client-kms").catch(missingSdk("@aws-sdk/client-kms"));
  const client =
    (given as KMSClient | undefined) ??
    new sdk.KMSClient({ ...(region && { region }), ...(endpoint && { endpoint }) });
  if (!given) closing(async () => client.destroy());
  return {
    name: NAME,
    async open({ label }, abortSignal) {
      // An alias can be pointed at another key. The answer names the key itself.
      const {
        KeyId,
        PublicKey: spki,
        SigningAlgorithms = [],
      } = await client.send(new sdk.GetPublicKeyCommand({ KeyId: label }), { abortSignal });
      if (!KeyId || !spki) throw unexpected(NAME, "gave no public key");
      const publicKey = parsePublicKey(spki);
      return {
        publicKey,
        certificates: [],
        schemes: schemesFitting(publicKey, (scheme) => SigningAlgorithms.includes(nameOf(scheme))),
        async sign({ scheme, digest, message, signal }) {
          const raw = scheme.family === "eddsa" ? message : undefined;
          if (raw && raw.length > LONGEST_RAW_MESSAGE)
            throw new SealwrightError(
              "mechanism_unsupported",
              `${NAME} signs at most ${LONGEST_RAW_MESSAGE} bytes with Ed25519. Use CAdES, or another kind of key.`,
            );
          const mu =
            scheme.family === "ml-dsa" && message ? await representativeOf(publicKey, message) : undefined;
          const request = {
            KeyId,
            Message: raw ?? mu ?? digest,
            MessageType: raw ? "RAW" : mu ? "EXTERNAL_MU" : "DIGEST",
            SigningAlgorithm: nameOf(scheme),
          } as const;
          return (await client.send(new sdk.SignCommand(request), { abortSignal: signal })).Signature;
        },
      };
    },
  };
}

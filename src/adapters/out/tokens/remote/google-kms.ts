import type { KeyManagementServiceClient } from "@google-cloud/kms";
import type { ProviderConfig } from "../../../../app/config/provider-types.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { SignatureScheme } from "../../../../domain/pki/algorithms/scheme.ts";
import { signsMessage } from "../../../../domain/pki/algorithms/scheme.ts";
import { missingSdk, unexpected } from "./failures.ts";
import type { Closing, Provider } from "./provider.ts";
import { publicKeyOfPem, schemesFitting } from "./provider.ts";

const NAME = "Google Cloud KMS";

/** CRC-32C (RFC 3720 §B.4), with which the service guards both directions. The inputs are a few hundred bytes. */
function crc32c(bytes: Uint8Array): number {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  }
  return ~crc >>> 0;
}

/** A key version fixes the padding and the hash, as in RSA_SIGN_PSS_3072_SHA256. */
function isSchemeOf(algorithm: string, { family, hash }: SignatureScheme): boolean {
  if (family === "eddsa") return algorithm === "EC_SIGN_ED25519";
  if (family === "ml-dsa") return false;
  const start = family === "ecdsa" ? "EC_SIGN_" : family === "rsa-pss" ? "RSA_SIGN_PSS_" : "RSA_SIGN_PKCS1_";
  return algorithm.startsWith(start) && algorithm.endsWith(`_${hash.toUpperCase()}`);
}

async function ownClient(
  apiEndpoint: string | undefined,
  closing: Closing,
): Promise<KeyManagementServiceClient> {
  const sdk = await import("@google-cloud/kms").catch(missingSdk("@google-cloud/kms"));
  const client = new sdk.KeyManagementServiceClient(apiEndpoint ? { apiEndpoint } : {});
  // Without credentials the client fails again as it closes.
  closing(() => client.close().catch(() => {}));
  return client;
}

export async function googleKms(
  { endpoint, client: given }: ProviderConfig & { type: "google-kms" },
  closing: Closing,
): Promise<Provider> {
  const client = (given as KeyManagementServiceClient | undefined) ?? (await ownClient(endpoint, closing));
  return {
    name: NAME,
    async open({ label, version }) {
      const name = version === undefined ? label : `${label}/cryptoKeyVersions/${version}`;
      if (!/\/cryptoKeyVersions\/\w+$/.test(name))
        throw new SealwrightError(
          "invalid_config",
          `A key in ${NAME} is one version. End its label with /cryptoKeyVersions/1, or set its version.`,
        );
      // A call would start this too, but leave its failure unhandled.
      await client.initialize();
      const [{ pem, algorithm }] = await client.getPublicKey({ name });
      if (!pem) throw unexpected(NAME, "gave no public key");
      const publicKey = publicKeyOfPem(pem);
      return {
        publicKey,
        certificates: [],
        schemes: schemesFitting(publicKey, (scheme) => isSchemeOf(String(algorithm), scheme)),
        async sign({ scheme, digest, message }) {
          const data = signsMessage(scheme) ? message : undefined;
          const input = data
            ? { data, dataCrc32c: { value: crc32c(data) } }
            : { digest: { [scheme.hash]: digest }, digestCrc32c: { value: crc32c(digest) } };
          const [answer] = await client.asymmetricSign({ name, ...input }, { retry: null });
          const signature = answer.signature as Uint8Array;
          const arrived = data ? answer.verifiedDataCrc32c : answer.verifiedDigestCrc32c;
          if (answer.name === name && arrived && Number(answer.signatureCrc32c?.value) === crc32c(signature))
            return signature;
          throw new SealwrightError(
            "remote_failed",
            `A request to ${NAME}, or its answer, was changed on the way. Try again.`,
            { reason: "checksum" },
          );
        },
      };
    },
  };
}

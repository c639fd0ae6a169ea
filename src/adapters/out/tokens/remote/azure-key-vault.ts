import type { JsonWebKey, KeyClient } from "@azure/keyvault-keys";
import type { ProviderConfig } from "../../../../app/config/provider-types.ts";
import { concat } from "../../../../domain/basics/bytes/bytes.ts";
import { fromBigInt, toBigInt } from "../../../../domain/basics/bytes/encodings.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { HashName } from "../../../../domain/basics/hashes.ts";
import type { CurveName, PublicKey } from "../../../../domain/pki/algorithms/public-key.ts";
import { CURVES, ecSpki, parsePublicKey, rsaSpki } from "../../../../domain/pki/algorithms/public-key.ts";
import { algorithmName } from "../../../../domain/pki/algorithms/registry.ts";
import { missingSdk, unexpected } from "./failures.ts";
import type { Provider } from "./provider.ts";
import { schemesFitting } from "./provider.ts";

const NAME = "Azure Key Vault";
/** Each curve signs with one hash, under one name. */
const CURVE_ALGORITHMS = new Map<string | undefined, readonly [CurveName, HashName, string]>([
  ["P-256", ["P-256", "sha256", "ES256"]],
  ["P-384", ["P-384", "sha384", "ES384"]],
  ["P-521", ["P-521", "sha512", "ES512"]],
  ["P-256K", ["secp256k1", "sha256", "ES256K"]],
]);

function publicKeyOf({ n, e, crv, x, y }: JsonWebKey): PublicKey {
  if (n && e) return parsePublicKey(rsaSpki(n, e));
  const [curve] = CURVE_ALGORITHMS.get(crv) ?? [];
  if (!curve || !x || !y) throw unexpected(NAME, "has no RSA or EC key of that name");
  const padded = (part: Uint8Array) => fromBigInt(toBigInt(part), Math.ceil(CURVES[curve].bits / 8));
  return parsePublicKey(ecSpki(curve, concat([Uint8Array.of(4), padded(x), padded(y)])));
}

async function ownClient(url: string | undefined): Promise<KeyClient> {
  if (!url)
    throw new SealwrightError(
      "invalid_config",
      `The provider needs the vault's url, like https://NAME.vault.azure.net.`,
    );
  const missing = missingSdk("@azure/keyvault-keys", "@azure/identity");
  const keys = await import("@azure/keyvault-keys").catch(missing);
  const identity = await import("@azure/identity").catch(missing);
  return new keys.KeyClient(url, new identity.DefaultAzureCredential());
}

export async function azureKeyVault({
  url,
  client: given,
}: ProviderConfig & { type: "azure-key-vault" }): Promise<Provider> {
  const client = (given as KeyClient | undefined) ?? (await ownClient(url));
  return {
    name: NAME,
    async open({ label, version }, abortSignal) {
      const { key, properties } = await client.getKey(label, { abortSignal, ...(version && { version }) });
      if (!key || !properties.version) throw unexpected(NAME, "gave no public key");
      const publicKey = publicKeyOf(key);
      const [, curveHash, curveAlgorithm] = CURVE_ALGORITHMS.get(key.crv) ?? [];
      const signer = client.getCryptographyClient(label, { keyVersion: properties.version });
      return {
        publicKey,
        certificates: [],
        schemes: schemesFitting(publicKey, ({ hash }) =>
          curveHash ? hash === curveHash : ["sha256", "sha384", "sha512"].includes(hash),
        ),
        sign: async ({ scheme, digest, signal }) =>
          (await signer.sign(curveAlgorithm ?? algorithmName(scheme), digest, { abortSignal: signal }))
            .result,
      };
    },
  };
}

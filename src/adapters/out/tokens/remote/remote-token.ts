import { configError } from "../../../../app/config/config-error.ts";
import type { ProviderConfig } from "../../../../app/config/provider-types.ts";
import type { SlotConfig } from "../../../../app/config/types.ts";
import { readCertificates } from "../../../../app/config/values.ts";
import { samePublicKey } from "../../../../domain/pki/algorithms/public-key.ts";
import type { Crypto } from "../../../../ports/crypto.ts";
import type { Token } from "../../../../ports/token.ts";
import type { Http } from "../../network/http.ts";
import type { HeldKey } from "../held/held-key.ts";
import { chainFor, tokenOf } from "../held/held-key.ts";
import type { SlotSurroundings } from "../held/secrets.ts";
import { awsKms } from "./aws-kms.ts";
import { azureKeyVault } from "./azure-key-vault.ts";
import { csc } from "./csc.ts";
import { unexpected } from "./failures.ts";
import { googleKms } from "./google-kms.ts";
import type { Closing, Provider } from "./provider.ts";
import { RemoteCalls, remoteKey } from "./remote-key.ts";
import { vault } from "./vault.ts";

export interface RemoteRuntime extends SlotSurroundings {
  readonly crypto: Crypto;
  readonly closing: Closing;
  http(): Promise<Http>;
}

async function providerOf(slot: SlotConfig, runtime: RemoteRuntime): Promise<Provider> {
  const config = slot.provider as ProviderConfig;
  switch (config.type) {
    case "aws-kms":
      return awsKms(config, runtime.closing);
    case "google-kms":
      return googleKms(config, runtime.closing);
    case "azure-key-vault":
      return azureKeyVault(config);
    case "vault":
      return vault(config, await runtime.http(), runtime);
    case "csc":
      return csc(slot, config, await runtime.http(), runtime);
  }
}

/** Only the keys that the config lists, each checked against its chain. One with no chain yet can sign a request for one. */
export async function remoteToken(slot: SlotConfig, runtime: RemoteRuntime): Promise<Token> {
  const provider = await providerOf(slot, runtime);
  const calls = new RemoteCalls(provider.name, slot.callTimeout ?? provider.defaultTimeoutMs);
  const keys = new Map<string, HeldKey>();
  for (const [name, { label = name, version, chain }] of Object.entries(slot.keys ?? {})) {
    const path = ["slots", runtime.name, "keys", name];
    const given = readCertificates(chain, runtime.files, [...path, "chain"]);
    const key = await calls.run((signal) => provider.open({ label, version, certificates: given }, signal));
    const source = `the key ${runtime.name}/${name} in ${provider.name}`;
    const isCertified = given.length + key.certificates.length > 0;
    const certificates = isCertified ? chainFor(key.publicKey, given, key.certificates, source) : [];
    if (key.schemes?.length === 0)
      throw unexpected(
        provider.name,
        `cannot sign with the key ${runtime.name}/${name} in any way that Sealwright can use`,
      );
    const other = keys.get(label);
    if (other && !samePublicKey(other.publicKey, key.publicKey))
      throw configError(path, "is another version of a key of this slot; give it a slot of its own");
    keys.set(label, remoteKey({ ...key, certificates }, calls, runtime.crypto));
  }
  return tokenOf("remote", keys);
}

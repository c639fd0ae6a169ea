import { openParts } from "../../../app/api/open.ts";
import type { Sealwright } from "../../../app/api/sealwright.ts";
import { sealwrightOf } from "../../../app/api/sealwright.ts";
import type { Config } from "../../../app/config/types.ts";
import { validateConfig } from "../../../app/config/validate.ts";
import type { OpenOptions } from "../../../app/foundations/platform.ts";
import type { KeyRuntime } from "../../out/tokens/memory/memory-key.ts";
import { signingWithWebCrypto } from "../../out/tokens/memory/web-signer.ts";
import { slotFor } from "../given-key/open-with-key.ts";
import type { GivenKey } from "../given-key/types.ts";
import { portablePlatform } from "./platform.ts";

export async function openPortableWithKey(
  key: GivenKey,
  given: Config,
  options: OpenOptions,
): Promise<Sealwright> {
  const checked = validateConfig(given);
  const platform = portablePlatform(checked);
  const runtime: KeyRuntime = {
    passwordCrypto: platform.passwordCrypto,
    signing: async (pkcs8, publicKey) => signingWithWebCrypto(pkcs8, publicKey),
  };
  const { config, tokens } = await slotFor(key, checked, platform.crypto, runtime);
  const parts = await openParts(config, platform, { ...options, tokens });
  return sealwrightOf({ ...parts, isAllowlistImplied: checked.allowedAlgs === undefined });
}

import type { GivenKey } from "./adapters/runtime/given-key/types.ts";
import { portablePlatform } from "./adapters/runtime/portable/platform.ts";
import { openParts } from "./app/api/open.ts";
import { type Sealwright, sealwrightOf } from "./app/api/sealwright.ts";
import type { Config } from "./app/config/types.ts";
import type { OpenOptions } from "./app/foundations/platform.ts";
import type { PathInput } from "./app/use-cases/validate-path.ts";
import type { Certificate } from "./domain/pki/x509/certificate.ts";

export * from "./common.ts";

/**
 * Opens the portable core, which runs in browsers and edge runtimes. It verifies, inspects and extends;
 * to sign, use `openWithKey`. For files, tokens and audit logs, use `open` from `sealwright/node`.
 *
 * @example
 * const sw = await open({ trustPolicy: { type: "pinned", pins: [{ certificate: pem, subject: "acme" }] } });
 * const { subject } = await sw.pdf.verify(bytes);
 */
export async function open(config: Config = {}, options: OpenOptions = {}): Promise<Sealwright> {
  const { validateConfig } = await import("./app/config/validate.ts");
  const checked = validateConfig(config);
  return sealwrightOf(await openParts(checked, portablePlatform(checked), options));
}

/**
 * Opens one key, and signs with it through WebCrypto. Unless `config` says otherwise, the strong algorithms that
 * fit the key are allowed, and `verify` accepts this key alone.
 *
 * @example
 * const sw = await openWithKey({ privateKey: cryptoKey, chain: pem });
 * const signed = await sw.pdf.sign(bytes);
 */
export async function openWithKey(
  key: GivenKey,
  config: Config = {},
  options: OpenOptions = {},
): Promise<Sealwright> {
  return (await import("./adapters/runtime/portable/open-with-key.ts")).openPortableWithKey(
    key,
    config,
    options,
  );
}

/**
 * Builds and validates a certificate path (RFC 5280 §6), offline. Resolves with the path, leaf first.
 *
 * @example
 * const [, issuer] = await validatePath({ leaf, intermediates, anchors, crls, at: new Date() });
 */
export const validatePath = async (input: PathInput): Promise<readonly Certificate[]> =>
  (await import("./app/use-cases/validate-path.ts")).validatePathOn(portablePlatform({}), input);

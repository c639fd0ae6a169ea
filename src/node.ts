import { nodePlatform } from "./adapters/node/platform.ts";
import { type PathInput, validatePathOn } from "./app/trust/validate-path.ts";
import type { Certificate } from "./domain/x509/certificate.ts";

export { type FileSource, openFile } from "./adapters/files/file-source.ts";
export type { FileApi, FileOptions } from "./adapters/node/file-api.ts";
export { type NodeSealwright, open } from "./adapters/node/open.ts";
export { loadPkcs12 } from "./adapters/node/pkcs12.ts";
export * from "./common.ts";
export type { Pkcs12Bundle } from "./domain/pkcs12/bundle.ts";

/**
 * Builds and validates a certificate path (RFC 5280 §6), offline. Resolves with the path, leaf first.
 *
 * @example
 * const [, issuer] = await validatePath({ leaf, intermediates, anchors, crls, at: new Date() });
 */
export const validatePath = (input: PathInput): Promise<readonly Certificate[]> =>
  validatePathOn(nodePlatform({}, "."), input);

/**
 * Creates the empty file of a `software` slot. It refuses to replace one.
 *
 * @example
 * await createSoftwareToken("keys.token", { label: "invoices", pin });
 */
export async function createSoftwareToken(
  path: string,
  options: { label: string; pin: string },
): Promise<void> {
  return (await import("./adapters/software-token/file-vault.ts")).createTokenFile(path, options);
}

import { nodePlatform } from "./adapters/runtime/node/platform.ts";
import { type PathInput, validatePathOn } from "./app/use-cases/validate-path.ts";
import type { Certificate } from "./domain/pki/x509/certificate.ts";

export { type FileSource, openFile } from "./adapters/out/files/file-source.ts";
export type { FileApi, FileOptions } from "./adapters/runtime/node/file-api.ts";
export { type NodeSealwright, open, openWithKey } from "./adapters/runtime/node/open.ts";
export { loadPkcs12 } from "./adapters/runtime/node/pkcs12.ts";
export * from "./common.ts";
export type { Pkcs12Bundle } from "./domain/pki/pkcs12/bundle.ts";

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
  return (await import("./adapters/out/tokens/software/file-vault.ts")).createTokenFile(path, options);
}

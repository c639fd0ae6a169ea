import { standaloneOptions } from "../../../app/foundations/standalone-options.ts";
import { DEFAULT_LIMITS } from "../../../domain/basics/limits.ts";
import { TEXT } from "../../../domain/basics/options/table.ts";
import type { Pkcs12Bundle } from "../../../domain/pki/pkcs12/bundle.ts";
import { readWholeFile } from "../../out/files/file-source.ts";

const OPTIONS = {
  password: { type: TEXT, summary: "", mistakenFor: ["passphrase", "pin"] },
  maxChain: { type: { kind: "number" }, summary: "" },
} as const;

/**
 * Reads the certificates of a .p12 or .pfx file, from its path or its bytes. The private key is never
 * returned: to sign with it, use `openWithKey`, or put it in a slot with `sw.keys.importPkcs12`.
 *
 * @example
 * const { leaf, hasPrivateKey } = await loadPkcs12("company.pfx", { password });
 */
export async function loadPkcs12(
  source: string | Uint8Array,
  options: { password?: string | undefined; maxChain?: number | undefined } = {},
): Promise<Pkcs12Bundle> {
  const { password = "", maxChain = DEFAULT_LIMITS.chainLength } = standaloneOptions(
    "loadPkcs12",
    OPTIONS,
    options,
  );
  const { readPkcs12 } = await import("../../../domain/pki/pkcs12/bundle.ts");
  const { passwordCrypto } = await import("../../out/crypto/node/password-crypto.ts");
  const file = typeof source === "string" ? readWholeFile(source) : new Uint8Array(source);
  const { bundle, keys } = await readPkcs12(file, password, maxChain, passwordCrypto);
  for (const { pkcs8 } of keys) pkcs8.fill(0);
  return bundle;
}

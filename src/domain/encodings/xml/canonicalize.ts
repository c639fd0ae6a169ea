import { SealwrightError } from "../../basics/errors/error.ts";
import { type CanonicalizeOptions, canonicalBytes } from "./c14n.ts";
import { subtree } from "./node-set.ts";
import { parseXml } from "./parse.ts";

export type { CanonicalizationMethod, CanonicalizeOptions } from "./c14n.ts";

/**
 * The canonical form of a whole XML document, as UTF-8, whatever encoding it came in.
 *
 * @example
 * const bytes = canonicalize(await readFile("invoice.xml"), { method: "exc-c14n", comments: false });
 */
export function canonicalize(xmlBytes: Uint8Array, options: CanonicalizeOptions): Uint8Array {
  if (!(xmlBytes instanceof Uint8Array)) {
    throw new SealwrightError(
      "invalid_argument",
      "Pass the XML as a Uint8Array: its bytes say how it is encoded.",
    );
  }
  if (!["c14n", "c14n11", "exc-c14n"].includes(options?.method)) {
    throw new SealwrightError("invalid_argument", 'Set `method` to "c14n", "c14n11" or "exc-c14n".');
  }
  return canonicalBytes(subtree(parseXml(xmlBytes), 0, true), options);
}

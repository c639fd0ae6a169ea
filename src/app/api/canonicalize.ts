import { SealwrightError } from "../../domain/basics/errors/error.ts";
import { FLAG, type TableOf, TEXT } from "../../domain/basics/options/table.ts";
import { type CanonicalizeOptions, canonicalBytes } from "../../domain/encodings/xml/c14n.ts";
import { subtree } from "../../domain/encodings/xml/node-set.ts";
import { parseXml } from "../../domain/encodings/xml/parse.ts";
import { standaloneOptions } from "../foundations/standalone-options.ts";

export type { CanonicalizationMethod, CanonicalizeOptions } from "../../domain/encodings/xml/c14n.ts";

const OPTIONS: TableOf<CanonicalizeOptions> = {
  method: { type: TEXT, summary: "", mistakenFor: ["canonicalization", "algorithm"] },
  comments: { type: FLAG, summary: "", mistakenFor: ["withComments"] },
  inclusivePrefixes: {
    type: { kind: "list", of: TEXT },
    summary: "",
    mistakenFor: ["prefixList", "inclusiveNamespaces", "inclusiveNamespacesPrefixList"],
  },
};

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
  const checked = standaloneOptions("canonicalize", OPTIONS, options ?? {});
  if (!["c14n", "c14n11", "exc-c14n"].includes(checked.method)) {
    throw new SealwrightError("invalid_argument", 'Set `method` to "c14n", "c14n11" or "exc-c14n".');
  }
  return canonicalBytes(subtree(parseXml(xmlBytes), 0, true), checked);
}

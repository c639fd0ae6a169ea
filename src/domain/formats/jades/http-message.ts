// The HttpHeaders mechanism (TS 119 182-1 §5.2.8.2): a signature over some lines of an HTTP message.

import { equalBytes } from "../../basics/bytes/bytes.ts";
import { fromBase64, toBase64 } from "../../basics/bytes/encodings.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";
import { printable } from "../../basics/bytes/text.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { digestOf, type Hashing, type HashName } from "../../basics/hashes.ts";

export const DIGEST = "digest";
export const REQUEST_TARGET = "(request-target)";

/** RFC 9110 §5.1, and the pseudo-headers in brackets. */
export const isHeaderName = (name: string): boolean => /^(?:[\w!#$%&'*+.^`|~-]+|\([a-z-]+\))$/.test(name);

const DIGESTS: ReadonlyMap<string, HashName> = new Map([
  ["sha-256", "sha256"],
  ["sha-384", "sha384"],
  ["sha-512", "sha512"],
]);

/** RFC 9110 §5.5. `trim` would also drop a no-break space, which a server takes as part of the value. */
function withoutBlanks(text: string): string {
  let end = text.length;
  while (text[end - 1] === " " || text[end - 1] === "\t") end--;
  return text.slice(0, end).replace(/^[ \t]+/, "");
}

const invalid = (message: string) =>
  new SealwrightError("invalid_argument", message, { option: "httpHeaders" });

/** By lower-case name. A line break in a value would let it pass for further headers. */
export function headerValues(given: Readonly<Record<string, string>>): Map<string, string> {
  const values = new Map<string, string>();
  for (const [written, text] of Object.entries(given)) {
    const name = written.toLowerCase();
    if (/[\r\n]/.test(text))
      throw invalid(
        `The HTTP header ${printable(name.slice(0, 80))} has a line break. Pass its value alone.`,
      );
    const bare = withoutBlanks(text);
    const value = name === REQUEST_TARGET ? bare.replace(/^\S+/, (method) => method.toLowerCase()) : bare;
    values.set(name, values.has(name) ? `${values.get(name)}, ${value}` : value);
  }
  return values;
}

export function headerLine(values: ReadonlyMap<string, string>, name: string): string {
  if (values.has(name)) return `${name}: ${values.get(name)}`;
  throw new SealwrightError(
    "missing_required_header",
    `The signature covers the HTTP header ${name}, which the message lacks. Pass all of them in \`httpHeaders\`.`,
    { header: name },
  );
}

/** RFC 3230 §4.3.2. */
export const digestValue = (sha256: Uint8Array): string => `SHA-256=${toBase64(sha256)}`;

/** Nothing else binds the body. Every digest of a known kind must hold, and there must be one. */
export async function checkDigest(value: string, body: ByteSource, hashing: Hashing): Promise<void> {
  const digests = new Map<HashName, Uint8Array>();
  for (const entry of value.split(",")) {
    const [name = "", encoded = ""] = entry.trim().split(/=(.*)/s);
    const hash = DIGESTS.get(name.toLowerCase());
    if (!hash) continue;
    const [stated, digest] = [
      fromBase64(encoded),
      digests.get(hash) ?? (await digestOf(hashing, hash, body)),
    ];
    digests.set(hash, digest);
    if (!stated || !equalBytes(stated, digest))
      throw new SealwrightError(
        "digest_mismatch",
        "The body is not the one that the Digest header names. Pass it exactly as it is sent.",
      );
  }
  if (digests.size > 0) return;
  throw new SealwrightError(
    "unsupported_digest_algorithm",
    "The Digest header has neither SHA-256 nor SHA-512, so it does not bind the body. Have the sender use one.",
  );
}

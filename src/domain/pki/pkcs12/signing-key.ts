import { printable } from "../../basics/bytes/text.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { Certificate } from "../x509/certificate.ts";
import { allowsKeyUsage } from "../x509/extensions.ts";
import { displayName } from "../x509/name.ts";

/** A key of a PKCS#12 file, with its certificate and that one's issuers. */
export interface BundledKey {
  readonly pkcs8: Uint8Array;
  readonly chain: readonly [Certificate, ...Certificate[]];
  readonly name: string | undefined;
}

const maySign = ({ chain: [leaf] }: BundledKey) =>
  allowsKeyUsage(leaf, "digitalSignature") || allowsKeyUsage(leaf, "nonRepudiation");

function isSelected({ name, chain: [leaf] }: BundledKey, selector: string): boolean {
  const hex = selector.replace(/^0x|[\s:]/gi, "").toLowerCase();
  const isNamed = [name, displayName(leaf.subject), leaf.subject.text].some(
    (one) => one?.toLowerCase() === selector.toLowerCase(),
  );
  return (
    isNamed ||
    (hex.length >= 8 && leaf.sha256.startsWith(hex)) ||
    hex.replace(/^0+/, "") === leaf.serial.replace(/^0+/, "")
  );
}

const describe = ({ name, chain: [leaf] }: BundledKey) =>
  printable(
    `${leaf.sha256.slice(0, 12)} (${name ? `"${name}", ` : ""}${displayName(leaf.subject)}, valid to ${leaf.notAfter.toISOString().slice(0, 10)})`,
  );

/** The one key that is for signing, or the one that `select` names. */
export function signingKeyOf(keys: readonly BundledKey[], select: string | undefined): BundledKey {
  if (keys.length === 0)
    throw new SealwrightError(
      "p12_invalid",
      "The bundle holds no private key with its certificate. Export one key together with its certificate.",
    );
  // A key that is not for signing is taken only if it is named or alone, and signing with it warns.
  const signing = keys.some(maySign) ? keys.filter(maySign) : keys;
  const selected = keys.filter((key) => select !== undefined && isSelected(key, select));
  const [only, ...others] =
    select === undefined ? signing : selected.some(maySign) ? selected.filter(maySign) : selected;
  if (only && others.length === 0) return only;
  const problem = only
    ? "Several keys in the bundle may sign"
    : "No signing key in the bundle has that name, serial or fingerprint";
  throw new SealwrightError(
    only ? "key_ambiguous" : "key_not_found",
    `${problem}. Set \`select\` to one of: ${signing.map(describe).join("; ")}.`,
    {
      keys: signing.map(({ name, chain: [leaf] }) => ({
        name: name ?? null,
        subject: leaf.subject.text,
        sha256: leaf.sha256,
      })),
    },
  );
}

import { toHex } from "../../basics/bytes/encodings.ts";
import type { DerNode } from "../../encodings/der/node.ts";
import { Tag } from "../../encodings/der/tags.ts";
import { readOid, readText } from "../../encodings/der/values.ts";

export interface NameAttribute {
  readonly oid: string;
  /** The text, or `#` and the hex of the encoding for a value that is not a string. */
  readonly value: string;
  readonly isText: boolean;
}

export type Rdn = readonly NameAttribute[];

/**
 * A distinguished name.
 *
 * @example
 * console.log(certificate.subject.text); // "CN=Invoices,O=Example,C=PT"
 */
export interface Name {
  readonly der: Uint8Array;
  /** In encoded order, which is the reverse of `text`. */
  readonly rdns: readonly Rdn[];
  /** RFC 4514. */
  readonly text: string;
  /** Equal for names that match under RFC 5280 §7.1, whatever their string types, case and spacing. */
  readonly key: string;
}

export const COMMON_NAME = "2.5.4.3";

/** Each type's short names. The first is written; all are read. */
export const ATTRIBUTE_TYPES: Readonly<Record<string, readonly [string, ...string[]]>> = {
  [COMMON_NAME]: ["CN", "commonName"],
  "2.5.4.4": ["SN", "surname"],
  "2.5.4.5": ["serialNumber"],
  "2.5.4.6": ["C", "countryName"],
  "2.5.4.7": ["L", "localityName"],
  "2.5.4.8": ["ST", "S", "stateOrProvinceName"],
  "2.5.4.9": ["STREET", "streetAddress"],
  "2.5.4.10": ["O", "organizationName"],
  "2.5.4.11": ["OU", "organizationalUnitName"],
  "2.5.4.12": ["title", "T"],
  "2.5.4.13": ["description"],
  "2.5.4.15": ["businessCategory"],
  "2.5.4.16": ["postalAddress"],
  "2.5.4.17": ["postalCode"],
  "2.5.4.20": ["telephoneNumber", "phone"],
  "2.5.4.41": ["name"],
  "2.5.4.42": ["GN", "G", "givenName"],
  "2.5.4.43": ["initials", "I"],
  "2.5.4.44": ["generationQualifier", "generation"],
  "2.5.4.46": ["dnQualifier", "DNQ"],
  "2.5.4.65": ["pseudonym"],
  "2.5.4.97": ["organizationIdentifier"],
  "1.2.840.113549.1.9.1": ["emailAddress", "E", "email"],
  "1.2.840.113549.1.9.2": ["unstructuredName"],
  "0.9.2342.19200300.100.1.1": ["UID", "userId"],
  "0.9.2342.19200300.100.1.25": ["DC", "domainComponent"],
};

export function attributeOf(oid: string, value: DerNode): NameAttribute {
  const text = readText(value);
  return { oid, value: text ?? `#${toHex(value.raw)}`, isText: text !== undefined };
}

export function readRdn(node: DerNode): Rdn {
  return node.children().map((pair) => {
    const fields = pair.expect(Tag.sequence).fields();
    return attributeOf(readOid(fields.next()), fields.next());
  });
}

/** RFC 4518 §2: compatibility normalization, case folding, and insignificant space. */
const prepared = (text: string) => text.normalize("NFKC").toLowerCase().replace(/\s+/g, " ").trim();

export function rdnKey(rdn: Rdn): string {
  return rdn
    .map(({ oid, value, isText }) => `${oid}=${isText ? JSON.stringify(prepared(value)) : value}`)
    .sort()
    .join("+");
}

export const rdnsKey = (rdns: readonly Rdn[]): string => rdns.map(rdnKey).join(",");

/** RFC 4514 §2.4. */
function escapeValue({ value, isText }: NameAttribute): string {
  if (!isText) return value;
  // A lone star is escaped too: copied into an allowlist, it would match every name.
  return value
    .replace(/["+,;<>\\]|^[ #]| $/g, "\\$&")
    .replace("*", value.trim() === "*" ? "\\2a" : "*")
    .replace(
      /(?=\p{ASCII})\p{Cc}/gu,
      (control) => `\\${control.charCodeAt(0).toString(16).padStart(2, "0")}`,
    );
}

function rdnText(rdn: Rdn): string {
  return rdn.map((part) => `${ATTRIBUTE_TYPES[part.oid]?.[0] ?? part.oid}=${escapeValue(part)}`).join("+");
}

export function readName(node: DerNode): Name {
  const rdns = node.expect(Tag.sequence).children().map(readRdn);
  return { der: node.raw, rdns, text: rdns.map(rdnText).reverse().join(","), key: rdnsKey(rdns) };
}

export const nameValues = (name: Name, oid: string): string[] =>
  name.rdns.flat().flatMap((part) => (part.oid === oid ? [part.value] : []));

/** What to call a certificate's holder in a message or a stamp. */
export const displayName = (name: Name): string => nameValues(name, COMMON_NAME).at(-1) ?? name.text;

import { concat, equalBytes, fromUtf8, latin1 } from "../../basics/bytes/bytes.ts";
import { reading, SealwrightError } from "../../basics/errors/error.ts";
import type { Hashing } from "../../basics/hashes.ts";
import { malformed } from "../../encodings/der/header.ts";
import { type DerNode, parseDer } from "../../encodings/der/node.ts";
import { primitiveTag, Tag } from "../../encodings/der/tags.ts";
import { readBoolean, readCount } from "../../encodings/der/values.ts";
import { element, integer, octetString, sequence, utf8String } from "../../encodings/der/write.ts";
import { AttributeSet } from "./attribute-set.ts";
import { ATTRIBUTES, type AttributeValue } from "./attributes.ts";
import type { StoredObject } from "./object-rules.ts";

// The software token's file, as docs/tokens.md lays it out: magic, version, DER body, HMAC, checksum.

const MAGIC = latin1("SWTOKEN\0");
const VERSION = 1;
const TAG_BYTES = 32;

export interface TokenHeader {
  readonly label: string;
  readonly serial: string;
  readonly scrypt: { readonly salt: Uint8Array; readonly N: number; readonly r: number; readonly p: number };
  /** The master key, sealed under the key that scrypt derives from the PIN. */
  readonly wrappedKey: Uint8Array;
}

export interface TokenContents {
  readonly header: TokenHeader;
  readonly nextId: number;
  readonly objects: readonly StoredObject[];
}

const NAME_BY_TYPE = new Map<number, string>(
  Object.entries(ATTRIBUTES).map(([name, [type]]) => [type, name]),
);

const list = (members: readonly Uint8Array[]) => element(Tag.sequence, members);

function encodeValue(value: AttributeValue): Uint8Array {
  if (typeof value === "boolean") return Uint8Array.of(Tag.boolean, 1, value ? 0xff : 0);
  if (typeof value === "number") return integer(value);
  if (typeof value === "string") return utf8String(value);
  return value instanceof Uint8Array
    ? octetString(value)
    : list(value.map((mechanism) => integer(mechanism)));
}

function readValue(node: DerNode): AttributeValue {
  if (node.tag === Tag.boolean) return readBoolean(node);
  if (node.tag === Tag.integer) return readCount(node);
  if (node.tag === Tag.utf8String) return fromUtf8(node.content);
  return node.tag === Tag.sequence ? node.children().map(readCount) : node.octets();
}

const encodeAttributes = (attributes: AttributeSet) =>
  list(
    attributes.entries().map(([name, value]) => sequence(integer(ATTRIBUTES[name][0]), encodeValue(value))),
  );

function readAttributes(node: DerNode): AttributeSet {
  const entries = node.children().map((pair) => {
    const fields = pair.fields();
    const name = NAME_BY_TYPE.get(readCount(fields.next()));
    if (!name) throw malformed("an attribute is unknown");
    return [name, readValue(fields.next())];
  });
  return new AttributeSet(Object.fromEntries(entries));
}

function encodeObject({ id, attributes, history, policyTags, spki, sealedKey }: StoredObject): Uint8Array {
  const material = [spki, sealedKey].map((bytes, n) => bytes && element(primitiveTag(n), [bytes]));
  const versions = list([...history, attributes].map(encodeAttributes));
  return sequence(integer(id), versions, list(policyTags.map(utf8String)), ...material);
}

function readObject(node: DerNode): StoredObject {
  const fields = node.fields();
  const id = readCount(fields.next());
  const history = fields.next().children().map(readAttributes);
  const attributes = history.pop();
  if (!attributes) throw malformed("an object has no attributes");
  const policyTags = fields
    .next()
    .children()
    .map(({ content }) => fromUtf8(content));
  const [spki, sealedKey] = [0, 1].map((n) => fields.optional(primitiveTag(n))?.content);
  return { id, attributes, history, policyTags, spki, sealedKey };
}

export function encodeTokenFile(
  contents: TokenContents,
  mac: (bytes: Uint8Array) => Uint8Array,
  hashing: Hashing,
): Uint8Array {
  const { label, serial, scrypt, wrappedKey } = contents.header;
  const body = sequence(
    utf8String(label),
    utf8String(serial),
    sequence(octetString(scrypt.salt), integer(scrypt.N), integer(scrypt.r), integer(scrypt.p)),
    octetString(wrappedKey),
    integer(contents.nextId),
    list(contents.objects.map(encodeObject)),
  );
  const authenticated = concat([MAGIC, Uint8Array.of(VERSION), body]);
  const checked = concat([authenticated, mac(authenticated)]);
  return concat([checked, hashing.digest("sha256", checked)]);
}

function checkFraming(file: Uint8Array, hashing: Hashing): void {
  if (!equalBytes(file.subarray(0, MAGIC.length), MAGIC)) throw malformed("it is not a software token");
  const version = file[MAGIC.length] ?? 0;
  if (version > VERSION) {
    throw new SealwrightError(
      "token_corrupt",
      `The software token has format ${version}. Upgrade Sealwright to open it.`,
      { version },
    );
  }
  // The checksum tells damage from a wrong PIN, which the HMAC alone could not.
  if (!equalBytes(file.subarray(-TAG_BYTES), hashing.digest("sha256", file.subarray(0, -TAG_BYTES))))
    throw malformed("its checksum is wrong");
}

export function parseTokenFile(
  file: Uint8Array,
  hashing: Hashing,
): TokenContents & { authenticated: Uint8Array; mac: Uint8Array } {
  return reading("token_corrupt", "The software token's file", () => {
    checkFraming(file, hashing);
    const authenticated = file.subarray(0, -2 * TAG_BYTES);
    const fields = parseDer(authenticated.subarray(MAGIC.length + 1)).fields();
    const [label, serial] = [fromUtf8(fields.next().content), fromUtf8(fields.next().content)];
    const kdf = fields.next().fields();
    const scrypt = {
      salt: kdf.next().octets(),
      N: readCount(kdf.next()),
      r: readCount(kdf.next()),
      p: readCount(kdf.next()),
    };
    return {
      header: { label, serial, scrypt, wrappedKey: fields.next().octets() },
      nextId: readCount(fields.next()),
      objects: fields.next().children().map(readObject),
      authenticated,
      mac: file.subarray(-2 * TAG_BYTES, -TAG_BYTES),
    };
  });
}

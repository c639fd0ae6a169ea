import { fromUtf8 } from "../../basics/bytes/bytes.ts";
import { fromHex } from "../../basics/bytes/encodings.ts";
import { hasCode } from "../../basics/errors/error.ts";
import { parseDer } from "../../encodings/der/node.ts";
import { isOid } from "../../encodings/der/write.ts";
import { ATTRIBUTE_TYPES, attributeOf, type Name, type NameAttribute, rdnsKey } from "./name.ts";

const OID_BY_TYPE = new Map(
  Object.entries(ATTRIBUTE_TYPES).flatMap(([id, names]) =>
    names.map((name) => [name.toLowerCase(), id] as const),
  ),
);

const MAX_NAME_TEXT = 16_384;
/** A type, then a quoted (RFC 1779) or plain value, then the separator. */
const PAIR = /\s*([\w.-]+)\s*=(?:\s*"((?:[^"\\]|\\.|"")*)"\s*|((?:[^,;+\\]|\\.)*))([,;+]|$)/sy;

function unescapeValue(text: string): string {
  return text.replace(/(?:\\[0-9a-f]{2})+|\\(.)/gis, (match, literal: string | undefined) => {
    return literal ?? fromUtf8(fromHex(match.replaceAll("\\", "")) as Uint8Array);
  });
}

function attributeFromText(id: string, quoted: string | undefined, plain: string): NameAttribute | undefined {
  if (quoted !== undefined)
    return { oid: id, value: unescapeValue(quoted.replaceAll('""', '"')), isText: true };
  const encoded = plain.trimStart().startsWith("#") ? fromHex(plain.trim().slice(1)) : undefined;
  if (!encoded) return { oid: id, value: unescapeValue(plain).trim(), isText: true };
  try {
    return attributeOf(id, parseDer(encoded));
  } catch (error) {
    if (hasCode(error, "malformed_der", "limit_exceeded")) return undefined;
    throw error;
  }
}

export interface WrittenAttribute extends NameAttribute {
  /** The value's text, less what is escaped or quoted: only here can a character have a meaning of its own. */
  readonly bare: string;
}

/** Reads RFC 4514 text, and the older spellings of Java, .NET and OpenSSL. RDNs come in encoded order. */
export function parseNameText(text: string): WrittenAttribute[][] | undefined {
  if (text.length > MAX_NAME_TEXT) return undefined;
  const rdns: WrittenAttribute[][] = [];
  let joinsPrevious = false;
  for (let at = 0; at < text.length; at = PAIR.lastIndex) {
    PAIR.lastIndex = at;
    const [, type = "", quoted, plain = "", separator] = PAIR.exec(text) ?? [];
    const dotted = type.replace(/^oid\./i, "");
    const id = isOid(dotted) ? dotted : OID_BY_TYPE.get(type.toLowerCase());
    const attribute = id === undefined ? undefined : attributeFromText(id, quoted, plain);
    if (!attribute) return undefined;
    const written = { ...attribute, bare: plain.replace(/\\./gs, "") };
    if (joinsPrevious) rdns[0]?.push(written);
    else rdns.unshift([written]);
    joinsPrevious = separator === "+";
  }
  return rdns;
}

/** Compares by value. Signers disagree on which end of a name comes first, so both orders match. */
export function nameMatchesText(name: Name, text: string): boolean {
  const rdns = parseNameText(text.trim());
  return rdns !== undefined && (rdnsKey(rdns) === name.key || rdnsKey(rdns.toReversed()) === name.key);
}

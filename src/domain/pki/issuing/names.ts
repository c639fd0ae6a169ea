import { AttributeTypeAndValue, AttributeValue, Name, RelativeDistinguishedName } from "@peculiar/asn1-x509";
import { fromUtf8, utf8 } from "../../basics/bytes/bytes.ts";
import { fromHex } from "../../basics/bytes/encodings.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { NameAttribute, Rdn } from "../x509/name.ts";
import { bufferOf, inSetOrder, writableOid } from "./encoding.ts";

/** RFC 5280 appendix A fixes the string type of these attributes. */
const STRING_TYPES: Readonly<Record<string, "printableString" | "ia5String">> = {
  "2.5.4.5": "printableString",
  "2.5.4.6": "printableString",
  "2.5.4.46": "printableString",
  "1.2.840.113549.1.9.1": "ia5String",
  "0.9.2342.19200300.100.1.25": "ia5String",
};

function attributeValue({ oid, value, isText }: NameAttribute): AttributeValue {
  if (!isText) return new AttributeValue({ anyValue: bufferOf(fromHex(value.slice(1)) as Uint8Array) });
  const type = STRING_TYPES[oid];
  if (type && /^\p{ASCII}*$/u.test(value)) return new AttributeValue({ [type]: value });
  // The round trip replaces lone surrogates, which UTF-8 cannot hold.
  return new AttributeValue({ utf8String: fromUtf8(utf8(value)) });
}

function attributeOf(part: NameAttribute): AttributeTypeAndValue {
  const type = writableOid(part.oid);
  if (type) return new AttributeTypeAndValue({ type, value: attributeValue(part) });
  throw new SealwrightError(
    "invalid_argument",
    `The attribute ${part.oid} cannot be written. Use another OID.`,
  );
}

export const nameOf = (rdns: readonly Rdn[]): Name =>
  new Name(rdns.map((rdn) => new RelativeDistinguishedName(inSetOrder(rdn.map(attributeOf)))));

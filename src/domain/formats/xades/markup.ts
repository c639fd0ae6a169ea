import { toBase64, toHex } from "../../basics/bytes/encodings.ts";
import type { FormatContext } from "../../basics/context.ts";
import type { Hashing, HashName } from "../../basics/hashes.ts";
import { parseDer } from "../../encodings/der/node.ts";
import { readOid } from "../../encodings/der/values.ts";
import { sequence, setOf } from "../../encodings/der/write.ts";
import { escapeToAscii } from "../../encodings/xml/escape.ts";
import { type Certificate, issuerSerial } from "../../pki/x509/certificate.ts";
import { readName } from "../../pki/x509/name.ts";
import { DIGEST_URIS } from "./uris.ts";

export type Attributes = Readonly<Record<string, string | undefined>>;

/** An element as ASCII. Attribute values are escaped here; `content` is markup already. */
export function tag(
  name: string,
  attributes: Attributes,
  ...content: (string | false | undefined)[]
): string {
  let markup = `<${name}`;
  for (const [key, value] of Object.entries(attributes)) {
    if (value !== undefined) markup += ` ${key}="${escapeToAscii(value)}"`;
  }
  const inside = content.filter(Boolean).join("");
  return inside ? `${markup}>${inside}</${name}>` : `${markup}/>`;
}

export const xades = (local: string, ...content: (string | false | undefined)[]): string =>
  tag(`xades:${local}`, {}, ...content);

/** An element with a user's text, or nothing when there is none. */
export const xadesText = (local: string, text: string | undefined): string =>
  text ? xades(local, escapeToAscii(text)) : "";

export const newId = ({ random }: FormatContext): string => toHex(random(12));

export const dateTime = (time: Date): string => time.toISOString().replace(".000", "");

export function digestMarkup(hash: HashName, digest: Uint8Array, prefix = "ds:"): string {
  return (
    tag(`${prefix}DigestMethod`, { Algorithm: DIGEST_URIS[hash] }) +
    tag(`${prefix}DigestValue`, {}, toBase64(digest))
  );
}

/** The short names of RFC 4514 §3, which are all that every reader knows. */
const PORTABLE_TYPE = /^(CN|L|ST|O|OU|C|STREET|DC|UID)=/;

/** A distinguished name as RFC 4514 text, with any other attribute as its OID and encoded value. */
export function portableName(der: Uint8Array): string {
  const rdns = parseDer(der)
    .children()
    .map((rdn) =>
      rdn.children().map((pair) => {
        const { text } = readName(parseDer(sequence(setOf([pair.raw]))));
        const fields = pair.fields();
        return PORTABLE_TYPE.test(text) ? text : `${readOid(fields.next())}=#${toHex(fields.next().raw)}`;
      }),
    );
  return rdns
    .map((parts) => parts.join("+"))
    .reverse()
    .join(",");
}

/** A `xades:Cert`, in the form of EN 319 132-1 §5.2.2 or in that of TS 101 903 §7.2.2. */
export function certificateMarkup(
  certificate: Certificate,
  v1: boolean,
  hash: HashName,
  hashing: Hashing,
): string {
  const identifier = v1
    ? xades(
        "IssuerSerial",
        tag("ds:X509IssuerName", {}, escapeToAscii(portableName(certificate.issuer.der))),
        tag("ds:X509SerialNumber", {}, certificate.serialNumber.toString()),
      )
    : xades("IssuerSerialV2", toBase64(issuerSerial(certificate)));
  return xades(
    "Cert",
    xades("CertDigest", digestMarkup(hash, hashing.digest(hash, certificate.der))),
    identifier,
  );
}

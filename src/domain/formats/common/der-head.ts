import { EMPTY } from "../../basics/bytes/bytes.ts";
import { fromBase64, toHex } from "../../basics/bytes/encodings.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";
import { decodeText } from "../../basics/bytes/text.ts";
import { looksLikeDer } from "../../encodings/der/pem.ts";

/** The first bytes of ASN.1, whether it is binary, base64 or a CMS in PEM. */
export function derHead(document: ByteSource): Uint8Array | undefined {
  const head = document.read(0, 256);
  if (looksLikeDer(head)) return head.subarray(0, 24);
  const encoded = /^\s*(?:-----BEGIN (?:CMS|PKCS)[^-]*-----\s*)?(M[A-Za-z\d+/]{31})/.exec(
    decodeText(head),
  )?.[1];
  const decoded = encoded === undefined ? undefined : fromBase64(encoded);
  return decoded && looksLikeDer(decoded) ? decoded : undefined;
}

/** Whether it starts with the content type of RFC 5652 §5.1. */
export const startsAsSignedData = (document: ByteSource): boolean =>
  /^30(?:..){1,9}06092a864886f70d010702/.test(toHex(derHead(document) ?? EMPTY));

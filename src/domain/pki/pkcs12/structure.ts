import { EncryptedContentInfo, id_data, id_encryptedData } from "@peculiar/asn1-cms";
import * as pfx from "@peculiar/asn1-pfx";
import { AsnConvert, AsnProp, AsnPropTypes, OctetString } from "@peculiar/asn1-schema";
import type { AlgorithmIdentifier } from "@peculiar/asn1-x509";
import { concat } from "../../basics/bytes/bytes.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { malformed } from "../../encodings/der/header.ts";
import { type DerNode, parseDer } from "../../encodings/der/node.ts";
import { CONSTRUCTED, Tag } from "../../encodings/der/tags.ts";
import { readText } from "../../encodings/der/values.ts";
import { element, octetString } from "../../encodings/der/write.ts";

// The structure of RFC 7292 §4. The @peculiar packages are slow to load, so import this folder late.

const FRIENDLY_NAME = "1.2.840.113549.1.9.20";
/** The default of 10,000 ends at some dozens of certificates. */
const MAX_NODES = 100_000;

/** RFC 5652 §8, for which the packages have no type. */
class EncryptedData {
  version = 0;
  info = new EncryptedContentInfo();
}
AsnProp({ type: AsnPropTypes.Integer })(EncryptedData.prototype, "version");
AsnProp({ type: EncryptedContentInfo })(EncryptedData.prototype, "info");

export interface Bag {
  readonly kind: "key" | "certificate";
  readonly der: Uint8Array;
  readonly friendlyName: string | undefined;
}

type Decrypt = (algorithm: AlgorithmIdentifier, data: Uint8Array) => Promise<Uint8Array>;

export const invalid = (problem: string): SealwrightError =>
  new SealwrightError("p12_invalid", `The PKCS#12 file ${problem}. Export it again.`);

const needsPublicKey = () => invalid("is protected with a public key, not a password");

/** BER may send an OCTET STRING in pieces (X.690 §8.7.3), which the packages would read as empty. */
function withWholeStrings(node: DerNode): Uint8Array {
  if (node.tag === (Tag.octetString | CONSTRUCTED)) return octetString(node.octets());
  return node.tag & CONSTRUCTED ? element(node.tag, node.children().map(withWholeStrings)) : node.raw;
}

function decode<T>(bytes: Uint8Array | ArrayBuffer, type: new () => T): T {
  const whole = withWholeStrings(parseDer(new Uint8Array(bytes)));
  try {
    return AsnConvert.parse(whole, type, { berOptions: { maxNodes: MAX_NODES } });
  } catch {
    throw malformed("a part is not what PKCS#12 has in its place");
  }
}

const bytesOf = ({ buffer }: OctetString) => new Uint8Array(buffer);

/** The bytes that the MAC covers, and the MAC if there is one. */
export function readPfx(der: Uint8Array): { safe: Uint8Array; mac: pfx.MacData | undefined } {
  const { version, authSafe } = decode(der, pfx.PFX);
  if (version !== 3) throw malformed("it is another kind of file");
  if (authSafe.contentType !== id_data) throw needsPublicKey();
  // Read apart, because the package takes a damaged MAC for an absent one.
  const mac = parseDer(der).children()[2];
  return { safe: bytesOf(decode(authSafe.content, OctetString)), mac: mac && decode(mac.raw, pfx.MacData) };
}

async function openPart({ contentType, content }: pfx.AuthenticatedSafe[number], decrypt: Decrypt) {
  if (contentType === id_data) return bytesOf(decode(content, OctetString));
  if (contentType !== id_encryptedData) throw needsPublicKey();
  const { contentEncryptionAlgorithm, encryptedContent } = decode(content, EncryptedData).info;
  const pieces = encryptedContent?.value ? [encryptedContent.value] : encryptedContent?.constructedValue;
  if (!pieces) throw malformed("an encrypted part is empty");
  return decrypt(contentEncryptionAlgorithm, concat(pieces.map(bytesOf)));
}

/** Undefined for what a signer has no use for, such as a CRL or a secret. */
async function readBag(
  { bagId, bagValue, bagAttributes }: pfx.SafeBag,
  decrypt: Decrypt,
): Promise<Bag | undefined> {
  const name = bagAttributes?.find(({ attrId }) => attrId === FRIENDLY_NAME)?.attrValues[0];
  const friendlyName = name ? readText(parseDer(new Uint8Array(name))) : undefined;
  if (bagId === pfx.id_keyBag) return { kind: "key", der: new Uint8Array(bagValue), friendlyName };
  if (bagId === pfx.id_pkcs8ShroudedKeyBag) {
    const { encryptionAlgorithm, encryptedData } = decode(bagValue, pfx.PKCS8ShroudedKeyBag);
    return { kind: "key", der: await decrypt(encryptionAlgorithm, bytesOf(encryptedData)), friendlyName };
  }
  const bag = bagId === pfx.id_certBag ? decode(bagValue, pfx.CertBag) : undefined;
  if (bag?.certId !== pfx.id_x509Certificate) return undefined;
  return { kind: "certificate", der: bytesOf(decode(bag.certValue, OctetString)), friendlyName };
}

export async function readBags(safe: Uint8Array, decrypt: Decrypt): Promise<Bag[]> {
  const bags: Bag[] = [];
  for (const part of decode(safe, pfx.AuthenticatedSafe)) {
    for (const entry of decode(await openPart(part, decrypt), pfx.SafeContents)) {
      const bag = await readBag(entry, decrypt);
      if (bag) bags.push(bag);
    }
  }
  return bags;
}

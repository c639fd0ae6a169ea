import { compareBytes, equalBytes } from "../../basics/bytes/bytes.ts";
import { readAll } from "../../basics/bytes/source.ts";
import type { Limits } from "../../basics/limits.ts";
import { parseDer } from "../../encodings/der/node.ts";
import { constructedTag } from "../../encodings/der/tags.ts";
import { element, sequence } from "../../encodings/der/write.ts";
import { encodeSignedData } from "../../pki/cms/build.ts";
import { AttributeOid } from "../../pki/cms/oids.ts";
import { attribute } from "../../pki/cms/signed-attributes.ts";
import { parseSignedData, type SignedData } from "../../pki/cms/signed-data.ts";
import { readSignerInfo, type SignerInfo } from "../../pki/cms/signer-info.ts";

/** An archive-time-stamp-v2 covers the bags and the unsigned attributes in the order in which they stand. */
export const hasLegacyArchive = ({ unsignedAttributes }: SignerInfo): boolean =>
  unsignedAttributes.some(({ oid }) => oid === AttributeOid.archiveTimestampV2);

export function replaceUnsignedAttributes(signer: SignerInfo, attributes: readonly Uint8Array[]): SignerInfo {
  const ordered = hasLegacyArchive(signer) ? attributes : attributes.toSorted(compareBytes);
  return readSignerInfo(parseDer(sequence(...signer.signedFields, element(constructedTag(1), ordered))));
}

export function withUnsignedAttributes(signer: SignerInfo, ...added: Uint8Array[]): SignerInfo {
  return replaceUnsignedAttributes(signer, [
    ...signer.unsignedAttributes.map(({ node }) => node.raw),
    ...added,
  ]);
}

export function withSigners(data: SignedData, signers: readonly SignerInfo[]) {
  return encodeSignedData({ ...data, signers }, data.signers.some(hasLegacyArchive));
}

/** Adds one unsigned attribute to a small CMS: to the signer with this signature value, or to every signer. */
export function addUnsignedAttribute(
  cms: Uint8Array,
  oid: string,
  value: Uint8Array,
  limits: Limits,
  signature?: Uint8Array,
): Uint8Array {
  const data = parseSignedData(cms, limits);
  const signers = data.signers.map((signer) =>
    !signature || equalBytes(signer.signature, signature)
      ? withUnsignedAttributes(signer, attribute(oid, value))
      : signer,
  );
  // The token's certificates keep their order, as its TSA sent them.
  return readAll(encodeSignedData({ ...data, signers }, true));
}

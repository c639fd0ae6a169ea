import { concat, EMPTY, equalBytes } from "../../basics/bytes/bytes.ts";
import { toHex } from "../../basics/bytes/encodings.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";
import { digestOf, type Hashing, type HashName } from "../../basics/hashes.ts";
import { parseDer } from "../../encodings/der/node.ts";
import { constructedTag, Tag } from "../../encodings/der/tags.ts";
import { element, header, octetString, oid, sequence } from "../../encodings/der/write.ts";
import { hashIdentifier, requireHash } from "../../pki/algorithms/identifier.ts";
import { AttributeOid } from "../../pki/cms/oids.ts";
import type { SignedData } from "../../pki/cms/signed-data.ts";
import type { Attribute, SignerInfo } from "../../pki/cms/signer-info.ts";
import type { TimestampToken } from "../../pki/timestamp/token.ts";

const HASH_INDEXES: readonly string[] = [
  AttributeOid.hashIndexV3,
  AttributeOid.hashIndexV2,
  AttributeOid.hashIndex,
];

/** The certificates, revocation data and unsigned attributes, as a hash index of that version lists them. */
function indexedItems(data: SignedData, signer: SignerInfo, version: string): (readonly Uint8Array[])[] {
  const attributes = signer.unsignedAttributes.flatMap(({ node, type, values }) =>
    version === AttributeOid.hashIndexV3 ? values.map((value) => concat([type.raw, value.raw])) : [node.raw],
  );
  return [data.certificates, data.crls, attributes];
}

/** ATSHashIndexV3 (EN 319 122-1 §5.5.2) over everything that the signature holds now. */
export function buildHashIndex(
  data: SignedData,
  signer: SignerInfo,
  hash: HashName,
  hashing: Hashing,
): Uint8Array {
  const lists = indexedItems(data, signer, AttributeOid.hashIndexV3).map((items) =>
    element(
      Tag.sequence,
      items.map((item) => octetString(hashing.digest(hash, item))),
    ),
  );
  return sequence(hashIdentifier(hash), ...lists);
}

export interface HashIndex {
  readonly der: Uint8Array;
  /** False when something that it lists has since been taken out of the signature. */
  readonly complete: boolean;
  lists(attribute: Attribute, value: Uint8Array): boolean;
}

export function readHashIndex(
  data: SignedData,
  signer: SignerInfo,
  token: TimestampToken,
  hashing: Hashing,
): HashIndex | undefined {
  const found = token.signedData.signers[0]?.unsignedAttributes.find(({ oid }) => HASH_INDEXES.includes(oid));
  const index = found?.values[0];
  if (!found || !index) return undefined;
  const fields = index.children();
  const hash = fields.length > 3 && fields[0] ? requireHash(fields[0]) : "sha256";
  const keyOf = (item: Uint8Array) => toHex(hashing.digest(hash, item));
  const present = indexedItems(data, signer, found.oid).map((items) => new Set(items.map(keyOf)));
  const listed = fields.slice(-3).map((list) => list.children().map((entry) => toHex(entry.octets())));
  return {
    der: index.raw,
    complete: listed.every((keys, n) => keys.every((key) => present[n]?.has(key))),
    lists: ({ type, node }, value) =>
      listed[2]?.includes(
        keyOf(found.oid === AttributeOid.hashIndexV3 ? concat([type.raw, value]) : node.raw),
      ) ?? false,
  };
}

/** What an archive-time-stamp-v3 is over (EN 319 122-1 §5.5.3). */
export function archiveV3Input(
  data: SignedData,
  signer: SignerInfo,
  contentDigest: Uint8Array,
  index: Uint8Array,
) {
  return concat([oid(data.contentType), contentDigest, ...signer.signedFields, index]);
}

/**
 * The imprint of an archive-time-stamp-v2 (TS 101 733 §6.4.1). Versions of that standard disagree on
 * whether the tag and length of the unsigned attributes count, so both readings are tried.
 */
export async function archiveV2Imprint(
  data: SignedData,
  signer: SignerInfo,
  token: TimestampToken,
  earlier: readonly Attribute[],
  detached: ByteSource | Uint8Array | undefined,
  hashing: Hashing,
): Promise<Uint8Array> {
  const attributes = concat(earlier.map(({ node }) => node.raw));
  let imprint: Uint8Array = EMPTY;
  for (const frame of [header(constructedTag(1), attributes.length), EMPTY]) {
    const pieces = [
      data.encapsulated,
      detached ?? EMPTY,
      ...data.bags,
      ...signer.signedFields,
      frame,
      attributes,
    ];
    imprint = await digestOf(hashing, token.hash, ...pieces);
    if (equalBytes(imprint, token.imprint)) break;
  }
  return imprint;
}

/** Attributes without their outer SEQUENCE, as timestamps over references take them (RFC 5126 §6.3.5-6.3.6). */
export function attributeBodies(attributes: readonly Uint8Array[]): Uint8Array {
  return concat(attributes.map((encoded) => parseDer(encoded).content));
}

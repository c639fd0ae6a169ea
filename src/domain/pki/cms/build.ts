import { concat } from "../../basics/bytes/bytes.ts";
import { asSource, type ByteSource, joinSources, readAll } from "../../basics/bytes/source.ts";
import { constructedTag, Tag } from "../../encodings/der/tags.ts";
import {
  element,
  header,
  integer,
  octetString,
  oid,
  retag,
  sequence,
  setOf,
} from "../../encodings/der/write.ts";
import { hashIdentifier, signatureIdentifier } from "../algorithms/identifier.ts";
import type { SignatureScheme } from "../algorithms/scheme.ts";
import type { Certificate } from "../x509/certificate.ts";
import { ContentType } from "./oids.ts";
import type { SignedDataParts } from "./signed-data.ts";

type Piece = ByteSource | Uint8Array;

/** A DER element around pieces that stay where they are. */
function framed(tag: number, pieces: readonly Piece[]): Piece[] {
  const length = pieces.reduce(
    (sum, piece) => sum + (piece instanceof Uint8Array ? piece.length : piece.size),
    0,
  );
  return [header(tag, length), ...pieces];
}

/** An EncapsulatedContentInfo; without content, that of a detached signature. */
export function encapsulate(content?: Piece): Piece {
  if (!content) return sequence(oid(ContentType.data));
  const wrapped = framed(constructedTag(0), framed(Tag.octetString, [content]));
  return joinSources(framed(Tag.sequence, [oid(ContentType.data), ...wrapped]));
}

/** `keepOrder` is for bags that an archive-time-stamp-v2 covers byte for byte; otherwise they are DER-sorted. */
export function encodeSignedData(parts: SignedDataParts, keepOrder = false): ByteSource {
  const bag = (n: number, members: readonly Uint8Array[]) => {
    if (members.length === 0) return [];
    return [keepOrder ? element(constructedTag(n), members) : setOf(members, constructedTag(n))];
  };
  const signers = parts.signers.map(({ raw }) => raw);
  const body = framed(Tag.sequence, [
    integer(parts.version),
    setOf(parts.digestAlgorithms),
    parts.encapsulated,
    ...bag(0, parts.certificates),
    ...bag(1, parts.crls),
    element(Tag.set, signers),
  ]);
  const pieces = framed(Tag.sequence, [oid(ContentType.signedData), ...framed(constructedTag(0), body)]);
  return pieces.every((piece) => piece instanceof Uint8Array)
    ? asSource(concat(pieces))
    : joinSources(pieces);
}

export interface NewSigner {
  /** Leaf first. */
  readonly chain: readonly [Certificate, ...Certificate[]];
  readonly scheme: SignatureScheme;
  /** From `signedAttributes`: the SET that was signed. */
  readonly signedAttributes: Uint8Array;
  /** For ECDSA, in DER. */
  readonly signature: Uint8Array;
}

/** RFC 5652 §5.3, with the issuer copied from the certificate so that its string types survive. */
export function encodeSignerInfo({
  chain: [leaf],
  scheme,
  signedAttributes,
  signature,
}: NewSigner): Uint8Array {
  return sequence(
    integer(1),
    sequence(leaf.issuer.der, leaf.serialDer),
    hashIdentifier(scheme.hash),
    retag(signedAttributes, constructedTag(0)),
    signatureIdentifier(scheme),
    octetString(signature),
  );
}

/** A SignedData with one signer: detached unless `content` is given. */
export function buildSignedData(signer: NewSigner, content?: Piece): ByteSource {
  return encodeSignedData({
    version: 1,
    digestAlgorithms: [hashIdentifier(signer.scheme.hash)],
    encapsulated: encapsulate(content),
    certificates: signer.chain.map(({ der }) => der),
    crls: [],
    signers: [{ raw: encodeSignerInfo(signer) }],
  });
}

export const buildDetached = (signer: NewSigner): Uint8Array => readAll(buildSignedData(signer));

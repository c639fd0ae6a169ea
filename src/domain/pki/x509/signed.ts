import { malformed } from "../../encodings/der/header.ts";
import type { DerNode, Fields } from "../../encodings/der/node.ts";
import { Tag } from "../../encodings/der/tags.ts";
import { readBitString, readBoolean, readOid } from "../../encodings/der/values.ts";
import { readSignatureIdentifier, type SignatureIdentifier } from "../algorithms/identifier.ts";

/** An issuer's signature over a certificate, a CRL or an OCSP response. */
export interface IssuerSignature extends SignatureIdentifier {
  readonly signedBytes: Uint8Array;
  readonly value: Uint8Array;
}

/** Reads the body, algorithm and signature that all three start with. */
export function readSigned(fields: Fields): {
  body: DerNode;
  algorithm: DerNode;
  signature: IssuerSignature;
} {
  const body = fields.next(Tag.sequence);
  const algorithm = fields.next(Tag.sequence);
  const bits = fields.next();
  // Unused bits mean that the value is not the signature that was made; an empty one never verifies.
  const value = readBitString(bits).subarray(0, bits.content[0] === 0 ? undefined : 0);
  return {
    body,
    algorithm,
    signature: { ...readSignatureIdentifier(algorithm), signedBytes: body.raw, value },
  };
}

export interface Extension {
  readonly critical: boolean;
  /** The DER inside extnValue. */
  readonly value: Uint8Array;
}

export type Extensions = ReadonlyMap<string, Extension>;

export function readExtensions(list: DerNode | undefined): Extensions {
  const extensions = new Map<string, Extension>();
  for (const entry of list?.children() ?? []) {
    const fields = entry.fields();
    const id = readOid(fields.next());
    // RFC 5280 §4.2: with two, readers would disagree on which one counts.
    if (extensions.has(id)) throw malformed(`extension ${id} appears twice`);
    extensions.set(id, {
      critical: readBoolean(fields.optional(Tag.boolean)),
      value: fields.next().octets(),
    });
  }
  return extensions;
}

import { equalBytes } from "../../basics/bytes/bytes.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { DerNode } from "../../encodings/der/node.ts";
import { constructedTag, Tag } from "../../encodings/der/tags.ts";
import { readBigInt, readOid } from "../../encodings/der/values.ts";
import type { Certificate } from "../x509/certificate.ts";
import { subjectKeyIdentifier } from "../x509/extensions.ts";
import { readName } from "../x509/name.ts";

export interface Attribute {
  readonly oid: string;
  readonly node: DerNode;
  readonly type: DerNode;
  readonly valueSet: DerNode;
  readonly values: readonly DerNode[];
}

/** RFC 5652 §5.3. */
export interface SignerInfo {
  readonly raw: Uint8Array;
  /** The encoded fields from `version` to `signature`: everything but the unsigned attributes. */
  readonly signedFields: readonly Uint8Array[];
  readonly digestAlgorithm: DerNode;
  readonly signatureAlgorithm: DerNode;
  /** The signed attributes as they were sent, under their `[0]` tag. */
  readonly signedAttributesRaw: Uint8Array | undefined;
  readonly signedAttributes: readonly Attribute[];
  readonly unsignedAttributes: readonly Attribute[];
  readonly signature: Uint8Array;
  identifies(certificate: Certificate): boolean;
}

function readAttributes(list: DerNode | undefined): Attribute[] {
  return (list?.children() ?? []).map((node) => {
    const fields = node.expect(Tag.sequence).fields();
    const type = fields.next(Tag.oid);
    const valueSet = fields.next(Tag.set);
    return { oid: readOid(type), node, type, valueSet, values: valueSet.children() };
  });
}

function readSignerIdentifier(node: DerNode): (certificate: Certificate) => boolean {
  if (node.tag !== Tag.sequence) {
    const wanted = node.octets();
    return (certificate) => {
      const offered = subjectKeyIdentifier(certificate);
      return offered !== undefined && equalBytes(offered, wanted);
    };
  }
  const fields = node.fields();
  const issuer = fields.next(Tag.sequence);
  const serial = readBigInt(fields.next());
  return (certificate) =>
    certificate.serialNumber === serial &&
    (equalBytes(certificate.issuer.der, issuer.raw) || certificate.issuer.key === readName(issuer).key);
}

export function readSignerInfo(node: DerNode): SignerInfo {
  const fields = node.expect(Tag.sequence).fields();
  const version = fields.next(Tag.integer);
  const identifier = fields.next();
  const digestAlgorithm = fields.next(Tag.sequence);
  const signed = fields.optional(constructedTag(0));
  const signatureAlgorithm = fields.next(Tag.sequence);
  const signature = fields.next();
  const unsigned = fields.optional(constructedTag(1));
  fields.end();
  return {
    raw: node.raw,
    signedFields: [version, identifier, digestAlgorithm, signed, signatureAlgorithm, signature].flatMap(
      (field) => (field ? [field.raw] : []),
    ),
    digestAlgorithm,
    signatureAlgorithm,
    signedAttributesRaw: signed?.raw,
    signedAttributes: readAttributes(signed),
    unsignedAttributes: readAttributes(unsigned),
    signature: signature.octets(),
    identifies: readSignerIdentifier(identifier),
  };
}

export const attributeValues = (attributes: readonly Attribute[], oid: string): DerNode[] =>
  attributes.flatMap((attribute) => (attribute.oid === oid ? attribute.values : []));

/** The value of a signed attribute that may appear once, with one value (RFC 5652 §11). */
export function signedAttribute(signer: SignerInfo, oid: string): DerNode | undefined {
  const found = signer.signedAttributes.filter((attribute) => attribute.oid === oid);
  if (found.length === 0) return undefined;
  if (found.length === 1 && found[0]?.values.length === 1) return found[0].values[0];
  throw new SealwrightError(
    "multi_value_attribute",
    `The signed attribute ${oid} must have exactly one value. Have the document signed again.`,
    { oid },
  );
}

import { equalBytes } from "../../basics/bytes/bytes.ts";
import type { HashName } from "../../basics/hashes.ts";
import { enforceLimit } from "../../basics/limits.ts";
import type { CanonicalizeOptions } from "../../encodings/xml/c14n.ts";
import type { XmlElement } from "../../encodings/xml/element.ts";
import { subtree } from "../../encodings/xml/node-set.ts";
import { parseTimestampToken } from "../../pki/timestamp/token.ts";
import type { EmbeddedTimestamp } from "../common/signature.ts";
import type { SignedXml } from "./signed-xml.ts";
import {
  base64Of,
  canonicalizationOf,
  isPropertiesReference,
  malformedSignature,
  type XmlSignature,
} from "./structure.ts";
import type { Data } from "./transforms.ts";
import { ANY_XADES, XADES_141 } from "./uris.ts";

const REFERENCE_LISTS = /^(Complete|Attribute)(Certificate|Revocation)Refs(V2)?$/;

export const whole = ({ document, node }: XmlElement): Data => ({ set: subtree(document, node, true) });

const isReferenceList = ({ name }: XmlElement): boolean => REFERENCE_LISTS.test(name.local);

/** EN 319 132-1 §A.1.5.1. `earlier` are the unsigned properties that come before the timestamp. */
export function sigAndRefsInput(signature: XmlSignature, earlier: readonly XmlElement[]): Data[] {
  const covered = earlier.filter(
    (property) => property.is("SignatureTimeStamp") || isReferenceList(property),
  );
  return [signature.valueElement, ...covered].map(whole);
}

/** EN 319 132-1 §5.5.2.2. The form of TS 101 903 v1.3.2 §7.7.1, `legacy`, leaves out the signed objects. */
export function archiveInput(
  xml: SignedXml,
  signature: XmlSignature,
  earlier: readonly XmlElement[],
  legacy = false,
): Data[] {
  const { references, signedInfo, valueElement, keyInfo, qualifying } = signature;
  const signed = new Set(legacy ? references.map((reference) => xml.nodesSignedBy(reference)?.apex) : []);
  const objects = signature.objects.filter(
    ({ node }) => node !== qualifying?.parent?.node && !signed.has(node),
  );
  return [
    ...references.map((reference) => xml.resolve(reference).data),
    ...[signedInfo, valueElement, ...(keyInfo ? [keyInfo] : []), ...earlier, ...objects].map(whole),
  ];
}

const inclusions = (stamp: XmlElement) => [...stamp.children("Include"), ...stamp.children("HashDataInfo")];

/** §5.1.4.4.2: a timestamp that lists what it covers. */
function includedInput(xml: SignedXml, signature: XmlSignature, stamp: XmlElement): Data[] {
  return inclusions(stamp).map((include) => {
    const element = xml.elementAt(include.attribute("URI") ?? include.attribute("uri"));
    if (!element) throw malformedSignature("a timestamp covers an element that is not there");
    const reference = xml.allReferences(signature).find((each) => each.element.node === element.node);
    const follows = reference && !["false", "0"].includes(include.attribute("referencedData") ?? "");
    return follows ? xml.resolve(reference).data : { set: subtree(element.document, element.node) };
  });
}

export async function imprintOf(
  xml: SignedXml,
  input: readonly Data[],
  method: CanonicalizeOptions,
  hash: HashName,
): Promise<Uint8Array> {
  const hasher = xml.context.hashing.hasher(hash);
  for (const data of input) await xml.feed(hasher, data, method);
  return hasher.digest();
}

type Covering = readonly [kind: EmbeddedTimestamp["kind"], input: () => Data[]];

function contentCovering(xml: SignedXml, signature: XmlSignature, stamp: XmlElement): Covering | undefined {
  if (stamp.is("IndividualDataObjectsTimeStamp"))
    return ["content", () => includedInput(xml, signature, stamp)];
  if (!stamp.is("AllDataObjectsTimeStamp")) return undefined;
  const references = signature.references.filter((reference) => !isPropertiesReference(reference));
  return ["content", () => references.map((reference) => xml.resolve(reference).data)];
}

function unsignedCovering(xml: SignedXml, signature: XmlSignature, stamp: XmlElement): Covering | undefined {
  const earlier = () => signature.unsigned.filter(({ node }) => node < stamp.node);
  const name = stamp.name.local.replace(/V2$/, "");
  if (name === "SignatureTimeStamp") return ["signature", () => [whole(signature.valueElement)]];
  if (!["SigAndRefsTimeStamp", "RefsOnlyTimeStamp", "ArchiveTimeStamp"].includes(name)) return undefined;
  // One that chooses its own input need not cover the signature, so it never counts as an archive.
  if (inclusions(stamp).length > 0) return ["references", () => includedInput(xml, signature, stamp)];
  if (name === "SigAndRefsTimeStamp") return ["references", () => sigAndRefsInput(signature, earlier())];
  if (name === "RefsOnlyTimeStamp") return ["references", () => earlier().filter(isReferenceList).map(whole)];
  return ["archive", () => archiveInput(xml, signature, earlier(), stamp.name.uri !== XADES_141)];
}

function readTokens(
  xml: SignedXml,
  signature: XmlSignature,
  stamp: XmlElement,
  covering: Covering | undefined,
): EmbeddedTimestamp[] {
  if (!covering) return [];
  const { limits, hashing } = xml.context;
  const [kind, input] = covering;
  return stamp.children("EncapsulatedTimeStamp").map((holder) => {
    const der = base64Of(holder);
    xml.document.spend(16 * der.length, "The number of timestamps in the XML");
    const token = parseTimestampToken(der, limits);
    const imprint = async (hash: HashName) => {
      // Brazil's Demoiselle stamps the decoded value in place of its element, which proves the same thing.
      const bare = kind === "signature" ? hashing.digest(hash, signature.value) : undefined;
      if (bare && equalBytes(bare, token.imprint)) return bare;
      return imprintOf(xml, input(), canonicalizationOf(stamp.child("CanonicalizationMethod")), hash);
    };
    return { kind, token, imprint };
  });
}

export function embeddedTimestamps(
  xml: SignedXml,
  signature: XmlSignature,
  properties: XmlElement | undefined,
): EmbeddedTimestamp[] {
  const signed = properties?.all("SignedDataObjectProperties/*", ANY_XADES) ?? [];
  const found = [
    ...signed.flatMap((stamp) => readTokens(xml, signature, stamp, contentCovering(xml, signature, stamp))),
    ...signature.unsigned.flatMap((stamp) =>
      readTokens(xml, signature, stamp, unsignedCovering(xml, signature, stamp)),
    ),
  ];
  enforceLimit(xml.context.limits, "signatures", found.length, "The number of timestamps");
  return found;
}

/** A counter-signature is also under the later archive timestamps of the signature that holds it. */
export function archivesAround(xml: SignedXml, { element }: XmlSignature): EmbeddedTimestamp[] {
  return xml.signatures.toReversed().flatMap((parent) => {
    if (!xml.document.contains(parent.element.node, element.node)) return [];
    const holder = parent.unsigned.findIndex(({ node }) => xml.document.contains(node, element.node));
    return (holder < 0 ? [] : parent.unsigned.slice(holder + 1)).flatMap((stamp) => {
      const covering = unsignedCovering(xml, parent, stamp);
      return covering?.[0] === "archive" ? readTokens(xml, parent, stamp, covering) : [];
    });
  });
}

import { hasCode, SealwrightError } from "../../basics/errors/error.ts";
import { HASHES, type HashName } from "../../basics/hashes.ts";
import type { CanonicalizeOptions } from "../../encodings/xml/c14n.ts";
import type { XmlElement } from "../../encodings/xml/element.ts";
import { quoted } from "../../encodings/xml/syntax.ts";
import type { SignatureScheme } from "../../pki/algorithms/scheme.ts";
import {
  ANY_XADES,
  C14N_BY_URI,
  C14N_URIS,
  COUNTERSIGNED_TYPE,
  DS,
  HASH_BY_URI,
  MORE_2007,
  PSS_WITH_PARAMETERS,
  SCHEME_BY_URI,
} from "./uris.ts";

export interface Reference {
  readonly element: XmlElement;
  /** The `ds:Signature` that it works for. */
  readonly signature: XmlElement;
  readonly uri: string | undefined;
  readonly type: string;
  readonly transforms: readonly XmlElement[];
  readonly digestUri: string;
  readonly digest: Uint8Array;
}

/** The parts of a `ds:Signature` (XML Signature §4), each known to occur as often as it may. */
export interface XmlSignature {
  readonly element: XmlElement;
  readonly signedInfo: XmlElement;
  readonly canonicalization: XmlElement;
  readonly method: XmlElement;
  readonly references: readonly Reference[];
  readonly valueElement: XmlElement;
  readonly value: Uint8Array;
  readonly keyInfo: XmlElement | undefined;
  readonly objects: readonly XmlElement[];
  readonly qualifying: XmlElement | undefined;
  /** The children of UnsignedSignatureProperties, in order. */
  readonly unsigned: readonly XmlElement[];
}

export function malformedSignature(reason: string): SealwrightError {
  const message = `The XML signature cannot be read: ${reason}. Ask the signer for the original.`;
  return new SealwrightError("malformed_xml_signature", message, { reason });
}

/** Whether it says something of a signature. A limit, a file that cannot be read and a bug do not. */
export const isFault = (error: unknown): error is SealwrightError =>
  error instanceof SealwrightError && !hasCode(error, "limit_exceeded", "input_unreadable");

/** The value, or the fault in the input that prevents it. */
export function attempt<T>(work: () => T): T | SealwrightError {
  try {
    return work();
  } catch (error) {
    if (isFault(error)) return error;
    throw error;
  }
}

export function atMostOne(
  parent: XmlElement | undefined,
  local: string,
  namespace: string | readonly string[],
): XmlElement | undefined {
  const found = parent?.children(local, namespace) ?? [];
  if (found.length > 1) throw malformedSignature(`it has more than one ${local}`);
  return found[0];
}

function exactlyOne(parent: XmlElement, local: string): XmlElement {
  const found = atMostOne(parent, local, DS);
  if (!found) throw malformedSignature(`it has no ${local}`);
  return found;
}

export function base64Of(element: XmlElement): Uint8Array {
  const { bytes } = element;
  if (!bytes) throw malformedSignature(`its ${element.name.local} is not base64`);
  return bytes;
}

export const algorithmOf = (element: XmlElement | undefined): string =>
  element?.attribute("Algorithm")?.trim() ?? "";

export const hashOf = (method: XmlElement | undefined): HashName | undefined =>
  HASH_BY_URI.get(algorithmOf(method));

export function requireHash(uri: string): HashName {
  const hash = HASH_BY_URI.get(uri);
  if (hash) return hash;
  const message = `The digest method ${quoted(uri)} is not known. Have the document signed with SHA-2 or SHA-3.`;
  throw new SealwrightError("unsupported_digest_algorithm", message, { uri });
}

/** What a CanonicalizationMethod or Transform asks for. Without one, XML Signature and XAdES mean C14N 1.0. */
export function canonicalizationOf(element: XmlElement | undefined): CanonicalizeOptions {
  if (!element) return { method: "c14n" };
  const uri = algorithmOf(element);
  const options = C14N_BY_URI.get(uri);
  if (!options) {
    const message = `The canonicalization method ${quoted(uri)} is not known. Have the document signed with C14N 1.0, 1.1 or exclusive C14N.`;
    throw new SealwrightError("c14n", message, { reason: "unsupported_canonicalization", uri });
  }
  const list = element.child("InclusiveNamespaces", C14N_URIS["exc-c14n"])?.attribute("PrefixList");
  return list ? { ...options, inclusivePrefixes: list.split(/\s+/).filter(Boolean) } : options;
}

/** Undefined for a method that is not known, which takes in every HMAC. */
export function schemeOf(method: XmlElement): SignatureScheme | undefined {
  const uri = algorithmOf(method);
  if (uri !== PSS_WITH_PARAMETERS) return SCHEME_BY_URI.get(uri);
  // RFC 9231 §2.3.9.
  const parameters = method.child("RSAPSSParams", MORE_2007);
  const digest = parameters?.child("DigestMethod");
  const mask = parameters?.child("MaskGenerationFunction");
  const maskDigest = mask?.child("DigestMethod");
  const hash = digest ? hashOf(digest) : "sha256";
  const mgfHash = maskDigest ? hashOf(maskDigest) : hash;
  const salt = parameters?.child("SaltLength")?.text;
  const usual =
    [`${MORE_2007}MGF1`, ""].includes(algorithmOf(mask)) &&
    (parameters?.child("TrailerField")?.text ?? "1") === "1";
  if (!hash || !mgfHash || !usual || !/^\d{1,4}$/.test(salt ?? "0")) return undefined;
  return { family: "rsa-pss", hash, mgfHash, saltLength: salt ? Number(salt) : HASHES[hash].length };
}

/** The references of a SignedInfo or a Manifest. */
export function readReferences(holder: XmlElement, signature: XmlElement): Reference[] {
  return holder.children("Reference", DS).map((element) => ({
    element,
    signature,
    uri: element.attribute("URI"),
    type: element.attribute("Type") ?? "",
    transforms: atMostOne(element, "Transforms", DS)?.children() ?? [],
    digestUri: algorithmOf(exactlyOne(element, "DigestMethod")),
    digest: base64Of(exactlyOne(element, "DigestValue")),
  }));
}

export function readSignature(element: XmlElement): XmlSignature {
  const signedInfo = exactlyOne(element, "SignedInfo");
  const references = readReferences(signedInfo, element);
  if (references.length === 0) throw malformedSignature("it has no Reference");
  const valueElement = exactlyOne(element, "SignatureValue");
  const objects = element.children("Object", DS);
  const [qualifying, another] = objects.flatMap((object) =>
    object.children("QualifyingProperties", ANY_XADES),
  );
  if (another) throw malformedSignature("it has more than one QualifyingProperties");
  const unsigned = atMostOne(qualifying, "UnsignedProperties", ANY_XADES);
  return {
    element,
    signedInfo,
    canonicalization: exactlyOne(signedInfo, "CanonicalizationMethod"),
    method: exactlyOne(signedInfo, "SignatureMethod"),
    references,
    valueElement,
    value: base64Of(valueElement),
    keyInfo: atMostOne(element, "KeyInfo", DS),
    objects,
    qualifying,
    unsigned: atMostOne(unsigned, "UnsignedSignatureProperties", ANY_XADES)?.children() ?? [],
  };
}

export const isPropertiesReference = ({ type }: Reference): boolean =>
  /^http:\/\/uri\.etsi\.org\/01903.*#SignedProperties$/.test(type);

/** The `ds:Signature` elements around this one, nearest first. */
export function enclosingSignatures(element: XmlElement): XmlElement[] {
  const found: XmlElement[] = [];
  for (let at = element.parent; at; at = at.parent) if (at.is("Signature", DS)) found.push(at);
  return found;
}

/** EN 319 132-1 §5.2.7: held by the signature that it signs, or marked by the type of its reference. */
export function isCounterSignature({ element, references }: XmlSignature): boolean {
  return (
    element.parent?.is("CounterSignature", ANY_XADES) ||
    references.some(({ type }) => type === COUNTERSIGNED_TYPE)
  );
}

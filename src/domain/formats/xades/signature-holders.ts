// Elements that nothing signs, and that are excused because they only hold signatures.

import { equalBytes } from "../../basics/bytes/bytes.ts";
import { canonicalBytes } from "../../encodings/xml/c14n.ts";
import { ATTRIBUTE, INSTRUCTION, TEXT, type XmlName } from "../../encodings/xml/document.ts";
import { rootOf, XmlElement } from "../../encodings/xml/element.ts";
import { withoutRows } from "../../encodings/xml/node-set.ts";
import type { SignedXml } from "./signed-xml.ts";
import { isCounterSignature, type Reference, type XmlSignature } from "./structure.ts";
import { bytesOf, type Data } from "./transforms.ts";
import { DS } from "./uris.ts";

const ubl = (module: string) => `urn:oasis:names:specification:ubl:schema:xsd:${module}Components-2`;
const XSI = "http://www.w3.org/2001/XMLSchema-instance";

/** Whether the element itself has no instruction, and only such attributes and text as are allowed. */
function isBare(
  { document, node }: XmlElement,
  allows: { attribute?: (name: XmlName) => boolean; text?: boolean } = {},
): boolean {
  for (let row = node + 1; row < document.next(node); row = document.next(row)) {
    const kind = document.kind(row);
    if (kind === INSTRUCTION || (kind === ATTRIBUTE && !allows.attribute?.(document.name(row)))) return false;
    if (kind === TEXT && !allows.text && !document.isBlank(row)) return false;
  }
  return true;
}

const isIdentifier = (element: XmlElement): boolean =>
  isBare(element, { text: true }) && element.children().length === 0 && /^\S{0,256}$/.test(element.text);

function isSignatureInformation(element: XmlElement): boolean {
  const identifiers = [
    element.child("ID", ubl("CommonBasic")),
    element.child("ReferencedSignatureID", ubl("SignatureBasic")),
  ].flatMap((found) => found ?? []);
  return (
    element.is("SignatureInformation", ubl("SignatureAggregate")) &&
    isBare(element) &&
    identifiers.every(isIdentifier) &&
    element.child("Signature", DS) !== undefined &&
    element.children().length === identifiers.length + 1
  );
}

/** UBL's enveloped transform leaves out this whole wrapper, so that signatures can be added to it. */
export function isUblSignatures(element: XmlElement): boolean {
  if (!element.is("UBLDocumentSignatures", ubl("CommonSignature"))) return false;
  let above = element.parent;
  for (const local of ["ExtensionContent", "UBLExtension", "UBLExtensions"]) {
    if (!above?.is(local, ubl("CommonExtension"))) return false;
    above = above.parent;
  }
  const entries = element.children();
  return isBare(element) && entries.length > 0 && entries.every(isSignatureInformation);
}

const isRootAttribute = ({ uri, local }: XmlName): boolean =>
  uri ? uri === XSI && /^(s|noNamespaceS)chemaLocation$/.test(local) : local === "Id";

/** Each co-signer may have a copy of the content, in a `ds:Object` with an id of its own. */
function withoutObjectTags(data: Data): Uint8Array {
  if (!("set" in data)) return bytesOf(data);
  const { document, apex } = data.set;
  const top = apex || document.root;
  if (!new XmlElement(document, top).is("Object", DS)) return bytesOf(data);
  return canonicalBytes(withoutRows(data.set, [top, document.firstChild(top)]), { method: "exc-c14n" });
}

type ReferencesOf = (signature: XmlSignature) => readonly Reference[];

function judgeCosignatures(xml: SignedXml, referencesOf: ReferencesOf): boolean {
  // A preset has taken the root for its kind of document, so the root itself must be signed.
  if (xml.options.preset) return false;
  const root = rootOf(xml.document);
  for (let child = root.child("*"); child; child = child.nextSibling("*"))
    if (!child.is("Signature", DS)) return false;
  if (!isBare(root, { attribute: isRootAttribute })) return false;
  const signers = xml.signatures.filter(
    (signature) => signature.element.parent?.node === root.node && !isCounterSignature(signature),
  );
  const objects = signers.flatMap((signature) => signature.objects);
  const isEnveloped = (reference: Reference) => {
    const apex = xml.nodesSignedBy(reference)?.apex;
    return apex !== undefined && objects.some(({ node }) => xml.document.contains(node, apex));
  };
  let shared: Uint8Array | undefined;
  return signers.every((signature) => {
    const references = referencesOf(signature);
    const [first] = references;
    if (!first || !references.every(isEnveloped)) return false;
    const content = withoutObjectTags(xml.resolve(first).data);
    shared ??= content;
    return equalBytes(shared, content);
  });
}

const judged = new WeakMap<SignedXml, boolean>();

/**
 * Whether the root holds nothing but enveloping signatures over the same content, as AutoFirma writes
 * co-signatures. With other content allowed, anyone could make two signers seem to have signed one thing.
 */
export function holdsOnlyCosignatures(xml: SignedXml, referencesOf: ReferencesOf): boolean {
  const verdict = judged.get(xml) ?? judgeCosignatures(xml, referencesOf);
  judged.set(xml, verdict);
  return verdict;
}

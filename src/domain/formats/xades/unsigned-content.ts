import { SealwrightError } from "../../basics/errors/error.ts";
import {
  ATTRIBUTE,
  ELEMENT,
  INSTRUCTION,
  TEXT,
  XML_NAMESPACE,
  type XmlDocument,
} from "../../encodings/xml/document.ts";
import { hasNode, subtree } from "../../encodings/xml/node-set.ts";
import { quoted } from "../../encodings/xml/syntax.ts";
import { referencedKeyInfo } from "./key-info.ts";
import { shapeName, shapeOf } from "./signature-shapes.ts";
import type { SignedXml } from "./signed-xml.ts";
import { canonicalizationOf, type XmlSignature } from "./structure.ts";

/** Names an unsigned node that has no place where it stands. `seen` remembers the children that occur once. */
function strayNode(document: XmlDocument, row: number, seen: Set<string>): string | undefined {
  const [kind, name] = [document.kind(row), document.name(row)];
  const parent = document.name(document.parent(row));
  const { children, attributes, text } = shapeOf(parent);
  const within = (what: string) => `${what} in ${quoted(parent.qualified)}`;
  if (kind === INSTRUCTION) return "a processing instruction";
  if (kind === TEXT && !text.test(document.value(row))) return within("text");
  if (kind === ATTRIBUTE && !attributes.has(shapeName(name)))
    return within(`the attribute ${quoted(name.qualified)}`);
  if (kind !== ELEMENT) return undefined;
  const repeats = children.get(shapeName(name));
  if (repeats) return undefined;
  const place = `${document.parent(row)} ${shapeName(name)}`;
  if (repeats === undefined || seen.has(place)) return within(`the element ${quoted(name.qualified)}`);
  seen.add(place);
  return undefined;
}

/** Inclusive canonicalization copies these from the `ds:Signature` into SignedInfo (C14N 1.1 §2.4). */
function isInherited({ element, signedInfo, canonicalization }: XmlSignature, row: number): boolean {
  const { uri, local } = element.document.name(row);
  if (uri !== XML_NAMESPACE || (local !== "lang" && local !== "space")) return false;
  return (
    element.document.kind(row) === ATTRIBUTE &&
    element.document.parent(row) === element.node &&
    signedInfo.attribute(local, uri) === undefined &&
    canonicalizationOf(canonicalization).method !== "exc-c14n"
  );
}

/**
 * A signature is left out of what it signs, so anything could be hidden in it for an application to find.
 * Whatever it holds must be signed by one of its references, or be a standard part in its standard place.
 */
export function refuseUnsignedContent(xml: SignedXml, signature: XmlSignature): void {
  const { document } = xml;
  const { node } = signature.element;
  const end = document.next(node);
  const signed = new Uint8Array(end - node);
  const sets = xml.allReferences(signature).flatMap((reference) => xml.nodesSignedBy(reference) ?? []);
  for (const set of [subtree(document, signature.signedInfo.node), ...sets]) {
    const last = Math.min(end, document.next(set.apex));
    for (let row = Math.max(node, set.apex); row < last; row++) if (hasNode(set, row)) signed[row - node] = 1;
  }
  // The KeyInfo that the signature points to may stand in one of its objects. What it holds is judged as usual.
  const keyInfo = referencedKeyInfo(xml, signature);
  const keyRow = signature.objects.some((object) => object.node === keyInfo?.parent?.node)
    ? keyInfo?.node
    : undefined;
  const seen = new Set<string>();
  for (let row = node + 1; row < end; row++) {
    const isSignature = document.kind(row) === ELEMENT && shapeName(document.name(row)) === "ds:Signature";
    // Signed content may have signatures of its own, which a transform leaves out.
    const isPlaced =
      signed[row - node] || row === keyRow || (isSignature && signed[document.parent(row) - node]);
    const stray = isPlaced || isInherited(signature, row) ? undefined : strayNode(document, row, seen);
    if (stray) {
      const message = `The signature holds ${stray}, which nothing signs and anyone could have added. Ask the signer for the original.`;
      throw new SealwrightError("unsigned_content", message);
    }
    // A signature inside this one answers for itself.
    if (isSignature) row = document.next(row) - 1;
  }
}

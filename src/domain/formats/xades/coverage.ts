import { equalBytes } from "../../basics/bytes/bytes.ts";
import { asSource, readAll } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { ATTRIBUTE, ELEMENT, TEXT, type XmlDocument, type XmlName } from "../../encodings/xml/document.ts";
import { refuseExternalDtd } from "../../encodings/xml/dtd.ts";
import { rootOf, XmlElement } from "../../encodings/xml/element.ts";
import { refuseMisleadingLabel } from "../../encodings/xml/encoding.ts";
import { hasNode, narrowedTo } from "../../encodings/xml/node-set.ts";
import { quoted } from "../../encodings/xml/syntax.ts";
import { holdsOnlyCosignatures, isUblSignatures } from "./signature-holders.ts";
import { holdsAllOf, isExternal, type SignedXml } from "./signed-xml.ts";
import {
  enclosingSignatures,
  isCounterSignature,
  isPropertiesReference,
  type Reference,
  type XmlSignature,
} from "./structure.ts";
import { survivingForm } from "./traced-filter.ts";
import { bytesOf, type Data } from "./transforms.ts";
import { refuseUnsignedContent } from "./unsigned-content.ts";
import { DS } from "./uris.ts";

export const partial = (message: string) =>
  new SealwrightError("partial_coverage", message, { partialCoverage: true });

const isSignature = (document: XmlDocument, node: number): boolean =>
  document.kind(node) === ELEMENT && new XmlElement(document, node).is("Signature", DS);

/** The one element that an id, a name or `{namespace}name` stands for. */
function findExpected({ document, ids }: SignedXml, wanted: string): number {
  const [, uri, local] = /^\{(.*)\}(.+)$/.exec(wanted) ?? [];
  const byId = ids.one(wanted.replace(/^#/, ""));
  if (byId !== undefined && wanted.startsWith("#")) return byId;
  const found = new Set(byId === undefined ? [] : [byId]);
  const isWanted = (name: XmlName) =>
    local ? name.local === local && name.uri === uri : name.local === wanted || name.qualified === wanted;
  document.eachNamed(ELEMENT, 1, document.size, isWanted, (row) => found.add(row));
  const [first = ids.referenced(wanted.replace(/^#/, "")), second] = found;
  if (first !== undefined && second === undefined) return first;
  throw partial(
    first === undefined
      ? `The document has no element with the name or id ${quoted(wanted)}. Check \`expectedElement\`.`
      : `${found.size} elements match ${quoted(wanted)}, so it is unclear which is expected. Name it by its id.`,
  );
}

function expectedElements(xml: SignedXml): number[] {
  return [xml.options.expectedElement ?? []].flat().map((wanted) => findExpected(xml, wanted));
}

/** The references that sign content, as opposed to the signature's own properties, key and manifests. */
export function dataReferences(xml: SignedXml, signature: XmlSignature): Reference[] {
  const own = [signature.keyInfo, signature.qualifying].flatMap((part) => part ?? []);
  return xml.allReferences(signature).filter((reference) => {
    if (isPropertiesReference(reference) || xml.manifestsAt(reference).length > 0) return false;
    const apex = xml.nodesSignedBy(reference)?.apex;
    return apex === undefined || !own.some(({ node }) => xml.document.contains(node, apex));
  });
}

/** The signed form of an element, if this reference signs all of it but the signatures inside. */
function signedForm(xml: SignedXml, reference: Reference, element: number, named: boolean): Data | undefined {
  const { document } = xml;
  const set = xml.nodesSignedBy(reference);
  if (!set) return undefined;
  const { data, decoded } = xml.resolve(reference);
  if (decoded) {
    // The tags around base64 are not signed, so it counts only when the caller has named that element.
    const text = document.firstChild(element);
    const bare = document.next(element) === text + 1 && document.kind(text) === TEXT && hasNode(set, text);
    return named && set.apex === element && bare ? data : undefined;
  }
  const isExcused = (node: number) =>
    isSignature(document, node) || isUblSignatures(new XmlElement(document, node));
  if (!holdsAllOf(set, element, isExcused)) return undefined;
  if (set.apex === element || element === document.root) return data;
  const canonical = "set" in data && data.set === set ? data.canonical : survivingForm(reference);
  return { set: narrowedTo(set, element), canonical };
}

export function signedFormIn(
  xml: SignedXml,
  signature: XmlSignature,
  element: number,
  named: boolean,
): Data | undefined {
  for (const reference of xml.allReferences(signature)) {
    const data = signedForm(xml, reference, element, named);
    if (data) return data;
  }
  return undefined;
}

/** Whether the root has nothing in it but signatures, like an ASiC container's. */
export function holdsOnlySignatures(document: XmlDocument): boolean {
  for (let row = document.root + 1; row < document.next(document.root); row = document.next(row)) {
    const kind = document.kind(row);
    if (kind === ATTRIBUTE && !document.name(row).uri) return false;
    if (kind === TEXT ? !document.isBlank(row) : kind === ELEMENT && !isSignature(document, row))
      return false;
  }
  return true;
}

function signsWholePayload(xml: SignedXml, reference: Reference): boolean {
  const { covers } = xml.resolve(reference);
  return typeof covers === "string" ? covers === "all" : holdsAllOf(covers, covers.document.root);
}

/** What a signature signs of what the caller expects, or undefined when it signs less. */
export function expectedContent(
  xml: SignedXml,
  signature: XmlSignature,
  expected: readonly number[],
): Data | undefined {
  const { document } = xml;
  if (expected.length > 0)
    return expected.map((element) => signedFormIn(xml, signature, element, true)).find(Boolean);
  const references = dataReferences(xml, signature);
  const detached = references.find(isExternal);
  const isTopLevel = signature.element.parent?.node === document.root;
  if (
    signature.element.node === document.root ||
    (isTopLevel && !detached && holdsOnlyCosignatures(xml, (each) => dataReferences(xml, each)))
  ) {
    const first = detached ?? references[0];
    return first && xml.resolve(first).data;
  }
  if (detached && isTopLevel && holdsOnlySignatures(document)) {
    return xml.resolve(detached).data;
  }
  return signedFormIn(xml, signature, document.root, false);
}

function describeReference(xml: SignedXml, signature: XmlSignature, reference: Reference): string {
  if (isExternal(reference)) return reference.uri ? `the file ${quoted(reference.uri)}` : "the payload";
  const { document } = xml;
  const set = xml.nodesSignedBy(reference);
  if (signedForm(xml, reference, document.root, false)) return "the whole document";
  if (!set?.apex) return "part of the document";
  if (document.contains(signature.element.node, set.apex)) return "the content inside it";
  const whole = signedForm(xml, reference, set.apex, true) !== undefined;
  return `${whole ? "only" : "part of"} the element ${document.name(set.apex).qualified} (${quoted(reference.uri ?? "")})`;
}

/** What a signature covers, in a phrase for people. */
export function describeCoverage(xml: SignedXml, signature: XmlSignature): string {
  if (isCounterSignature(signature) && signsAnotherSignature(xml, signature)) return "the signature above it";
  const phrases = new Set(
    dataReferences(xml, signature).map((reference) => describeReference(xml, signature, reference)),
  );
  if (phrases.has("the whole document")) phrases.delete("the content inside it");
  const shown = [...phrases].slice(0, 5);
  if (phrases.size > shown.length) shown.push(`${phrases.size - shown.length} more`);
  return shown.join(" and ") || "no content";
}

function signsAnotherSignature(xml: SignedXml, signature: XmlSignature): boolean {
  const [parent] = enclosingSignatures(signature.element);
  const others = xml.signatures.filter((other) =>
    parent ? other.element.node === parent.node : other !== signature,
  );
  return others.some(({ valueElement }) => signedFormIn(xml, signature, valueElement.node, true));
}

export function checkCounterSignature(xml: SignedXml, signature: XmlSignature): void {
  if (signsAnotherSignature(xml, signature)) return;
  throw partial("A counter-signature does not cover the signature that it belongs to. Ask for the original.");
}

/** A payload that the signature does not refer to must not pass as verified. */
export function checkPayloads(xml: SignedXml, signature: XmlSignature, content: Data): void {
  const external = xml.allReferences(signature).filter(isExternal);
  if (!external.every((reference) => signsWholePayload(xml, reference))) {
    throw partial("The signature covers only part of the detached content. Have all of it signed.");
  }
  const { payload, payloads = {} } = xml.options;
  const used = new Set(external.map((reference) => xml.givenFor(reference)));
  for (const given of [payload, ...Object.values(payloads)]) {
    if (!given || used.has(given)) continue;
    const bytes = bytesOf(content);
    if (asSource(given).size === bytes.length && equalBytes(readAll(asSource(given)), bytes)) continue;
    throw new SealwrightError(
      "digest_mismatch",
      "A payload was given that the signature does not cover. Check that the two belong together, or leave it out.",
    );
  }
}

/** Coverage is judged on the nodes that reach the digest, whatever the URI and transforms seem to say. */
export function checkCoverage(xml: SignedXml, signature: XmlSignature): void {
  const { document } = xml;
  refuseExternalDtd(document);
  refuseMisleadingLabel(document.text);
  const expected = expectedElements(xml);
  const { node } = signature.element;
  // This comes first: a caller may accept a signature over a part, but never one that hides something.
  if (
    expected.length === 0 ||
    expected.some((element) => document.contains(element, node) || document.contains(node, element))
  ) {
    refuseUnsignedContent(xml, signature);
  }
  if (isCounterSignature(signature)) {
    checkCounterSignature(xml, signature);
    return;
  }
  const content = expectedContent(xml, signature, expected);
  if (!content) {
    const target = quoted(document.name(expected[0] ?? document.root).qualified);
    throw partial(
      `The signature covers ${describeCoverage(xml, signature)}, not all of ${target}. If that is what you ` +
        "expect, name the signed element in `expectedElement` and read only the returned `content`.",
    );
  }
  checkPayloads(xml, signature, content);
}

/** What `verify` returns once every signature has passed. Each expected element must be signed by one. */
export function verifiedContents(xml: SignedXml): Data[] {
  const signers = xml.signatures.filter((signature) => !isCounterSignature(signature));
  const expected = expectedElements(xml);
  return (expected.length > 0 ? expected.map((element) => [element]) : [[]]).map((elements) => {
    for (const signature of signers) {
      const content = expectedContent(xml, signature, elements);
      if (content) return content;
    }
    const { qualified } = elements[0] ? xml.document.name(elements[0]) : rootOf(xml.document).name;
    throw partial(`No signature covers the element ${quoted(qualified)}. Ask the signer for the original.`);
  });
}

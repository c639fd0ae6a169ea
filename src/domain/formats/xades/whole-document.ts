import { INSTRUCTION, type XmlDocument } from "../../encodings/xml/document.ts";
import { hasNode } from "../../encodings/xml/node-set.ts";
import { quoted } from "../../encodings/xml/syntax.ts";
import {
  checkCounterSignature,
  checkPayloads,
  dataReferences,
  describeCoverage,
  expectedContent,
  partial,
  signedFormIn,
} from "./coverage.ts";
import type { SignedXml } from "./signed-xml.ts";
import { isCounterSignature, type XmlSignature } from "./structure.ts";
import { refuseUnsignedContent } from "./unsigned-content.ts";

/** Whether all that a signature signs is also signed by one of `whole`, as a SAML assertion is in its response. */
function liesWithin(xml: SignedXml, signature: XmlSignature, whole: readonly XmlSignature[]): boolean {
  const apexes = dataReferences(xml, signature).map((reference) => xml.nodesSignedBy(reference)?.apex);
  const isCovered = (apex: number | undefined) =>
    apex !== undefined && whole.some((other) => signedFormIn(xml, other, apex || xml.document.root, false));
  return apexes.length > 0 && apexes.every(isCovered);
}

function outerInstructions(document: XmlDocument): number[] {
  const all = document.nodesNamed(INSTRUCTION, 1, document.size, () => true);
  return [0, document.root].flatMap((parent) => all.filter((row) => document.parent(row) === parent));
}

/** `xml-stylesheet` and its like decide what a reader is shown, and can stand outside a signed root. */
function refuseUnsignedInstructions(xml: SignedXml, whole: readonly XmlSignature[]): void {
  const { document } = xml;
  const sets = whole
    .flatMap((signature) => xml.allReferences(signature))
    .flatMap((reference) => xml.nodesSignedBy(reference) ?? []);
  for (const row of outerInstructions(document)) {
    document.spend(sets.length, "The work on the XML's references");
    if (sets.some((set) => hasNode(set, row))) continue;
    throw partial(
      `The instruction ${quoted(document.name(row).qualified)} is outside what is signed, and can change what a viewer shows. Read only the signed content.`,
    );
  }
}

/**
 * Throws unless the signatures together leave nothing unsigned. One must cover the root: signatures over
 * its parts do not add up, since none of them fixes where its part stands.
 */
export function checkWholeDocument(xml: SignedXml): void {
  const whole: XmlSignature[] = [];
  const parts: XmlSignature[] = [];
  for (const signature of xml.signatures) {
    // `checkCoverage` passes over a signature that lies outside the expected element.
    if (xml.options.expectedElement) refuseUnsignedContent(xml, signature);
    if (isCounterSignature(signature)) {
      checkCounterSignature(xml, signature);
      continue;
    }
    const content = expectedContent(xml, signature, []);
    if (content) checkPayloads(xml, signature, content);
    (content ? whole : parts).push(signature);
  }
  const apart = parts.find((signature) => !liesWithin(xml, signature, whole));
  if (apart || whole.length === 0) {
    const covers = apart ? describeCoverage(xml, apart) : "no content";
    throw partial(`A signature covers ${covers}, and not the rest of the document. Rely only on that part.`);
  }
  refuseUnsignedInstructions(xml, whole);
}

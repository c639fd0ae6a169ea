import { EMPTY } from "../../basics/bytes/bytes.ts";
import { readAll } from "../../basics/bytes/source.ts";
import { hasCode } from "../../basics/errors/error.ts";
import type { Limits } from "../../basics/limits.ts";
import type { XmlDocument } from "../../encodings/xml/document.ts";
import { pathOf, XmlElement } from "../../encodings/xml/element.ts";
import { parseXml } from "../../encodings/xml/parse.ts";
import { edited, gapAt } from "../../encodings/xml/splice.ts";
import type { XmlSignOptions } from "../../formats/xades/options.ts";
import { placementIn } from "../../formats/xades/placement.ts";
import { DS } from "../../formats/xades/uris.ts";
import type { XmlLocation } from "./request.ts";

const SIGNATURE_STEP =
  /\/{1,2}(?:(?:[^\s/:[\]]+:)?Signature|\*\[local-name\(\)\s*=\s*(["'])Signature\1\])\s*$/;
const namespaces = { ds: DS };

function elementAt(document: XmlDocument, xpath: string, position: "append" | "after") {
  try {
    return new XmlElement(document, placementIn(document, { xpath, namespaces, position }).place.element);
  } catch (error) {
    if (hasCode(error, "xml_target_not_found")) return undefined;
    throw error;
  }
}

const isEmpty = (element: XmlElement) => element.children().length === 0 && element.text === "";

/** An empty `ds:Signature` is no valid signature, so the real one takes its place. */
function replacing(placeholder: XmlElement) {
  const { document, node: element, parent } = placeholder;
  const { from } = gapAt(document, { element, position: "before" });
  const { to } = gapAt(document, { element, position: "after" });
  const isLast = parent?.children().at(-1)?.node === element;
  return {
    bytes: readAll(edited(document.text.file, [{ from, to, bytes: EMPTY }])),
    place: isLast ? { xpath: pathOf(parent) } : { xpath: pathOf(placeholder), position: "before" as const },
  };
}

/**
 * §6.4 calls `xpath` the signature's location, and its example names the signature itself. So it may select
 * an element to sign into, an empty or earlier `ds:Signature`, or a `Signature` that is not there yet.
 */
export function locateSignature(
  bytes: Uint8Array,
  { xpath, idAttribute }: XmlLocation,
  limits: Limits,
): { bytes: Uint8Array; options: XmlSignOptions } {
  const document = parseXml(bytes, limits);
  const options = { xpath, idAttribute, namespaces };
  const container = elementAt(document, xpath, "append");
  if (container) {
    // A placeholder's own id would have the signature cover nothing but the placeholder.
    const coversNothing =
      (isEmpty(container) || container.is("Signature")) &&
      placementIn(document, options).targets[0].node === container.node;
    return { bytes, options: coversNothing ? { xpath, namespaces } : options };
  }
  const isAmbiguous = () => elementAt(document, `(${xpath})[1]`, "append");
  if (!SIGNATURE_STEP.test(xpath) || isAmbiguous()) return { bytes, options };
  const signature = elementAt(document, xpath, "after");
  if (!signature) return { bytes, options: { ...options, xpath: xpath.replace(SIGNATURE_STEP, "") || "/*" } };
  if (!isEmpty(signature)) return { bytes, options: { ...options, position: "after" } };
  const replaced = replacing(signature);
  return { bytes: replaced.bytes, options: { ...options, ...replaced.place } };
}

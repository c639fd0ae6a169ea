import { ATTRIBUTE, DECLARATION, TEXT, type XmlDocument } from "./document.ts";
import { hasNode, type NodeSet } from "./node-set.ts";

const XSI = "http://www.w3.org/2001/XMLSchema-instance";

/** A letter, a digit, "_", "-", "." or anything beyond ASCII. */
const isInName = (code: number): boolean =>
  code > 0x7f ||
  ((code | 0x20) >= 0x61 && (code | 0x20) <= 0x7a) ||
  (code >= 0x30 && code <= 0x39) ||
  code === 0x5f ||
  code === 0x2d ||
  code === 0x2e;

function declaredPrefixes({ document, apex }: NodeSet): Set<string> {
  const declared = new Set(document.namespacesAt(document.parent(apex)).keys());
  for (let row = apex, end = document.next(apex); row < end; row++) {
    if (document.kind(row) === DECLARATION) declared.add(document.name(row).local);
  }
  declared.delete("");
  declared.delete("xml");
  return declared;
}

/** An unprefixed `xsi:type` is in the default namespace, which an element with a prefix does not use itself. */
function needsDefaultNamespace(document: XmlDocument, attribute: number): boolean {
  const { local, uri } = document.name(attribute);
  if (uri !== XSI || local !== "type") return false;
  return document.name(document.parent(attribute)).prefix !== "" && !document.value(attribute).includes(":");
}

/**
 * The declared prefixes that stand before a colon in the set's text and attribute values, as a PrefixList.
 * Exclusive canonicalization leaves their declarations out unless they are listed (Exclusive C14N §1.3).
 */
export function prefixesInValues(set: NodeSet): string[] {
  const { document, apex } = set;
  const declared = declaredPrefixes(set);
  if (declared.size === 0) return [];
  const used = new Set<string>();

  /** Looks before each colon from `first` up to `to`, and returns the next one. */
  const collect = (text: string, from: number, to: number, first: number): number => {
    let colon = first;
    for (; colon >= 0 && colon < to; colon = text.indexOf(":", colon + 1)) {
      let start = colon;
      while (start > from && isInName(text.charCodeAt(start - 1))) start--;
      // No name starts with "-", "." or a digit, as in a time or a negated XPath.
      while (start < colon && text.charCodeAt(start) <= 0x39) start++;
      if (start < colon && declared.has(text.slice(start, colon))) used.add(text.slice(start, colon));
    }
    return colon;
  };

  // Values lie in the source in order, so one search for a colon serves all the values before it.
  let colon = 0;
  for (let row = apex, end = document.next(apex); row < end; row++) {
    const kind = document.kind(row);
    if ((kind !== TEXT && kind !== ATTRIBUTE) || (set.mask && !hasNode(set, row))) continue;
    if (kind === ATTRIBUTE && needsDefaultNamespace(document, row)) used.add("#default");
    const from = document.from(row);
    if (from < 0) {
      const value = document.value(row);
      collect(value, 0, value.length, value.indexOf(":"));
      continue;
    }
    if (colon >= 0 && colon < from) colon = document.text.indexOf(":", from);
    colon = collect(document.text, from, document.to(row), colon);
  }
  return [...used].sort();
}

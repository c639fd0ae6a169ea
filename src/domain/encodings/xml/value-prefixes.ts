import { ATTRIBUTE, DECLARATION, type XmlDocument, type XmlName } from "./document.ts";
import { isOmitted, type NodeSet } from "./node-set.ts";
import { MAX_NAME } from "./syntax.ts";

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
  document.eachNamed(
    DECLARATION,
    apex,
    document.next(apex),
    () => true,
    (row) => declared.add(document.name(row).local),
  );
  declared.delete("");
  declared.delete("xml");
  return declared;
}

const isType = ({ local, uri }: XmlName): boolean => uri === XSI && local === "type";

/** An unprefixed `xsi:type` is in the default namespace, which an element with a prefix does not use itself. */
const needsDefaultNamespace = (document: XmlDocument, type: number): boolean =>
  document.name(document.parent(type)).prefix !== "" && !document.value(type).includes(":");

function startOfName(text: string, end: number): number {
  let start = end;
  while (start > 0 && isInName(text.charCodeAt(start - 1))) start--;
  return start;
}

function* namesBeforeColons(value: string): Generator<string> {
  for (let colon = value.indexOf(":"); colon >= 0; colon = value.indexOf(":", colon + 1)) {
    let start = startOfName(value, colon);
    // No name starts with "-", "." or a digit, as in a time or a negated XPath.
    while (start < colon && value.charCodeAt(start) <= 0x39) start++;
    if (start < colon) yield value.slice(start, colon);
  }
}

/**
 * The declared prefixes that stand before a colon in the set's text and attribute values, as a PrefixList.
 * Exclusive canonicalization leaves their declarations out unless they are listed (Exclusive C14N §1.3).
 */
export function prefixesInValues(set: NodeSet): string[] {
  const { document, apex } = set;
  let declared: Set<string> | undefined;
  const used = new Set<string>();
  const end = document.next(apex);
  document.eachNamed(ATTRIBUTE, apex, end, isType, (row) => {
    if (!isOmitted(set, row) && needsDefaultNamespace(document, row)) used.add("#default");
  });
  document.eachValueWithColon(apex, end, (row) => {
    if (isOmitted(set, row)) return;
    declared ??= declaredPrefixes(set);
    if (declared.size === 0) return;
    let before = "";
    for (const piece of document.valueInPieces(row)) {
      const text = before + piece;
      for (const name of namesBeforeColons(text)) if (declared.has(name)) used.add(name);
      // A name may start in one piece and end in the next.
      before = text.slice(startOfName(text, text.length)).slice(-MAX_NAME - 1);
    }
  });
  return [...used].sort();
}

import { ATTRIBUTE, XML_NAMESPACE, type XmlDocument, type XmlName } from "./document.ts";
import { hasNode, type NodeSet } from "./node-set.ts";

export interface Attribute {
  readonly name: XmlName;
  readonly value: string;
}

/** RFC 3986 appendix B, without the fragment. */
const URI_PARTS = /^([^:/?#]+:)?(\/\/[^/?#]*)?([^?#]*)(\?[^#]*)?/;

/** Canonical XML 1.1 §2.4: as RFC 3986 §5.2.4, but a relative path keeps its leading "..". */
function removeDotSegments(path: string): string {
  const absolute = path.startsWith("/");
  const kept: string[] = [];
  for (const segment of path.split("/")) {
    if (segment === "" || segment === ".") continue;
    if (segment !== "..") kept.push(segment);
    else if (kept.length > 0 && kept.at(-1) !== "..") kept.pop();
    else if (!absolute) kept.push(segment);
  }
  const folder = kept.length > 0 && /(^|\/)\.{0,2}$/.test(path);
  return `${absolute ? "/" : ""}${kept.join("/")}${folder ? "/" : ""}`;
}

function joinUris(base: string, reference: string): string {
  const [, scheme, authority, path = "", query] = URI_PARTS.exec(reference) ?? [];
  const [, baseScheme = "", baseAuthority = "", basePath = "", baseQuery = ""] = URI_PARTS.exec(base) ?? [];
  if (scheme || authority)
    return `${scheme ?? baseScheme}${authority ?? ""}${removeDotSegments(path)}${query ?? ""}`;
  if (!path) return `${baseScheme}${baseAuthority}${basePath}${query ?? baseQuery}`;
  const whole = /(^|\/)\.\.$/.test(basePath) || (baseAuthority && !basePath) ? `${basePath}/` : basePath;
  const folder = path.startsWith("/") ? "" : whole.slice(0, whole.lastIndexOf("/") + 1);
  return `${baseScheme}${baseAuthority}${removeDotSegments(folder + path)}${query ?? ""}`;
}

function xmlAttributesOf(document: XmlDocument, element: number): Attribute[] {
  const found: Attribute[] = [];
  const end = document.firstChild(element);
  document.spend(16 * (end - element), "The XML's canonical form");
  for (let row = element + 1; row < end; row++) {
    const name = document.name(row);
    if (document.kind(row) === ATTRIBUTE && name.uri === XML_NAMESPACE)
      found.push({ name, value: document.value(row) });
  }
  return found;
}

/** The element's `xml:base` joined with those of the omitted ancestors right above it, if they have any. */
function fixedBase(set: NodeSet, element: number): Attribute | undefined {
  const { document } = set;
  const baseOf = (node: number) => xmlAttributesOf(document, node).find(({ name }) => name.local === "base");
  let joined = baseOf(element);
  for (let at = document.parent(element); at > 0 && !hasNode(set, at); at = document.parent(at)) {
    const base = baseOf(at);
    if (!base) continue;
    joined = joined ? { name: base.name, value: joinUris(base.value, joined.value) } : base;
    document.spend(16 * joined.value.length, "The XML's canonical form");
  }
  return joined;
}

/** Canonical XML §2.4: the attributes of an element whose parent is left out, with the `xml:` ones it inherits. */
export function withInherited(
  set: NodeSet,
  element: number,
  own: Attribute[],
  version11: boolean,
): Attribute[] {
  const { document } = set;
  const seen = new Set(xmlAttributesOf(document, element).map(({ name }) => name.local));
  const all = [...own];
  for (let at = document.parent(element); at > 0; at = document.parent(at)) {
    for (const attribute of xmlAttributesOf(document, at)) {
      const { local } = attribute.name;
      if (!seen.has(local) && (!version11 || local === "lang" || local === "space")) all.push(attribute);
      seen.add(local);
    }
  }
  const base = version11 ? fixedBase(set, element) : undefined;
  if (!base) return all;
  const others = all.filter(({ name }) => name.qualified !== "xml:base");
  return base.value ? [...others, base] : others;
}

import { fromBase64 } from "../../basics/bytes/encodings.ts";
import type { Limits } from "../../basics/limits.ts";
import { keepShapes } from "../../basics/shapes.ts";
import { ATTRIBUTE, ELEMENT, type XmlDocument, type XmlName } from "./document.ts";
import { parseXml, SPECIMEN } from "./parse.ts";

/** One namespace URI, any of several, or undefined for any at all. */
export type NamespaceTest = string | readonly string[] | undefined;

/** A view of one element, for reading. Two views are of the same element when their `node` is the same. */
export class XmlElement {
  readonly document: XmlDocument;
  readonly node: number;

  constructor(document: XmlDocument, node: number) {
    this.document = document;
    this.node = node;
  }

  get name(): XmlName {
    return this.document.name(this.node);
  }

  get parent(): XmlElement | undefined {
    const parent = this.document.parent(this.node);
    return parent > 0 ? new XmlElement(this.document, parent) : undefined;
  }

  /** All the text inside, trimmed. A comment in the middle does not cut it short. */
  get text(): string {
    return this.document.textOf(this.node).trim();
  }

  /** The text as base64, or undefined when it is not. */
  get bytes(): Uint8Array | undefined {
    return fromBase64(this.document.textOf(this.node));
  }

  is(local: string, namespace?: NamespaceTest): boolean {
    return matches(this.name, local, namespace);
  }

  /** `xml:lang` is `attribute("lang", XML_NAMESPACE)`. */
  attribute(local: string, namespace = ""): string | undefined {
    const { document } = this;
    for (let row = this.node + 1, end = document.firstChild(this.node); row < end; row++) {
      if (document.kind(row) === ATTRIBUTE && matches(document.name(row), local, namespace))
        return document.value(row);
    }
    return undefined;
  }

  /** The child elements of that local name; "*" is any. */
  children(local = "*", namespace?: NamespaceTest): XmlElement[] {
    const found: XmlElement[] = [];
    for (let child = this.child(local, namespace); child; child = child.nextSibling(local, namespace))
      found.push(child);
    return found;
  }

  child(local: string, namespace?: NamespaceTest): XmlElement | undefined {
    return this.firstAmong(this.node + 1, this.node, local, namespace);
  }

  nextSibling(local: string, namespace?: NamespaceTest): XmlElement | undefined {
    const { document, node } = this;
    return this.firstAmong(document.next(node), document.parent(node), local, namespace);
  }

  /** Every element at a path of local names below this one, such as "SchemeInformation/SchemeTerritory". */
  all(path: string, namespace?: NamespaceTest): XmlElement[] {
    let found: XmlElement[] = [this];
    for (const local of path.split("/"))
      found = found.flatMap((element) => element.children(local, namespace));
    return found;
  }

  first(path: string, namespace?: NamespaceTest): XmlElement | undefined {
    return this.all(path, namespace)[0];
  }

  /** This element and those inside it that have the name, in document order. */
  search(local: string, namespace?: NamespaceTest): XmlElement[] {
    const { document, node } = this;
    const rows = document.elementsNamed(node, document.next(node), (name) => matches(name, local, namespace));
    return rows.map((row) => new XmlElement(document, row));
  }

  /** The first match among the children of `parent`, from the one at `from` on. */
  private firstAmong(from: number, parent: number, local: string, namespace: NamespaceTest) {
    const { document } = this;
    for (let row = from, end = document.next(parent); row < end; row = document.next(row)) {
      if (document.kind(row) === ELEMENT && matches(document.name(row), local, namespace))
        return new XmlElement(document, row);
    }
    return undefined;
  }
}

function matches(name: XmlName, local: string, namespace: NamespaceTest): boolean {
  if (name.local !== local && local !== "*") return false;
  if (namespace === undefined) return true;
  return typeof namespace === "string" ? name.uri === namespace : namespace.includes(name.uri);
}

/** An XPath that selects this element alone, by position. */
export function pathOf(element: XmlElement | undefined): string {
  if (!element) return "";
  let position = 1;
  for (let at = element.parent?.child("*"); at && at.node < element.node; at = at.nextSibling("*"))
    position++;
  return `${pathOf(element.parent)}/*[${position}]`;
}

export const rootOf = (document: XmlDocument): XmlElement => new XmlElement(document, document.root);

/** The root element. To read a signed document, pass the `content` that verifying it returned. */
export const readXml = (bytes: Uint8Array, limits?: Limits): XmlElement => rootOf(parseXml(bytes, limits));

keepShapes(new XmlElement(SPECIMEN, SPECIMEN.root));

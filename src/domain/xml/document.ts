import { type Limits, limitExceeded } from "../limits.ts";
import type { DecodedXml } from "./encoding.ts";

export const XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace";

export const DOCUMENT = 0;
export const ELEMENT = 1;
export const TEXT = 2;
export const COMMENT = 3;
export const INSTRUCTION = 4;
export const ATTRIBUTE = 5;
/** An `xmlns` attribute. Its name's `local` is the prefix that it binds, or "" for the default. */
export const DECLARATION = 6;

export interface XmlName {
  readonly qualified: string;
  readonly prefix: string;
  readonly local: string;
  readonly uri: string;
}

// The columns of a row.
const KIND = 0;
const PARENT = 1;
const NEXT = 2;
const NAME = 3;
const START = 4;
const END = 5;
const FROM = 6;
const TO = 7;
const WIDTH = 8;

const NO_NAME: XmlName = { qualified: "", prefix: "", local: "", uri: "" };

/**
 * A parsed document as a flat table of tokens that point into its text. A node is a row number: rows are
 * in document order, row 0 is the document, attributes follow their element, and a subtree is a range.
 */
export class XmlDocument {
  readonly text: string;
  size = 0;
  root = 0;
  /** The DOCTYPE declaration as written, or "". */
  doctype = "";
  hasExternalDtd = false;
  /** "element attribute" for each attribute that the DTD declares as an ID. */
  readonly declaredIds = new Set<string>();
  /** The first namespace URI that is relative, and so rules out a canonical form. */
  relativeNamespace: string | undefined;
  private rows: Int32Array;
  private readonly names: XmlName[] = [NO_NAME];
  private readonly values: string[] = [];
  private readonly budget: { left: number };

  readonly bytes: Uint8Array;
  readonly decoded: DecodedXml;
  readonly limits: Limits;

  /** A document that is derived from another, its `origin`, draws on that one's budget of work. */
  constructor(bytes: Uint8Array, decoded: DecodedXml, limits: Limits, origin?: XmlDocument) {
    this.bytes = bytes;
    this.decoded = decoded;
    this.limits = limits;
    this.text = decoded.text;
    this.rows = new Int32Array(Math.min((this.text.length >> 4) + 32, 1 << 20) * WIDTH);
    this.budget = origin?.budget ?? { left: limits.xmlBytes + 16 * this.text.length };
    this.add(DOCUMENT, -1, 0, 0, 0);
  }

  /**
   * Counts work that a small file can multiply: entities, XPath, canonical output. One unit is about the
   * cost of writing and hashing a character.
   */
  spend(units: number, what: string): void {
    this.budget.left -= units;
    if (this.budget.left < 0) throw limitExceeded(this.limits, "xmlBytes", what);
  }

  /** Adds to the budget for input that comes with the document, such as a detached payload. */
  allowFor(bytes: number): void {
    this.budget.left += 32 * bytes;
  }

  kind(node: number): number {
    return this.rows[node * WIDTH + KIND] as number;
  }

  /** -1 for the document. */
  parent(node: number): number {
    return this.rows[node * WIDTH + PARENT] as number;
  }

  /** The first row past this node's subtree. */
  next(node: number): number {
    return this.rows[node * WIDTH + NEXT] as number;
  }

  name(node: number): XmlName {
    return this.names[this.rows[node * WIDTH + NAME] as number] as XmlName;
  }

  /** Where an element's "<" is in the text; negative when the element comes from an entity. */
  start(node: number): number {
    return this.rows[node * WIDTH + START] as number;
  }

  end(node: number): number {
    return this.rows[node * WIDTH + END] as number;
  }

  /** Where the content or value starts; negative for a value that is not in the text as it stands. */
  from(node: number): number {
    return this.rows[node * WIDTH + FROM] as number;
  }

  to(node: number): number {
    return this.rows[node * WIDTH + TO] as number;
  }

  /** The value of anything but an element or the document. */
  value(node: number): string {
    const from = this.from(node);
    return from < 0 ? (this.values[~from] as string) : this.text.slice(from, this.to(node));
  }

  /** The first row past an element's attributes and declarations. */
  firstChild(node: number): number {
    let row = node + 1;
    while (row < this.size && this.kind(row) >= ATTRIBUTE) row++;
    return row;
  }

  /** Whether `node` is `ancestor` or lies inside it. */
  contains(ancestor: number, node: number): boolean {
    return node >= ancestor && node < this.next(ancestor);
  }

  /** All the text inside an element, without comments. */
  textOf(node: number): string {
    let text = "";
    for (let row = node, end = this.next(node); row < end; row++) {
      if (this.kind(row) === TEXT) text += this.value(row);
    }
    return text;
  }

  /** The namespaces in scope at an element, by prefix. An undeclared default is "" or absent. */
  namespacesAt(element: number): Map<string, string> {
    const scope = new Map<string, string>();
    for (let at = element; at > 0; at = this.parent(at)) {
      const end = this.firstChild(at);
      this.spend(8 * (end - at), "The work on the XML's namespaces");
      for (let row = at + 1; row < end; row++) {
        const { local } = this.name(row);
        if (this.kind(row) === DECLARATION && !scope.has(local)) scope.set(local, this.value(row));
      }
    }
    return scope;
  }

  // What follows is for the parser.

  add(kind: number, parent: number, name: number, from: number, to: number): number {
    const at = this.size * WIDTH;
    if (at === this.rows.length) this.grow();
    const { rows } = this;
    rows[at + KIND] = kind;
    rows[at + PARENT] = parent;
    rows[at + NEXT] = this.size + 1;
    rows[at + NAME] = name;
    rows[at + FROM] = from;
    rows[at + TO] = to;
    return this.size++;
  }

  addValue(kind: number, parent: number, name: number, value: string): number {
    return this.add(kind, parent, name, ~(this.values.push(value) - 1), 0);
  }

  addName(name: XmlName): number {
    return this.names.push(name) - 1;
  }

  setName(node: number, name: number): void {
    this.rows[node * WIDTH + NAME] = name;
  }

  setValue(node: number, value: string): void {
    const from = this.from(node);
    if (from < 0) this.values[~from] = value;
    else this.rows[node * WIDTH + FROM] = ~(this.values.push(value) - 1);
  }

  open(element: number, start: number, from: number): void {
    this.rows[element * WIDTH + START] = start;
    this.rows[element * WIDTH + FROM] = from;
  }

  close(element: number, to: number, end: number): void {
    this.rows[element * WIDTH + NEXT] = this.size;
    this.rows[element * WIDTH + TO] = to;
    this.rows[element * WIDTH + END] = end;
  }

  private grow(): void {
    if (this.size > this.limits.xmlBytes / 16)
      throw limitExceeded(this.limits, "xmlBytes", "The XML's table of nodes");
    const rows = new Int32Array(this.rows.length * 2);
    rows.set(this.rows);
    this.rows = rows;
  }
}

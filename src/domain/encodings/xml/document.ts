import { type Limits, limitExceeded } from "../../basics/limits.ts";
import {
  ATTRIBUTE,
  DECLARATION,
  ELEMENT,
  END,
  ESCAPED,
  FROM,
  HEAD,
  kindIn,
  MAX_NAMES,
  MAY_HAVE_COLON,
  marksIn,
  NEXT,
  nameIn,
  PARENT,
  START,
  TEXT,
  TO,
} from "./rows.ts";
import { SIZES } from "./sizes.ts";
import { isBlank } from "./syntax.ts";
import { Table } from "./table.ts";
import type { XmlText } from "./text.ts";
import { unescapedPieces } from "./unescape.ts";

export { ATTRIBUTE, COMMENT, DECLARATION, ELEMENT, INSTRUCTION, TEXT } from "./rows.ts";

export const XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace";

export interface XmlName {
  readonly qualified: string;
  readonly prefix: string;
  readonly local: string;
  readonly uri: string;
  /** The length of `qualified` in the text. */
  readonly bytes: number;
}

const FEW_ATTRIBUTES = 16;

const NO_NAME: XmlName = { qualified: "", prefix: "", local: "", uri: "", bytes: 0 };

/**
 * A parsed document as a flat table of tokens that point into its text. A node is a row number: rows are
 * in document order, row 0 is the document, attributes follow their element, and a subtree is a range.
 */
export class XmlDocument {
  readonly text: XmlText;
  readonly table = new Table();
  root = 0;
  /** The DOCTYPE declaration as written, or "". */
  doctype = "";
  hasExternalDtd = false;
  /** "element attribute" for each attribute that the DTD declares as an ID. */
  readonly declaredIds = new Set<string>();
  /** The first namespace URI that is relative, and so rules out a canonical form. */
  relativeNamespace: string | undefined;
  readonly limits: Limits;
  readonly names: XmlName[] = [NO_NAME];
  /** By prefix, for the elements with many attributes that `namespaceAt` has passed. */
  private readonly declarations = new Map<number, Map<string, number>>();
  private readonly budget: { left: number };

  /** A document that is derived from another, its `origin`, draws on that one's budget of work. */
  constructor(text: XmlText, limits: Limits, origin?: XmlDocument) {
    this.text = text;
    this.limits = limits;
    this.budget = origin?.budget ?? { left: limits.xmlBytes + 16 * text.fileSize };
  }

  get size(): number {
    return this.table.size;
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
    return kindIn(this.cell(node, HEAD));
  }

  /** -1 for the document. */
  parent(node: number): number {
    return this.cell(node, PARENT);
  }

  /** The first row past this node's subtree. */
  next(node: number): number {
    return this.cell(node, NEXT);
  }

  name(node: number): XmlName {
    return this.names[nameIn(this.cell(node, HEAD))] as XmlName;
  }

  /** Where an element's "<" is in the text; negative when the element comes from an entity. */
  start(node: number): number {
    return this.cell(node, START);
  }

  end(node: number): number {
    return this.cell(node, END);
  }

  /** Where the content or value starts; negative for a value that does not lie in the text. */
  from(node: number): number {
    return this.cell(node, FROM);
  }

  to(node: number): number {
    return this.cell(node, TO);
  }

  marks(node: number): number {
    return marksIn(this.cell(node, HEAD));
  }

  /** Visits the nodes of one kind in `[from, to)` whose name passes a test. It is quicker than a walk. */
  eachNamed(
    kind: number,
    from: number,
    to: number,
    test: (name: XmlName) => boolean,
    visit: (row: number) => void,
  ): void {
    this.table.find(
      from,
      to,
      (head) => kindIn(head) === kind && test(this.names[nameIn(head)] as XmlName),
      visit,
    );
  }

  /** Visits the text and attributes in `[from, to)` that may have a colon. */
  eachValueWithColon(from: number, to: number, visit: (row: number) => void): void {
    const isValue = (head: number) => kindIn(head) === TEXT || kindIn(head) === ATTRIBUTE;
    this.table.find(from, to, (head) => isValue(head) && (marksIn(head) & MAY_HAVE_COLON) !== 0, visit);
  }

  nodesNamed(kind: number, from: number, to: number, test: (name: XmlName) => boolean): number[] {
    const found: number[] = [];
    this.eachNamed(kind, from, to, test, (row) => found.push(row));
    return found;
  }

  elementsNamed(from: number, to: number, test: (name: XmlName) => boolean): number[] {
    return this.nodesNamed(ELEMENT, from, to, test);
  }

  /** The value of anything but an element or the document. */
  value(node: number): string {
    this.spendOnReading(node);
    return this.table.pageOf(node).value(node, this.text);
  }

  /** The same, without making one string of a text as long as an attachment. */
  valueInPieces(node: number): Iterable<string> {
    const [from, to] = [this.from(node), this.to(node)];
    if (from < 0 || to - from < SIZES.blockBytes) return [this.value(node)];
    this.spendOnReading(node);
    return unescapedPieces(this.text.pieces(from, to));
  }

  isBlank(text: number): boolean {
    for (const piece of this.valueInPieces(text)) if (!isBlank(piece)) return false;
    return true;
  }

  /** By the length as written, since a megabyte of references or empty CDATA may stand for one character. */
  private spendOnReading(node: number): void {
    const from = this.from(node);
    if (from < 0) return;
    const bytes = this.to(node) - from;
    this.spend(this.marks(node) & ESCAPED ? bytes : bytes >> 2, "The work on the XML's text");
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

  /** What one prefix is bound to at an element. Its cost does not grow with the namespaces in scope. */
  namespaceAt(element: number, prefix: string): string | undefined {
    for (let at = element; at > 0; at = this.parent(at)) {
      const row = this.declarationsOn(at).get(prefix);
      if (row !== undefined) return this.value(row);
    }
    return undefined;
  }

  private declarationsOn(element: number): Map<string, number> {
    this.spend(32, "The work on the XML's namespaces");
    let rows = this.declarations.get(element);
    if (rows) return rows;
    const end = this.firstChild(element);
    this.spend(8 * (end - element), "The work on the XML's namespaces");
    rows = new Map();
    for (let row = element + 1; row < end; row++)
      if (this.kind(row) === DECLARATION) rows.set(this.name(row).local, row);
    if (end - element > FEW_ATTRIBUTES) this.declarations.set(element, rows);
    return rows;
  }

  /** For the parser. */
  addName(name: XmlName): number {
    if (this.names.length === MAX_NAMES)
      throw limitExceeded(this.limits, "xmlBytes", "The number of distinct names in the XML");
    return this.names.push(name) - 1;
  }

  private cell(node: number, column: number): number {
    return this.table.pageOf(node).get(node, column);
  }
}

import { type Limits, limitExceeded } from "../../basics/limits.ts";
import type { DecodedXml } from "./encoding.ts";

export const XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace";

const DOCUMENT = 0;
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

// Marks on an element whose source is canonical as it stands, apart from namespaces that it inherits.
/** Its start tag is, and has no prefixed attribute or declaration. */
export const CANONICAL_TAG = 1;
/** So is all of its content. */
export const CANONICAL_CONTENT = 2;
/** Every element inside has the same prefix as it has. */
export const ONE_PREFIX = 4;

const NO_ROWS = new Int32Array(0);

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
  private kinds = NO_ROWS;
  private parents = NO_ROWS;
  private nexts = NO_ROWS;
  private nameIds = NO_ROWS;
  private starts = NO_ROWS;
  private ends = NO_ROWS;
  private froms = NO_ROWS;
  private tos = NO_ROWS;
  private markings = NO_ROWS;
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
    this.resize(Math.min((this.text.length >> 3) + 32, 1 << 20));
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
    return this.kinds[node] as number;
  }

  /** -1 for the document. */
  parent(node: number): number {
    return this.parents[node] as number;
  }

  /** The first row past this node's subtree. */
  next(node: number): number {
    return this.nexts[node] as number;
  }

  name(node: number): XmlName {
    return this.names[this.nameIds[node] as number] as XmlName;
  }

  /** Where an element's "<" is in the text; negative when the element comes from an entity. */
  start(node: number): number {
    return this.starts[node] as number;
  }

  end(node: number): number {
    return this.ends[node] as number;
  }

  /** Where the content or value starts; negative for a value that is not in the text as it stands. */
  from(node: number): number {
    return this.froms[node] as number;
  }

  to(node: number): number {
    return this.tos[node] as number;
  }

  marks(element: number): number {
    return this.markings[element] as number;
  }

  /** The elements in `[from, to)` whose name passes a test. */
  elementsNamed(from: number, to: number, test: (name: XmlName) => boolean): number[] {
    const { kinds, nameIds, names } = this;
    // Where there are more names than rows, remembering the answers would cost more than it saves.
    const verdicts = new Int8Array(names.length < to - from ? names.length : 0);
    const found: number[] = [];
    for (let row = from; row < to; row++) {
      if (kinds[row] !== ELEMENT) continue;
      const id = nameIds[row] as number;
      let verdict = id < verdicts.length ? verdicts[id] : 0;
      if (verdict === 0) verdict = test(names[id] as XmlName) ? 1 : -1;
      if (id < verdicts.length) verdicts[id] = verdict as number;
      if (verdict === 1) found.push(row);
    }
    return found;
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
    const row = this.size;
    if (row === this.kinds.length) this.resize(2 * row);
    this.kinds[row] = kind;
    this.parents[row] = parent;
    this.nexts[row] = this.size + 1;
    this.nameIds[row] = name;
    this.froms[row] = from;
    this.tos[row] = to;
    return this.size++;
  }

  addValue(kind: number, parent: number, name: number, value: string): number {
    return this.add(kind, parent, name, ~(this.values.push(value) - 1), 0);
  }

  addName(name: XmlName): number {
    return this.names.push(name) - 1;
  }

  setName(node: number, name: number): void {
    this.nameIds[node] = name;
  }

  setValue(node: number, value: string): void {
    const from = this.from(node);
    if (from < 0) this.values[~from] = value;
    else this.froms[node] = ~(this.values.push(value) - 1);
  }

  setMarks(element: number, marks: number): void {
    this.markings[element] = marks;
  }

  open(element: number, start: number, from: number): void {
    this.starts[element] = start;
    this.froms[element] = from;
  }

  close(element: number, to: number, end: number): void {
    this.nexts[element] = this.size;
    this.tos[element] = to;
    this.ends[element] = end;
  }

  /** All the columns share one allocation. */
  private resize(rows: number): void {
    if (this.size > this.limits.xmlBytes / 8)
      throw limitExceeded(this.limits, "xmlBytes", "The XML's table of nodes");
    const table = new Int32Array(9 * rows);
    let used = 0;
    const moved = (column: Int32Array) => {
      table.set(column, used);
      used += rows;
      return table.subarray(used - rows, used);
    };
    this.kinds = moved(this.kinds);
    this.parents = moved(this.parents);
    this.nexts = moved(this.nexts);
    this.nameIds = moved(this.nameIds);
    this.starts = moved(this.starts);
    this.ends = moved(this.ends);
    this.froms = moved(this.froms);
    this.tos = moved(this.tos);
    this.markings = moved(this.markings);
  }
}

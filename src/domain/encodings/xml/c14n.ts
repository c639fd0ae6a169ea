import { concat, utf8 } from "../../basics/bytes/bytes.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { keepShapes } from "../../basics/shapes.ts";
import {
  ATTRIBUTE,
  CANONICAL_CONTENT,
  CANONICAL_TAG,
  COMMENT,
  ELEMENT,
  INSTRUCTION,
  ONE_PREFIX,
  TEXT,
  type XmlDocument,
  type XmlName,
} from "./document.ts";
import { escapeAttribute, escapeText } from "./escape.ts";
import { withInherited } from "./inherited.ts";
import { NamespaceAxis } from "./namespace-axis.ts";
import { type NodeSet, nextOmitted } from "./node-set.ts";
import { SPECIMEN } from "./parse.ts";
import { compareCodePoints, quoted } from "./syntax.ts";

/**
 * Canonical XML 1.0, Canonical XML 1.1, or Exclusive XML Canonicalization 1.0.
 *
 * @example
 * const method: CanonicalizationMethod = "exc-c14n";
 */
export type CanonicalizationMethod = "c14n" | "c14n11" | "exc-c14n";

/**
 * Which canonical form to write.
 *
 * @example
 * const options: CanonicalizeOptions = { method: "exc-c14n", inclusivePrefixes: ["xs"] };
 */
export interface CanonicalizeOptions {
  readonly method: CanonicalizationMethod;
  /** Whether comments are kept. They are dropped by default. */
  readonly comments?: boolean | undefined;
  /** For `exc-c14n`, prefixes to keep even where they are not used; "#default" is the default namespace. */
  readonly inclusivePrefixes?: readonly string[] | undefined;
}

const CHUNK = 16_384;

const FEW = 12;

const byName = (a: XmlName, b: XmlName): number =>
  compareCodePoints(a.uri, b.uri) || compareCodePoints(a.local, b.local);

/** Insertion sort: for an element's few attributes, `Array.sort` spends its time setting up. */
function sortFew(document: XmlDocument, rows: number[]): number[] {
  for (let done = 1; done < rows.length; done++) {
    const row = rows[done] as number;
    let at = done;
    for (; at > 0 && byName(document.name(rows[at - 1] as number), document.name(row)) > 0; at--)
      rows[at] = rows[at - 1] as number;
    rows[at] = row;
  }
  return rows;
}

/** Most of a document is canonical as it stands, so the writer copies runs of the source where it can. */
class CanonicalWriter {
  private readonly set: NodeSet;
  private readonly document: XmlDocument;
  private readonly options: CanonicalizeOptions;
  private readonly sink: (chunk: string) => void;
  private readonly namespaces: NamespaceAxis;
  private readonly wholeMarks: number;
  /** The next row that the mask leaves out. */
  private omitted = -1;
  private output = "";
  private runFrom = 0;
  private runTo = 0;

  constructor(set: NodeSet, options: CanonicalizeOptions, sink: (chunk: string) => void) {
    this.set = set;
    this.document = set.document;
    this.options = options;
    this.sink = sink;
    this.wholeMarks = CANONICAL_TAG | CANONICAL_CONTENT | (options.method === "exc-c14n" ? ONE_PREFIX : 0);
    this.namespaces = new NamespaceAxis(
      set,
      options.method === "exc-c14n" ? (options.inclusivePrefixes ?? []) : undefined,
    );
  }

  run(): void {
    const { document } = this;
    const { apex, mask } = this.set;
    const end = document.next(apex);
    const outside = apex && document.parent(apex);
    document.spend(4 * (end - apex), "The XML's canonical form");
    let open = outside;
    for (let row = apex || 1; row < end; ) {
      for (const parent = document.parent(row); open !== parent; open = document.parent(open))
        this.endTag(open);
      const kind = document.kind(row);
      const visible = !mask || mask[row - apex] === 1;
      if (kind === ELEMENT) {
        if (this.copyWhole(row)) row = document.next(row);
        else {
          open = row;
          row = this.startTag(row, visible);
        }
        continue;
      }
      if (visible && kind === TEXT) this.text(row);
      else if (visible) this.aside(row, kind);
      row++;
    }
    for (; open !== outside; open = document.parent(open)) this.endTag(open);
    this.write("");
    this.flush();
  }

  /** Writes an element straight from the source, if the parser found it canonical and all of it is wanted. */
  private copyWhole(element: number): boolean {
    const { document } = this;
    if (
      (document.marks(element) & this.wholeMarks) !== this.wholeMarks ||
      !this.isPlainlyInside(element, document.next(element))
    ) {
      return false;
    }
    this.copyTag(element, this.namespaces.forLeaf(element), document.end(element));
    return true;
  }

  /** Whether the element's parent, and every row from it to `end`, is in the set. */
  private isPlainlyInside(element: number, end: number): boolean {
    const { apex, mask, hasNamespace } = this.set;
    if (element === apex || hasNamespace) return false;
    if (!mask) return true;
    if (this.omitted < element) this.omitted = nextOmitted(this.set, element);
    return this.omitted >= end && mask[this.document.parent(element) - apex] === 1;
  }

  private copyTag(element: number, declarations: string, to: number): void {
    const start = this.document.start(element);
    const nameEnd = declarations ? start + 1 + this.document.name(element).qualified.length : start;
    if (declarations) {
      this.copy(start, nameEnd);
      this.write(declarations);
    }
    this.copy(nameEnd, to);
  }

  private startTag(element: number, visible: boolean): number {
    const { document, set } = this;
    const end = document.firstChild(element);
    const orphan = element === set.apex || set.mask?.[document.parent(element) - set.apex] === 0;
    let inside = this.namespaces.enter(element, end, visible, orphan);
    if (document.marks(element) & CANONICAL_TAG && this.isPlainlyInside(element, end)) {
      this.copyTag(element, inside, document.from(element));
      return end;
    }
    const inherits = visible && orphan && this.options.method !== "exc-c14n";
    if (end > element + 1 || inherits) inside += this.attributes(element, end, inherits);
    const { qualified } = document.name(element);
    const start = document.start(element);
    if (!visible) this.write(inside);
    else if (start < 0) this.write(`<${qualified}${inside}>`);
    else {
      const nameEnd = start + 1 + qualified.length;
      const from = document.from(element);
      this.copy(start, nameEnd);
      if (inside) this.write(inside);
      this.copy(from - 1, from);
    }
    return end;
  }

  private attributes(element: number, end: number, inherits: boolean): string {
    const { document, set } = this;
    const rows: number[] = [];
    for (let row = element + 1; row < end; row++) {
      if (document.kind(row) === ATTRIBUTE && set.mask?.[row - set.apex] !== 0) rows.push(row);
    }
    if (inherits || rows.length > FEW) {
      const own = rows.map((row) => ({ name: document.name(row), value: document.value(row) }));
      const all = inherits ? withInherited(set, element, own, this.options.method === "c14n11") : own;
      return all
        .sort((a, b) => byName(a.name, b.name))
        .map(({ name, value }) => ` ${name.qualified}="${escapeAttribute(value)}"`)
        .join("");
    }
    let markup = "";
    for (const row of sortFew(document, rows)) {
      // A value that lies in the source as it stands has nothing to escape.
      const value = document.from(row) < 0 ? escapeAttribute(document.value(row)) : document.value(row);
      markup += ` ${document.name(row).qualified}="${value}"`;
    }
    return markup;
  }

  private endTag(element: number): void {
    const { document } = this;
    const { mask, apex } = this.set;
    this.namespaces.leave(element);
    if (mask?.[element - apex] === 0) return;
    const { qualified } = document.name(element);
    const to = document.to(element);
    const end = document.end(element);
    if (end - to === qualified.length + 3 && document.start(element) >= 0) this.copy(to, end);
    else this.write(`</${qualified}>`);
  }

  private text(row: number): void {
    const from = this.document.from(row);
    if (from < 0) this.write(escapeText(this.document.value(row)));
    else this.copy(from, this.document.to(row));
  }

  /** A comment or processing instruction. Outside the root, a line feed parts it from the root. */
  private aside(row: number, kind: number): void {
    const { document } = this;
    if (kind === COMMENT && !(this.set.comments && this.options.comments)) return;
    const value = document.value(row);
    const markup =
      kind === INSTRUCTION ? `<?${document.name(row).local}${value && " "}${value}?>` : `<!--${value}-->`;
    if (document.parent(row) !== 0) this.write(markup);
    else this.write(row < document.root ? `${markup}\n` : `\n${markup}`);
  }

  private copy(from: number, to: number): void {
    if (from !== this.runTo) {
      this.write("");
      this.runFrom = from;
    }
    this.runTo = to;
  }

  private write(markup: string): void {
    if (this.runFrom < this.runTo) {
      this.output += this.document.text.slice(this.runFrom, this.runTo);
      this.runFrom = this.runTo;
    }
    this.output += markup;
    if (this.output.length >= CHUNK) this.flush();
  }

  private flush(): void {
    this.document.spend(this.output.length, "The XML's canonical form");
    this.sink(this.output);
    this.output = "";
  }
}

keepShapes(
  new CanonicalWriter({ document: SPECIMEN, apex: 0, comments: false }, { method: "exc-c14n" }, () => {}),
);

/** Hands the canonical form to `sink` in pieces, none of which splits a character. */
export function writeCanonical(
  set: NodeSet,
  options: CanonicalizeOptions,
  sink: (chunk: string) => void,
): void {
  const uri = set.document.relativeNamespace;
  if (uri !== undefined) {
    throw new SealwrightError(
      "c14n",
      `The namespace ${quoted(uri)} is a relative URI, so the XML has no canonical form. Make it absolute, ` +
        "or sign the file as bytes with detached or enveloping packaging.",
      { reason: "relative_namespace", uri },
    );
  }
  new CanonicalWriter(set, options, sink).run();
}

export function canonicalBytes(set: NodeSet, options: CanonicalizeOptions): Uint8Array {
  const chunks: Uint8Array[] = [];
  writeCanonical(set, options, (chunk) => chunks.push(utf8(chunk)));
  return chunks.length === 1 ? (chunks[0] as Uint8Array) : concat(chunks);
}

import { concat } from "../../basics/bytes/bytes.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { keepShapes } from "../../basics/shapes.ts";
import type { XmlDocument, XmlName } from "./document.ts";
import { escapeAttribute, escapeText } from "./escape.ts";
import { withInherited } from "./inherited.ts";
import { NamespaceAxis } from "./namespace-axis.ts";
import { isOmitted, type NodeSet, nextOmitted } from "./node-set.ts";
import { Output, type Sink } from "./output.ts";
import { SPECIMEN } from "./parse.ts";
import {
  ATTRIBUTE,
  CANONICAL_CONTENT,
  CANONICAL_TAG,
  COMMENT,
  ELEMENT,
  INSTRUCTION,
  NOT_CANONICAL,
  ONE_PREFIX,
  TEXT,
} from "./rows.ts";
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
  private readonly output: Output;
  private readonly namespaces: NamespaceAxis;
  private readonly wholeMarks: number;
  /** The next row that is omitted. */
  private omitted = -1;

  constructor(set: NodeSet, options: CanonicalizeOptions, sink: Sink) {
    this.set = set;
    this.document = set.document;
    this.options = options;
    this.output = new Output(set.document, 64 * (set.document.next(set.apex) - set.apex), sink);
    this.wholeMarks = CANONICAL_TAG | CANONICAL_CONTENT | (options.method === "exc-c14n" ? ONE_PREFIX : 0);
    this.namespaces = new NamespaceAxis(
      set,
      options.method === "exc-c14n" ? (options.inclusivePrefixes ?? []) : undefined,
    );
  }

  run(): void {
    const { document, set } = this;
    const { apex } = set;
    const end = document.next(apex);
    const outside = apex && document.parent(apex);
    document.spend(4 * (end - apex), "The XML's canonical form");
    let open = outside;
    for (let row = apex || 1; row < end; ) {
      for (const parent = document.parent(row); open !== parent; open = document.parent(open))
        this.endTag(open);
      const kind = document.kind(row);
      const visible = this.omittedFrom(row) > row;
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
    this.output.finish();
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
    const { set } = this;
    if (element === set.apex || set.hasNamespace) return false;
    return this.omittedFrom(element) >= end && !isOmitted(set, this.document.parent(element));
  }

  /** The first omitted row from `row` on. Rows are asked for in order. */
  private omittedFrom(row: number): number {
    if (this.omitted < row) this.omitted = nextOmitted(this.set, row);
    return this.omitted;
  }

  private copyTag(element: number, declarations: string, to: number): void {
    const { document, output } = this;
    const start = document.start(element);
    const nameEnd = declarations ? start + 1 + document.name(element).bytes : start;
    if (declarations) {
      output.copy(start, nameEnd);
      output.writeOften(declarations);
    }
    output.copy(nameEnd, to);
  }

  private startTag(element: number, visible: boolean): number {
    const { document, set, output } = this;
    const end = document.firstChild(element);
    const orphan = element === set.apex || isOmitted(set, document.parent(element));
    const declarations = this.namespaces.enter(element, end, visible, orphan);
    if (document.marks(element) & CANONICAL_TAG && this.isPlainlyInside(element, end)) {
      this.copyTag(element, declarations, document.from(element));
      return end;
    }
    const { qualified, bytes } = document.name(element);
    const start = document.start(element);
    if (visible && start < 0) output.write(`<${qualified}`);
    else if (visible) output.copy(start, start + 1 + bytes);
    if (declarations) output.write(declarations);
    const inherits = visible && orphan && this.options.method !== "exc-c14n";
    if (end > element + 1 || inherits) this.attributes(element, end, inherits);
    if (visible) output.write(">");
    return end;
  }

  private attributes(element: number, end: number, inherits: boolean): void {
    const { document, set, output } = this;
    const rows: number[] = [];
    for (let row = element + 1; row < end; row++)
      if (document.kind(row) === ATTRIBUTE && !isOmitted(set, row)) rows.push(row);
    if (inherits || rows.length > FEW) {
      const own = rows.map((row) => ({ name: document.name(row), value: document.value(row) }));
      const all = inherits ? withInherited(set, element, own, this.options.method === "c14n11") : own;
      for (const { name, value } of all.sort((a, b) => byName(a.name, b.name)))
        output.write(` ${name.qualified}="${escapeAttribute(value)}"`);
      return;
    }
    for (const row of sortFew(document, rows)) {
      output.write(" ");
      output.write(document.name(row).qualified);
      output.write('="');
      // A value that lies in the text has nothing to escape.
      if (document.from(row) < 0) output.write(escapeAttribute(document.value(row)));
      else output.copy(document.from(row), document.to(row));
      output.write('"');
    }
  }

  private endTag(element: number): void {
    const { document, output } = this;
    this.namespaces.leave(element);
    if (isOmitted(this.set, element)) return;
    const { qualified, bytes } = document.name(element);
    const to = document.to(element);
    const end = document.end(element);
    if (end - to === bytes + 3 && document.start(element) >= 0) output.copy(to, end);
    else output.write(`</${qualified}>`);
  }

  private text(row: number): void {
    const { document, output } = this;
    const from = document.from(row);
    if (from >= 0 && !(document.marks(row) & NOT_CANONICAL)) output.copy(from, document.to(row));
    else for (const piece of document.valueInPieces(row)) output.write(escapeText(piece));
  }

  /** A comment or processing instruction. Outside the root, a line feed parts it from the root. */
  private aside(row: number, kind: number): void {
    const { document } = this;
    if (kind === COMMENT && !(this.set.comments && this.options.comments)) return;
    const value = document.value(row);
    const markup =
      kind === INSTRUCTION ? `<?${document.name(row).local}${value && " "}${value}?>` : `<!--${value}-->`;
    if (document.parent(row) !== 0) this.output.write(markup);
    else this.output.write(row < document.root ? `${markup}\n` : `\n${markup}`);
  }
}

keepShapes(
  new CanonicalWriter({ document: SPECIMEN, apex: 0, comments: false }, { method: "exc-c14n" }, () => {}),
);

/** Hands the canonical form to `sink` in pieces. */
export function writeCanonical(set: NodeSet, options: CanonicalizeOptions, sink: Sink): void {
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
  writeCanonical(set, options, (chunk) => chunks.push(chunk.slice()));
  return chunks.length === 1 ? (chunks[0] as Uint8Array) : concat(chunks);
}

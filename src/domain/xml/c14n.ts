import { concat, utf8 } from "../bytes/bytes.ts";
import { SealwrightError } from "../errors/error.ts";
import { ATTRIBUTE, COMMENT, ELEMENT, INSTRUCTION, TEXT, type XmlDocument } from "./document.ts";
import { escapeAttribute, escapeText } from "./escape.ts";
import { type Attribute, withInherited } from "./inherited.ts";
import { compareCodePoints, NamespaceAxis } from "./namespace-axis.ts";
import { hasNode, type NodeSet } from "./node-set.ts";
import { quoted } from "./syntax.ts";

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

const byName = ({ name: a }: Attribute, { name: b }: Attribute): number =>
  compareCodePoints(a.uri, b.uri) || compareCodePoints(a.local, b.local);

/** Most of a document is canonical as it stands, so the writer copies runs of the source where it can. */
class CanonicalWriter {
  private readonly set: NodeSet;
  private readonly document: XmlDocument;
  private readonly options: CanonicalizeOptions;
  private readonly sink: (chunk: string) => void;
  private readonly namespaces: NamespaceAxis;
  private output = "";
  private runFrom = 0;
  private runTo = 0;

  constructor(set: NodeSet, options: CanonicalizeOptions, sink: (chunk: string) => void) {
    this.set = set;
    this.document = set.document;
    this.options = options;
    this.sink = sink;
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
        open = row;
        row = this.startTag(row, visible);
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

  private startTag(element: number, visible: boolean): number {
    const { document, set } = this;
    const end = document.firstChild(element);
    const orphan = element === set.apex || set.mask?.[document.parent(element) - set.apex] === 0;
    let inside = this.namespaces.enter(element, end, visible, orphan);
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
    let list: Attribute[] = [];
    for (let row = element + 1; row < end; row++) {
      if (document.kind(row) === ATTRIBUTE && hasNode(set, row)) {
        const value = document.value(row);
        list.push({ name: document.name(row), value });
      }
    }
    if (inherits) list = withInherited(set, element, list, this.options.method === "c14n11");
    if (list.length > 1) list.sort(byName);
    let markup = "";
    for (const { name, value } of list) markup += ` ${name.qualified}="${escapeAttribute(value)}"`;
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

import { ATTRIBUTE, DECLARATION } from "./document.ts";
import { escapeAttribute } from "./escape.ts";
import { hasNode, type NodeSet } from "./node-set.ts";
import { compareCodePoints } from "./syntax.ts";

interface Prefix {
  readonly prefix: string;
  /** Whether it follows the inclusive rules. */
  readonly inclusive: boolean;
  /** What it is bound to in the document, and what in the output so far; "" for nothing. */
  bound: string;
  written: string;
  /** The declaration that was last made for it, and that declaration's URI. */
  markup: string;
  markupUri: string | undefined;
}

function declaration(entry: Prefix, uri: string): string {
  if (entry.markupUri !== uri) {
    // Joined, because that gives a flat string, and it may be written thousands of times.
    entry.markup = [" xmlns", entry.prefix && ":", entry.prefix, '="', escapeAttribute(uri), '"'].join("");
    entry.markupUri = uri;
  }
  return entry.markup;
}

/**
 * Decides which namespace declarations each element gets (Canonical XML §2.3, Exclusive §3). It looks only
 * at what an element declares or uses, so its time does not grow with the namespaces in scope.
 */
export class NamespaceAxis {
  private readonly prefixes = new Map<string, Prefix>();
  /** What to restore when an element ends. */
  private readonly undo: { element: number; entry: Prefix; bound: string; written: string }[] = [];
  private pending: Prefix[] = [];
  private readonly set: NodeSet;
  /** The parent of the set's apex. */
  private readonly outside: number;
  private readonly listed: ReadonlySet<string> | undefined;

  /** `listed` is the InclusiveNamespaces list of exclusive canonicalization, and absent for the others. */
  constructor(set: NodeSet, listed: readonly string[] | undefined) {
    this.set = set;
    this.listed = listed && new Set(listed.map((prefix) => (prefix === "#default" ? "" : prefix)));
    this.outside = set.document.parent(set.apex);
    for (const prefix of this.listed ?? set.document.namespacesAt(this.outside).keys()) this.entry(prefix);
  }

  /** Enters an element whose attributes end at row `end`, and returns the declarations to write for it. */
  enter(element: number, end: number, visible: boolean, orphan: boolean): string {
    const { set } = this;
    const { document } = set;
    const wholeScope = set.hasNamespace !== undefined || (visible && orphan);
    for (let row = element + 1; row < end; row++) {
      if (document.kind(row) !== DECLARATION) continue;
      const entry = this.entry(document.name(row).local);
      this.remember(element, entry);
      entry.bound = document.value(row);
      if (visible && entry.inclusive && !wholeScope) this.consider(element, entry, true);
    }
    if (wholeScope) {
      document.spend(8 * this.prefixes.size, "The work on the XML's namespaces");
      for (const entry of this.prefixes.values()) if (entry.inclusive) this.consider(element, entry, visible);
    }
    if (visible && this.listed) {
      this.consider(element, this.entry(document.name(element).prefix), true);
      for (let row = element + 1; row < end; row++) {
        const { prefix } = document.name(row);
        if (prefix && document.kind(row) === ATTRIBUTE && hasNode(set, row))
          this.consider(element, this.entry(prefix), true);
      }
    }
    return this.pending.length === 0 ? "" : this.flush();
  }

  /** For an element that declares nothing, and inside which nothing needs declaring. It is not entered. */
  forLeaf(element: number): string {
    if (!this.listed) return "";
    const entry = this.entry(this.set.document.name(element).prefix);
    return entry.bound === entry.written || entry.prefix === "xml" ? "" : declaration(entry, entry.bound);
  }

  leave(element: number): void {
    const { undo } = this;
    while (undo.length > 0) {
      const last = undo[undo.length - 1];
      if (last?.element !== element) return;
      last.entry.bound = last.bound;
      last.entry.written = last.written;
      undo.pop();
    }
  }

  private consider(element: number, entry: Prefix, visible: boolean): void {
    const { hasNamespace } = this.set;
    const uri = !hasNamespace || hasNamespace(element, entry.prefix) ? entry.bound : "";
    if (uri === entry.written || entry.prefix === "xml") return;
    if (visible) {
      this.remember(element, entry);
      entry.written = uri;
    }
    // Only the default namespace can be undeclared.
    if (!uri && (entry.prefix || !visible)) return;
    declaration(entry, uri);
    this.pending.push(entry);
  }

  private flush(): string {
    const { pending } = this;
    if (pending.length === 1) return (pending.pop() as Prefix).markup;
    this.pending = [];
    pending.sort((a, b) => compareCodePoints(a.prefix, b.prefix));
    return pending.map(({ markup }) => markup).join("");
  }

  private remember(element: number, entry: Prefix): void {
    this.undo.push({ element, entry, bound: entry.bound, written: entry.written });
  }

  private entry(prefix: string): Prefix {
    let entry = this.prefixes.get(prefix);
    if (!entry) {
      const inclusive = this.listed?.has(prefix) ?? true;
      const bound = this.set.document.namespaceAt(this.outside, prefix) ?? "";
      entry = { prefix, inclusive, bound, written: "", markup: "", markupUri: undefined };
      this.prefixes.set(prefix, entry);
    }
    return entry;
  }
}

import {
  ATTRIBUTE,
  COMMENT,
  DECLARATION,
  ELEMENT,
  INSTRUCTION,
  TEXT,
  XML_NAMESPACE,
  type XmlDocument,
  type XmlName,
} from "../document.ts";
import type { Ids } from "../ids.ts";
import type { Axis, Step } from "./syntax.ts";

/** Visiting a node costs about as much as writing this many characters. */
const VISIT_COST = 16;
const PREFIX_SLOTS = 2 ** 24;
const KIND_OF_TEST = { text: TEXT, comment: COMMENT, "processing-instruction": INSTRUCTION };

export const isNamespaceNode = (node: number): boolean => !Number.isInteger(node);

export const hasName = (name: XmlName, { local, uri }: Step): boolean =>
  (local === undefined || name.local === local) && (uri === undefined || name.uri === uri);

/**
 * A document in XPath's data model (§5). Namespace nodes have no rows: each is its element's row plus a
 * fraction that stands for its prefix, which also puts it in document order.
 */
export class Tree {
  readonly document: XmlDocument;
  readonly ids: Ids;
  /** The element that holds the expression, for `here()`. */
  readonly here: number | undefined;
  private readonly prefixes: string[] = [];
  private readonly slots = new Map<string, number>();
  private lastScope: { element: number; scope: Map<string, string> } | undefined;

  constructor(document: XmlDocument, ids: Ids, here?: number) {
    this.document = document;
    this.ids = ids;
    this.here = here;
  }

  spend(visits: number): void {
    this.document.spend(visits * VISIT_COST, "The work that the XPath asks for");
  }

  namespaceNode(element: number, prefix: string): number {
    const slot = this.slots.get(prefix) ?? this.prefixes.push(prefix);
    this.slots.set(prefix, slot);
    return element + slot / PREFIX_SLOTS;
  }

  namespaceNodes(element: number): number[] {
    const bound = [...this.scope(element)].filter(([, uri]) => uri);
    this.spend(4 * bound.length);
    return bound.map(([prefix]) => this.namespaceNode(element, prefix)).sort((a, b) => a - b);
  }

  kind(node: number): number {
    return isNamespaceNode(node) ? DECLARATION : this.document.kind(node);
  }

  parent(node: number): number {
    return isNamespaceNode(node) ? Math.floor(node) : this.document.parent(node);
  }

  name(node: number): XmlName {
    if (!isNamespaceNode(node)) return this.document.name(node);
    const prefix = this.prefixes[(node % 1) * PREFIX_SLOTS - 1] as string;
    return { qualified: prefix, prefix: "", local: prefix, uri: "", bytes: 0 };
  }

  stringValue(node: number): string {
    const { document } = this;
    if (isNamespaceNode(node)) return this.scope(Math.floor(node)).get(this.name(node).local) ?? "";
    const value = document.kind(node) <= ELEMENT ? document.textOf(node) : document.value(node);
    this.spend(document.next(node) - node + value.length / 4);
    return value;
  }

  /** The nodes that pass a step's node test, in the direction of its axis. */
  select(node: number, step: Step): number[] {
    if (step.axis === "descendant" && step.test === "name" && !isNamespaceNode(node)) {
      const end = this.document.next(node);
      this.spend(4 + (end - node) / 4);
      return this.document.elementsNamed(node + 1, end, (name) => hasName(name, step));
    }
    const found: number[] = [];
    let visits = 4;
    this.walk(node, step.axis, (candidate) => {
      visits++;
      if (this.passes(candidate, step)) found.push(candidate);
    });
    this.spend(visits);
    return found;
  }

  passes(node: number, step: Step): boolean {
    const { axis, test } = step;
    const kind = this.kind(node);
    if (kind === DECLARATION && !isNamespaceNode(node)) return false;
    if (test === "node") return true;
    const principal = axis === "attribute" ? ATTRIBUTE : axis === "namespace" ? DECLARATION : ELEMENT;
    if (kind !== (test === "name" ? principal : KIND_OF_TEST[test])) return false;
    return hasName(this.name(node), step);
  }

  private scope(element: number): Map<string, string> {
    if (this.lastScope?.element !== element) {
      this.lastScope = { element, scope: this.document.namespacesAt(element).set("xml", XML_NAMESPACE) };
    }
    return this.lastScope.scope;
  }

  private walk(node: number, axis: Axis, visit: (node: number) => void): void {
    const { document } = this;
    const kind = this.kind(node);
    const row = Math.floor(node);
    const parent = this.parent(node);
    const end = isNamespaceNode(node) ? row + 1 : document.next(row);
    const content = (at: number) => (document.kind(at) < ATTRIBUTE ? visit(at) : this.spend(1));
    if (axis.endsWith("self")) visit(node);
    switch (axis) {
      case "parent":
        if (parent >= 0) visit(parent);
        break;
      case "ancestor":
      case "ancestor-or-self":
        for (let at = parent; at >= 0; at = document.parent(at)) visit(at);
        break;
      case "attribute":
        if (kind === ELEMENT)
          for (let at = row + 1, last = document.firstChild(row); at < last; at++) visit(at);
        break;
      case "namespace":
        if (kind === ELEMENT) this.namespaceNodes(row).forEach(visit);
        break;
      case "child":
        for (let at = row + 1; at < end; at = document.next(at)) content(at);
        break;
      case "descendant":
      case "descendant-or-self":
        for (let at = row + 1; at < end; at++) content(at);
        break;
      case "following":
        for (let at = end; at < document.size; at++) content(at);
        break;
      case "preceding":
        for (let at = row - 1; at > 0; at--) if (!document.contains(at, row)) content(at);
        break;
      case "following-sibling":
        if (kind >= ATTRIBUTE || parent < 0) break;
        for (let at = end; at < document.next(parent); at = document.next(at)) visit(at);
        break;
      case "preceding-sibling":
        if (kind >= ATTRIBUTE) break;
        this.spend(row - parent);
        for (let at = row - 1; at > parent && parent >= 0; at--)
          if (document.parent(at) === parent) content(at);
        break;
    }
  }
}

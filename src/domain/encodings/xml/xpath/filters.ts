import { DECLARATION, ELEMENT } from "../document.ts";
import {
  hasNamespaceNode,
  hasNode,
  keepingRows,
  type NodeSet,
  subtreeRows,
  withoutRows,
  withoutSubtrees,
} from "../node-set.ts";
import { addRun, inRuns } from "../runs.ts";
import { evaluateAt, selectNodes } from "./evaluate.ts";
import { asBoolean } from "./functions.ts";
import type { Expression, Step } from "./syntax.ts";
import { hasName, isNamespaceNode, type Tree } from "./tree.ts";

export interface SubtreeFilter {
  readonly operation: "intersect" | "subtract" | "union";
  readonly tree: Tree;
  readonly expression: Expression;
}

const WITHOUT_CONTEXT = new Set(["here", "true", "false"]);

/**
 * Whether the expression sees its context node only through `ancestor-or-self::name` steps, which it adds
 * to `steps`. Nearly every real transform is of this kind, and its value changes only at those elements.
 */
function looksOnlyUpward(expression: Expression, steps: Step[]): boolean {
  switch (expression.type) {
    case "literal":
      return true;
    case "binary":
      return looksOnlyUpward(expression.left, steps) && looksOnlyUpward(expression.right, steps);
    case "filter":
      return looksOnlyUpward(expression.of, steps);
    case "call": {
      const { name, args } = expression;
      if (args.length === 0) return WITHOUT_CONTEXT.has(name);
      const simple = ["not", "count", "boolean", "id"].includes(name);
      return simple && args.every((argument) => looksOnlyUpward(argument, steps));
    }
    case "path": {
      if (expression.from !== "context")
        return expression.from === "root" || looksOnlyUpward(expression.from, steps);
      const [first] = expression.steps;
      return first?.axis === "ancestor-or-self" && first.test === "name" && steps.push(first) > 0;
    }
  }
}

function filterByAncestors(
  set: NodeSet,
  tree: Tree,
  expression: Expression,
  steps: readonly Step[],
): NodeSet {
  const { document, apex, hasNamespace } = set;
  const end = document.next(apex);
  tree.spend(((end - apex) * steps.length) / 4);
  const failed: number[] = [];
  /** The elements around the place reached whose verdict holds for all that they contain, outermost first. */
  const deciding: { end: number; isKept: boolean }[] = [];
  let reached = apex;
  const advance = (to: number) => {
    for (let last = deciding.at(-1); last && reached < to; last = deciding.at(-1)) {
      const until = Math.min(last.end, to);
      if (!last.isKept) addRun(failed, reached, until);
      reached = Math.max(reached, until);
      if (until === last.end) deciding.pop();
    }
  };
  const decide = (row: number) => {
    advance(row);
    deciding.push({ end: document.next(row), isKept: asBoolean(evaluateAt(tree, expression, row)) });
  };
  decide(apex);
  document.eachNamed(ELEMENT, apex + 1, end, (name) => steps.some((step) => hasName(name, step)), decide);
  advance(end);
  const stillHas =
    hasNamespace &&
    ((owner: number, prefix: string) => !inRuns(failed, owner) && hasNamespace(owner, prefix));
  return { ...withoutRows(set, failed), hasNamespace: stillHas };
}

/** Applies a test to each node, namespace nodes included. */
function filterEachNode(set: NodeSet, tree: Tree, keeps: (node: number) => boolean): NodeSet {
  const { document } = set;
  /** The namespace nodes that do not share their element's fate. */
  const exceptions = new Set<number>();
  const filtered = keepingRows(set, (row) => {
    if (document.kind(row) === DECLARATION) return true;
    const kept = hasNode(set, row) && keeps(row);
    for (const node of document.kind(row) === ELEMENT ? tree.namespaceNodes(row) : []) {
      if ((hasNamespaceNode(set, row, tree.name(node).local) && keeps(node)) !== kept) exceptions.add(node);
    }
    return kept;
  });
  const hasNamespace = (owner: number, prefix: string) =>
    hasNode(filtered, owner) !== exceptions.has(tree.namespaceNode(owner, prefix));
  return { ...filtered, hasNamespace: exceptions.size > 0 ? hasNamespace : undefined };
}

/** The XPath transform (XML Signature §6.6.3): the nodes at which the expression is true. */
export function filterByXPath(set: NodeSet, tree: Tree, expression: Expression): NodeSet {
  const steps: Step[] = [];
  if (looksOnlyUpward(expression, steps)) return filterByAncestors(set, tree, expression, steps);
  return filterEachNode(set, tree, (node) => asBoolean(evaluateAt(tree, expression, node)));
}

/** Exactly the nodes that an expression selects, as Canonical XML §2.1 takes a document subset. */
export function selectedSubset(tree: Tree, expression: Expression): NodeSet {
  const selected = new Set(selectNodes(tree, expression));
  return filterEachNode({ document: tree.document, apex: 0, comments: true }, tree, (node) =>
    selected.has(node),
  );
}

/** What signatures nearly always ask for: some subtrees taken out. Undefined if a namespace node is among them. */
function subtract(set: NodeSet, filters: readonly SubtreeFilter[]): NodeSet | undefined {
  const nodes = filters.flatMap(({ tree, expression }) => selectNodes(tree, expression));
  return nodes.some(isNamespaceNode) ? undefined : withoutSubtrees(set, nodes);
}

/** XPath Filter 2.0 §3.4: set operations on whole subtrees, in order. */
export function filterBySubtrees(set: NodeSet, filters: readonly SubtreeFilter[]): NodeSet {
  const simple = !set.hasNamespace && filters.every(({ operation }) => operation === "subtract");
  return (simple && subtract(set, filters)) || combine(set, filters);
}

function combine(set: NodeSet, filters: readonly SubtreeFilter[]): NodeSet {
  const { document, apex } = set;
  const rows = document.next(apex) - apex;
  const selections = filters.map(({ operation, tree, expression }) => {
    tree.spend(rows / 4);
    const nodes = selectNodes(tree, expression);
    const inside = subtreeRows(
      document,
      nodes.filter((node) => !isNamespaceNode(node)),
    );
    const namespaces = new Set(
      nodes.filter(isNamespaceNode).map((node) => `${tree.parent(node)} ${tree.name(node).local}`),
    );
    return { operation, inside, namespaces };
  });
  const keeps = (row: number, prefix?: string): boolean => {
    let kept = true;
    for (const { operation, inside, namespaces } of selections) {
      const selected = inRuns(inside, row) || (prefix !== undefined && namespaces.has(`${row} ${prefix}`));
      kept = operation === "union" ? kept || selected : kept && selected === (operation === "intersect");
    }
    return kept;
  };
  const tree = filters[0]?.tree;
  if (tree && (set.hasNamespace || selections.some(({ namespaces }) => namespaces.size > 0))) {
    return filterEachNode(set, tree, (node) => {
      tree.spend(filters.length);
      return keeps(Math.floor(node), isNamespaceNode(node) ? tree.name(node).local : undefined);
    });
  }
  return keepingRows(set, keeps);
}

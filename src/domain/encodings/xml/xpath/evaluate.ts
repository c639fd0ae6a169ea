import {
  asBoolean,
  asNodes,
  asNumber,
  callFunction,
  type Focus,
  inDocumentOrder,
  isNodes,
  type Value,
} from "./functions.ts";
import type { Expression, Step } from "./syntax.ts";
import type { Tree } from "./tree.ts";

type Atom = string | number | boolean;

const ARITHMETIC: Readonly<Record<string, (a: number, b: number) => number>> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  div: (a, b) => a / b,
  mod: (a, b) => a % b,
};

function compareAtoms(tree: Tree, operator: string, a: Atom, b: Atom): boolean {
  tree.spend(1 + (typeof a === "string" ? a.length / 16 : 0) + (typeof b === "string" ? b.length / 16 : 0));
  if (operator === "=" || operator === "!=") {
    let equal = a === b;
    if (typeof a === "boolean" || typeof b === "boolean") equal = Boolean(a) === Boolean(b);
    else if (typeof a !== typeof b) equal = asNumber(tree, a) === asNumber(tree, b);
    return equal === (operator === "=");
  }
  const [x, y] = [asNumber(tree, a), asNumber(tree, b)];
  return (operator.startsWith("<") ? x < y : x > y) || (operator.endsWith("=") && x === y);
}

/** XPath 1.0 §3.4. */
function compare(tree: Tree, operator: string, left: Value, right: Value): boolean {
  const atoms = (value: Value, other: Value): Atom[] => {
    if (!isNodes(value)) return [value];
    return typeof other === "boolean" ? [value.length > 0] : value.map((node) => tree.stringValue(node));
  };
  const rights = atoms(right, left);
  return atoms(left, right).some((a) => rights.some((b) => compareAtoms(tree, operator, a, b)));
}

function binary({ operator, left, right }: Expression & { type: "binary" }, focus: Focus): Value {
  const a = evaluate(left, focus);
  if (operator === "or") return asBoolean(a) || asBoolean(evaluate(right, focus));
  if (operator === "and") return asBoolean(a) && asBoolean(evaluate(right, focus));
  const b = evaluate(right, focus);
  const { tree } = focus;
  if (operator === "|") {
    const both = asNodes(a).concat(asNodes(b));
    tree.spend(2 * both.length);
    return inDocumentOrder(both);
  }
  return ARITHMETIC[operator]?.(asNumber(tree, a), asNumber(tree, b)) ?? compare(tree, operator, a, b);
}

function filter(tree: Tree, nodes: readonly number[], predicates: readonly Expression[]): readonly number[] {
  let kept = nodes;
  for (const predicate of predicates) {
    const size = kept.length;
    kept = kept.filter((node, index) => {
      const value = evaluate(predicate, { tree, node, position: index + 1, size });
      return typeof value === "number" ? value === index + 1 : asBoolean(value);
    });
  }
  return kept;
}

function follow(tree: Tree, from: readonly number[], steps: readonly Step[]): readonly number[] {
  let nodes = from;
  for (const step of steps) {
    const found: number[] = [];
    for (const node of nodes) {
      for (const match of filter(tree, tree.select(node, step), step.predicates)) found.push(match);
    }
    tree.spend(1 + 2 * found.length);
    nodes = inDocumentOrder(found);
  }
  return nodes;
}

function evaluate(expression: Expression, focus: Focus): Value {
  const { tree } = focus;
  tree.spend(2);
  switch (expression.type) {
    case "literal":
      return expression.value;
    case "binary":
      return binary(expression, focus);
    case "call":
      return callFunction(
        expression.name,
        expression.args.map((argument) => evaluate(argument, focus)),
        focus,
      );
    case "filter":
      return filter(tree, asNodes(evaluate(expression.of, focus)), expression.predicates);
    case "path": {
      const { from, steps } = expression;
      if (typeof from === "object") return follow(tree, asNodes(evaluate(from, focus)), steps);
      return follow(tree, [from === "root" ? 0 : focus.node], steps);
    }
  }
}

/** Every step counts against the document's budget of work, so no expression runs for long. */
export const evaluateAt = (tree: Tree, expression: Expression, node: number): Value =>
  evaluate(expression, { tree, node, position: 1, size: 1 });

export const selectNodes = (tree: Tree, expression: Expression): readonly number[] =>
  asNodes(evaluateAt(tree, expression, 0));

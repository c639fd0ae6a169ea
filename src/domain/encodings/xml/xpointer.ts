import { ELEMENT, type XmlDocument } from "./document.ts";
import type { Ids } from "./ids.ts";
import { type NodeSet, subtree } from "./node-set.ts";
import { selectNodes } from "./xpath/evaluate.ts";
import { filterBySubtrees } from "./xpath/filters.ts";
import { parseXPath } from "./xpath/syntax.ts";
import { isNamespaceNode, Tree } from "./xpath/tree.ts";

export const isXPointer = (fragment: string): boolean => /^(xpointer|xmlns)\(/.test(fragment);

/**
 * The subtrees, with their comments, that `xmlns(p=uri) xpointer(expression)` selects. Undefined when it
 * selects nothing.
 */
export function selectByXPointer(document: XmlDocument, ids: Ids, fragment: string): NodeSet | undefined {
  const prefixes = new Map([["", ""]]);
  const binding = /xmlns\(([^=()]+)=([^()]*)\)\s*/y;
  let at = 0;
  for (let match = binding.exec(fragment); match; match = binding.exec(fragment)) {
    prefixes.set((match[1] as string).trim(), (match[2] as string).trim());
    at = binding.lastIndex;
  }
  // What is left is the expression in its parentheses, which XPath reads as they are.
  const expression = parseXPath(fragment.slice(at).replace(/^xpointer/, ""), (prefix) =>
    prefixes.get(prefix),
  );
  const tree = new Tree(document, ids);
  const [first, second] = selectNodes(tree, expression);
  if (first === undefined) return undefined;
  if (second === undefined && !isNamespaceNode(first) && document.kind(first) <= ELEMENT)
    return subtree(document, first, true);
  return filterBySubtrees(subtree(document, 0, true), [{ operation: "intersect", tree, expression }]);
}

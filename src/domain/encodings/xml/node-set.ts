import { COMMENT, type XmlDocument } from "./document.ts";
import { addRun, inRuns, nextInRuns, type Runs, unionOf } from "./runs.ts";

/** Part of a document (XML Signature §4.4.3.3): one subtree, less the rows that are omitted. */
export interface NodeSet {
  readonly document: XmlDocument;
  /** An element, or 0 for the document. */
  readonly apex: number;
  readonly comments: boolean;
  /** They may reach outside the subtree. */
  readonly omitted?: Runs | undefined;
  /** Present only when some namespace nodes do not simply go with their element. */
  readonly hasNamespace?: ((element: number, prefix: string) => boolean) | undefined;
}

export const subtree = (document: XmlDocument, apex: number, comments = false): NodeSet => ({
  document,
  apex,
  comments,
});

export const isOmitted = ({ omitted }: NodeSet, row: number): boolean =>
  omitted !== undefined && inRuns(omitted, row);

export function hasNode(set: NodeSet, node: number): boolean {
  const { document, apex, comments } = set;
  return (
    document.contains(apex, node) && !isOmitted(set, node) && (comments || document.kind(node) !== COMMENT)
  );
}

export const hasNamespaceNode = (set: NodeSet, element: number, prefix: string): boolean =>
  set.hasNamespace ? set.hasNamespace(element, prefix) : hasNode(set, element);

export function withoutRows(set: NodeSet, rows: Runs): NodeSet {
  const { document, apex, omitted = [] } = set;
  document.spend(document.next(apex) - apex + 8 * omitted.length, "The work on the XML's references");
  return { ...set, omitted: unionOf(omitted, rows) };
}

/** The set without the rows that fail a test, which is put to each row of its subtree in order. */
export function keepingRows(set: NodeSet, keeps: (row: number) => boolean): NodeSet {
  const failed: number[] = [];
  for (let row = set.apex, end = set.document.next(row); row < end; row++)
    if (!keeps(row)) addRun(failed, row, row + 1);
  return withoutRows(set, failed);
}

/** The rows of these nodes' subtrees. */
export function subtreeRows(document: XmlDocument, nodes: readonly number[]): Runs {
  const rows: number[] = [];
  for (const node of nodes.toSorted((a, b) => a - b)) addRun(rows, node, document.next(node));
  return rows;
}

export function withoutSubtrees(set: NodeSet, nodes: readonly number[]): NodeSet {
  const { document, apex, hasNamespace } = set;
  const end = document.next(apex);
  const cuts = nodes.filter((node) => (node >= apex ? node < end : document.contains(node, apex)));
  if (cuts.length === 0) return set;
  const rows = subtreeRows(document, cuts);
  return {
    ...withoutRows(set, rows),
    hasNamespace: hasNamespace && ((owner, prefix) => !inRuns(rows, owner) && hasNamespace(owner, prefix)),
  };
}

/** The first row from `from` on that is omitted, or the end of the apex. */
export function nextOmitted({ document, apex, omitted = [] }: NodeSet, from: number): number {
  const end = document.next(apex);
  return Math.min(nextInRuns(omitted, from) ?? end, end);
}

/** The part of the set at and below an element that lies inside its apex. */
export const narrowedTo = (set: NodeSet, element: number): NodeSet => ({ ...set, apex: element });

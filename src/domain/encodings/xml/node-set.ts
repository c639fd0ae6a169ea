import { COMMENT, type XmlDocument } from "./document.ts";

/** Part of a document (XML Signature §4.4.3.3): one subtree, less whatever the mask leaves out. */
export interface NodeSet {
  readonly document: XmlDocument;
  /** An element, or 0 for the document. */
  readonly apex: number;
  readonly comments: boolean;
  /** One byte for each row of the subtree, 1 for those in the set. All are when it is absent. */
  readonly mask?: Uint8Array | undefined;
  /** Present only when some namespace nodes do not simply go with their element. */
  readonly hasNamespace?: ((element: number, prefix: string) => boolean) | undefined;
}

export const subtree = (document: XmlDocument, apex: number, comments = false): NodeSet => ({
  document,
  apex,
  comments,
});

export function hasNode({ document, apex, comments, mask }: NodeSet, node: number): boolean {
  if (!document.contains(apex, node) || (!comments && document.kind(node) === COMMENT)) return false;
  return !mask || mask[node - apex] === 1;
}

export const hasNamespaceNode = (set: NodeSet, element: number, prefix: string): boolean =>
  set.hasNamespace ? set.hasNamespace(element, prefix) : hasNode(set, element);

/** A copy of the set's mask that may be changed. */
export function maskOf({ document, apex, mask }: NodeSet): Uint8Array {
  const rows = document.next(apex) - apex;
  document.spend(rows, "The work on the XML's references");
  return mask ? mask.slice() : new Uint8Array(rows).fill(1);
}

export function withoutSubtrees(set: NodeSet, nodes: readonly number[]): NodeSet {
  const { document, apex, hasNamespace } = set;
  const cuts = nodes.filter((node) => document.contains(apex, node) || document.contains(node, apex));
  if (cuts.length === 0) return set;
  const mask = maskOf(set);
  let reached = 0;
  for (const node of cuts.sort((a, b) => a - b)) {
    if (node < reached) continue;
    reached = document.next(node);
    mask.fill(0, Math.max(node - apex, 0), reached - apex);
  }
  const isCut = (owner: number) => cuts.some((node) => document.contains(node, owner));
  return {
    ...set,
    mask,
    hasNamespace: hasNamespace && ((owner, prefix) => !isCut(owner) && hasNamespace(owner, prefix)),
  };
}

/** The first row from `from` on that the mask leaves out, or the end of the apex. */
export function nextOmitted({ document, apex, mask }: NodeSet, from: number): number {
  const at = mask ? mask.indexOf(0, from - apex) : -1;
  return at < 0 ? document.next(apex) : apex + at;
}

/** The part of the set at and below an element that lies inside its apex. */
export function narrowedTo(set: NodeSet, element: number): NodeSet {
  return {
    ...set,
    apex: element,
    mask: set.mask?.subarray(element - set.apex, set.document.next(element) - set.apex),
  };
}

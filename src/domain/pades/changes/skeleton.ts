import type { PdfDocument } from "../../pdf/document.ts";
import { type FormNode, formNodes } from "../../pdf/fields.ts";
import { type PdfDict, PdfRef, type PdfValue } from "../../pdf/objects.ts";
import { seenBefore } from "../../sets.ts";

/** What identifies an object across revisions. */
type Key = number | string;

export interface Annotation {
  readonly num: number | undefined;
  readonly dict: PdfDict;
}

export interface TreeNode {
  readonly num: number;
  readonly dict: PdfDict;
  /** "page 3", or "the page tree". */
  readonly label: string;
  readonly annotations: ReadonlyMap<Key, Annotation>;
}

/** The objects of a revision that have a rule of their own. Everything else must stay as it is. */
export interface Skeleton {
  readonly document: PdfDocument;
  readonly tree: readonly TreeNode[];
  readonly fields: ReadonlyMap<Key, FormNode>;
  readonly numbers: ReadonlySet<number>;
}

const NO_ANNOTATIONS: ReadonlyMap<Key, Annotation> = new Map();

/** Some viewers drop an object whose generation is off. Nearly all are zero, and a number is the quicker key. */
function keyOf(document: PdfDocument, { num, gen }: PdfRef): Key {
  const stored = document.refTo(num).gen;
  return gen === 0 && stored === 0 ? num : `${num} ${gen} ${stored}`;
}

export function annotationsOf(document: PdfDocument, page: PdfDict): ReadonlyMap<Key, Annotation> {
  if (!page.has("Annots")) return NO_ANNOTATIONS;
  const annotations = new Map<Key, Annotation>();
  let inline = 0;
  for (const item of document.array(page.get("Annots"))) {
    const dict = document.dict(item);
    if (dict && item instanceof PdfRef) annotations.set(keyOf(document, item), { num: item.num, dict });
    else if (dict) annotations.set(`inline ${inline++}`, { num: undefined, dict });
  }
  return annotations;
}

function treeOf(document: PdfDocument): TreeNode[] {
  const nodes: TreeNode[] = [];
  const seen = new Set<number>();
  const pending: (PdfValue | undefined)[] = [document.catalog.get("Pages")];
  const isRepeat = ({ num }: PdfRef) => seenBefore(seen, num);
  for (let pages = 0; pending.length > 0; ) {
    const ref = pending.pop();
    if (!(ref instanceof PdfRef) || isRepeat(ref)) continue;
    const dict = document.dict(ref);
    if (!dict) continue;
    const kids = dict.get("Kids");
    const label = kids === undefined ? `page ${++pages}` : "the page tree";
    nodes.push({ num: ref.num, dict, label, annotations: annotationsOf(document, dict) });
    if (kids instanceof PdfRef && isRepeat(kids)) continue;
    for (const kid of document.array(kids).toReversed()) pending.push(kid);
  }
  return nodes;
}

export function skeletonOf(document: PdfDocument): Skeleton {
  const tree = treeOf(document);
  const fields = new Map<Key, FormNode>();
  const numbers = new Set<number>();
  let inline = 0;
  for (const node of formNodes(document)) {
    fields.set(node.ref ? keyOf(document, node.ref) : `inline field ${inline++}`, node);
    if (node.ref) numbers.add(node.ref.num);
  }
  for (const { num, annotations } of tree) {
    numbers.add(num);
    for (const annotation of annotations.values())
      if (annotation.num !== undefined) numbers.add(annotation.num);
  }
  for (const ref of [document.xref.trailer.get("Root"), document.catalog.get("AcroForm")]) {
    if (ref instanceof PdfRef && document.dict(ref)) numbers.add(ref.num);
  }
  return { document, tree, fields, numbers };
}

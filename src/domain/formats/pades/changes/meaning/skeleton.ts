import { seenBefore } from "../../../../basics/sets.ts";
import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import { type FormNode, formNodes } from "../../../../encodings/pdf/fields.ts";
import { PdfRef, type PdfValue } from "../../../../encodings/pdf/objects.ts";

/** What identifies a field or annotation across revisions: its number, or its place among those written inline. */
export type Key = number | string;

/** The objects that have a rule of their own. Everything else must stay as it is. It follows the revisions. */
export class Skeleton {
  /** The nodes of the page tree, as "page 3" or "the page tree". */
  readonly labels = new Map<number, string>();
  readonly fields = new Map<Key, FormNode>();
  /** The pages that list each annotation. */
  readonly #pagesOf = new Map<number, number[]>();
  readonly #byName = new Map<string, FormNode>();
  #roots: readonly number[] = [];

  constructor(document: PdfDocument) {
    const seen = new Set<number>();
    const pending: (PdfValue | undefined)[] = [document.catalog.get("Pages")];
    const isRepeat = ({ num }: PdfRef) => seenBefore(seen, num);
    for (let pages = 0; pending.length > 0; ) {
      const ref = pending.pop();
      const dict = ref instanceof PdfRef && !isRepeat(ref) && document.dict(ref);
      if (!dict) continue;
      const kids = dict.get("Kids");
      this.labels.set(ref.num, kids === undefined ? `page ${++pages}` : "the page tree");
      for (const item of document.array(dict.get("Annots")))
        if (document.dict(item)) this.addAnnotation(item, ref.num);
      if (kids instanceof PdfRef && isRepeat(kids)) continue;
      for (const kid of document.array(kids).toReversed()) pending.push(kid);
    }
    this.advance(document, formNodes(document));
  }

  has(num: number): boolean {
    return (
      this.labels.has(num) || this.fields.has(num) || this.#pagesOf.has(num) || this.#roots.includes(num)
    );
  }

  /** The first field of that name. */
  fieldNamed(name: string): FormNode | undefined {
    return this.#byName.get(name);
  }

  /** The pages and fields whose rules judge this object in turn. */
  judgesOf(num: number): number[] {
    const parent = this.fields.get(num)?.parent;
    return [...(this.#pagesOf.get(num) ?? []), ...ancestorsFrom(parent)];
  }

  addAnnotation(item: PdfValue, page: number): void {
    if (!(item instanceof PdfRef)) return;
    const pages = this.#pagesOf.get(item.num);
    if (pages) pages.push(page);
    else this.#pagesOf.set(item.num, [page]);
  }

  /** Takes in a revision's new and changed fields. */
  advance(document: PdfDocument, nodes: Iterable<FormNode>): void {
    for (const node of nodes) {
      if (node.ref) this.fields.set(node.ref.num, node);
      if ((this.#byName.get(node.name) ?? node).ref?.num === node.ref?.num) this.#byName.set(node.name, node);
    }
    const roots = [document.xref.trailer.get("Root"), document.catalog.get("AcroForm")];
    this.#roots = roots.flatMap((ref) => (ref instanceof PdfRef && document.dict(ref) ? ref.num : []));
  }
}

const ancestorsFrom = (node: FormNode | undefined): number[] =>
  node ? [...(node.ref ? [node.ref.num] : []), ...ancestorsFrom(node.parent)] : [];

import { seenBefore } from "../../../../basics/sets.ts";
import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import { type FormNode, formNodes } from "../../../../encodings/pdf/fields.ts";
import { type PdfDict, PdfRef, type PdfValue } from "../../../../encodings/pdf/objects.ts";

/** What identifies a field or annotation across revisions: its number, or its place among those written inline. */
export type Key = number | string;

/** The object in which a page's annotations are listed: a list that pages may share, or the page itself. */
export function holderOf(page: PdfDict, num: number): number {
  const list = page.get("Annots");
  return list instanceof PdfRef ? list.num : num;
}

/** The objects that have a rule of their own. Everything else must stay as it is. It follows the revisions. */
export class Skeleton {
  /** The nodes of the page tree, as "page 3" or "the page tree". */
  readonly labels = new Map<number, string>();
  readonly fields = new Map<Key, FormNode>();
  /** The objects that list each annotation. See `holderOf`. */
  readonly #holdersOf = new Map<number, number[]>();
  readonly #byName = new Map<string, FormNode>();
  #roots: readonly number[] = [];

  constructor(document: PdfDocument) {
    const [seen, holders] = [new Set<number>(), new Set<number>()];
    const pending: (PdfValue | undefined)[] = [document.catalog.get("Pages")];
    const isRepeat = ({ num }: PdfRef) => seenBefore(seen, num);
    for (let pages = 0; pending.length > 0; ) {
      const ref = pending.pop();
      const dict = ref instanceof PdfRef && !isRepeat(ref) && document.dict(ref);
      if (!dict) continue;
      const kids = dict.get("Kids");
      this.labels.set(ref.num, kids === undefined ? `page ${++pages}` : "the page tree");
      const holder = holderOf(dict, ref.num);
      for (const item of seenBefore(holders, holder) ? [] : document.array(dict.get("Annots")))
        if (document.dict(item)) this.addAnnotation(item, holder);
      if (kids instanceof PdfRef && isRepeat(kids)) continue;
      for (const kid of document.array(kids).toReversed()) pending.push(kid);
    }
    this.advance(document, formNodes(document));
  }

  has(num: number): boolean {
    return (
      this.labels.has(num) || this.fields.has(num) || this.#holdersOf.has(num) || this.#roots.includes(num)
    );
  }

  /** The first field of that name. */
  fieldNamed(name: string): FormNode | undefined {
    return this.#byName.get(name);
  }

  /** The pages, their lists, and the fields whose rules judge this object in turn. */
  judgesOf(num: number): number[] {
    const parent = this.fields.get(num)?.parent;
    return [...(this.#holdersOf.get(num) ?? []), ...ancestorsFrom(parent)];
  }

  addAnnotation(item: PdfValue, holder: number): void {
    if (!(item instanceof PdfRef)) return;
    const holders = this.#holdersOf.get(item.num);
    if (holders) holders.push(holder);
    else this.#holdersOf.set(item.num, [holder]);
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

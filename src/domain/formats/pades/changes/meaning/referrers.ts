import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import type { PdfRef, PdfValue } from "../../../../encodings/pdf/objects.ts";
import { forEachReference, SOURCE_KEY, unseenDependencies } from "../signed-objects.ts";
import { isStructureElement } from "./comparison.ts";
import type { Skeleton } from "./skeleton.ts";

const TRAILER = 0;
const identityOf = ({ num, gen }: PdfRef) => (gen === 0 ? num : `${num} ${gen}`);

/** Which objects refer to which, so that a change is followed back to the rules that must judge it. */
export class Referrers {
  /** The numbers that are referred to, but not defined. */
  readonly awaited = new Set<number>();
  /** Those that an object depends on in a way that no comparison sees. */
  readonly unseen = new Set<number>();
  /** Most objects have one. Nothing is ever taken out: one too many costs only a needless comparison. */
  readonly #owners = new Map<number, number | Set<number>>();
  readonly #references = new Set<number | string>();
  /** Each object that can be reached, and whether from what is drawn. */
  readonly #drawn = new Map<number, boolean>();

  /** Takes in a revision, in which the objects `changed` were written. */
  add(document: PdfDocument, changed: Iterable<number>): this {
    const pending = [...changed].filter((num) => this.#drawn.has(num));
    const link = (owner: number, num: number, drawn: boolean) => {
      const owners = this.#owners.get(num) ?? owner;
      if (typeof owners !== "number") owners.add(owner);
      else this.#owners.set(num, owners === owner ? owner : new Set([owners, owner]));
      const known = this.#drawn.get(num);
      if (known || known === drawn) return;
      this.#drawn.set(num, drawn);
      pending.push(num);
    };
    const follow = (owner: number, value: PdfValue) => {
      const isDrawn = this.#drawn.get(owner) ?? false;
      // An element's parent is compared by its number. Following it would make one new tag touch the whole tree.
      const parent = !isDrawn && isStructureElement(value) ? value.get("P") : undefined;
      const visit = (ref: PdfRef, _key: string, drawn: boolean) => {
        this.#references.add(identityOf(ref));
        link(ref === parent ? TRAILER : owner, ref.num, drawn);
      };
      forEachReference(value, visit, "", isDrawn);
    };
    for (const [key, value] of document.xref.trailer) if (key !== SOURCE_KEY) follow(TRAILER, value);
    for (let num = pending.pop(); num !== undefined; num = pending.pop()) {
      if (document.xref.entry(num).type === "free") this.awaited.add(num);
      follow(num, document.object(num));
      for (const other of unseenDependencies(document, num)) {
        this.unseen.add(other);
        link(TRAILER, other, true);
      }
    }
    return this;
  }

  reached(): Iterable<number> {
    return this.#drawn.keys();
  }

  /** Whether a revision that was taken in has this very reference. */
  knows(ref: PdfRef): boolean {
    return this.#references.has(identityOf(ref));
  }

  /** The objects from which a changed one can be reached. A link to a page, field or annotation is no way there. */
  touchedBy(changed: Iterable<number>, skeleton: Skeleton): Set<number> {
    const touched = new Set(changed);
    for (const num of touched) {
      if (skeleton.has(num)) for (const judge of skeleton.judgesOf(num)) touched.add(judge);
      if (skeleton.has(num) && !this.#drawn.get(num)) continue;
      const owners = this.#owners.get(num) ?? [];
      for (const owner of typeof owners === "number" ? [owners] : owners)
        if (owner !== TRAILER) touched.add(owner);
    }
    return touched;
  }
}

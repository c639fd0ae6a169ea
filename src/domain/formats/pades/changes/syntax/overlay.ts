import type { PdfDict } from "../../../../encodings/pdf/objects.ts";
import { INHERITED_KEYS, type Xref } from "../../../../encodings/pdf/xref.ts";
import type { XrefEntry } from "../../../../encodings/pdf/xref-section.ts";

interface Version {
  readonly update: number;
  readonly entry: XrefEntry;
}

/** A revision's cross-reference data with updates laid over it. A look-up costs the same after any number. */
export class Overlay {
  readonly #origin: Xref;
  readonly #versions = new Map<number, Version[]>();
  #latest: Xref;

  constructor(origin: Xref) {
    this.#origin = origin;
    this.#latest = origin;
  }

  /** The data as of one more update. What was returned before stays as it was. */
  add(entries: ReadonlyMap<number, XrefEntry>, own: PdfDict): Xref {
    const [origin, versions, older] = [this.#origin, this.#versions, this.#latest];
    const update = older.revisions + 1;
    let { size } = older;
    for (const [num, entry] of entries) {
      const known = versions.get(num);
      if (known) known.push({ update, entry });
      else versions.set(num, [{ update, entry }]);
      size = Math.max(size, num + 1);
    }

    const inherited = [...older.trailer].filter(([key]) => INHERITED_KEYS.includes(key));
    this.#latest = {
      trailer: new Map([...inherited, ...own]),
      head: origin.head,
      size,
      revisions: update,
      entry: (num) => versions.get(num)?.findLast((one) => one.update <= update)?.entry ?? origin.entry(num),
      isListedTwice: (num) =>
        (versions.get(num)?.[0]?.update ?? Infinity) > update && !!origin.isListedTwice?.(num),
      numbers: () => [...origin.numbers(), ...versions.keys()],
      rewind: () => undefined,
    };
    return this.#latest;
  }
}

import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import { type PdfDict, PdfRef, PdfStream, type PdfValue } from "../../../../encodings/pdf/objects.ts";
import { forEachReference, isSound, unseenDependencies } from "../signed-objects.ts";
import type { Slot } from "./slot.ts";

/** The keys under which the standard lets one object point at a field or an annotation. */
const LINK_KEYS = new Set([
  "Annots",
  "Fields",
  "CO",
  "Obj",
  "IRT",
  "Popup",
  "AN",
  "TA",
  "T",
  "Annotation",
  "Data",
]);
/** Tables whose keys are the author's own names, so that any new key in them may mean something. */
const TABLE_KEYS = new Set(["Dests", "RoleMap", "ClassMap"]);

/** How an object is reached. Each includes what the one before implies. */
const Reach = { link: 0, plain: 1, drawn: 2 } as const;
type Reach = (typeof Reach)[keyof typeof Reach];

/**
 * What the signed revision uses each of its objects for. The few that may change are each put in a slot. All
 * that can be reached in any other way is frozen, so an object that doubles as something else cannot change.
 */
export class Survey {
  readonly signed: PdfDocument;
  readonly slots = new Map<number, Slot>();
  /** Among them the numbers that are referred to, but not defined. */
  readonly frozen = new Map<number, Reach>();
  readonly #pending: [num: number, key: string, reach: Reach][] = [];

  constructor(signed: PdfDocument) {
    this.signed = signed;
  }

  /** Puts the object that `value` names in a slot. Returns its value, unless that must be frozen. */
  hold(value: PdfValue | undefined, slot: Slot): PdfValue | undefined {
    if (!(value instanceof PdfRef)) return value;
    const { num } = value;
    if (this.slots.get(num) === slot) return undefined;
    if (this.slots.has(num) || !isSound(this.signed, value)) {
      this.#pending.push([num, "", Reach.drawn]);
      return undefined;
    }
    this.slots.set(num, slot);
    this.#freezeUnseen(num);
    return this.signed.object(num);
  }

  /** The same for a dictionary. All in it is frozen, except under `keys`, which the caller must see to. */
  holdDictionary(
    value: PdfValue | undefined,
    slot: Slot,
    keys: readonly string[],
    drawn = false,
  ): PdfDict | undefined {
    const held = this.hold(value, slot);
    if (!(held instanceof Map)) return void this.freeze(held, "", drawn);
    for (const [key, item] of held) if (!keys.includes(key)) this.freeze(item, key, drawn);
    return held;
  }

  freeze(value: PdfValue | undefined, key: string, drawn = false): void {
    forEachReference(value, this.#reach, key, drawn);
  }

  readonly #reach = ({ num }: PdfRef, key: string, drawn: boolean) => {
    this.#pending.push([num, key, drawn ? Reach.drawn : LINK_KEYS.has(key) ? Reach.link : Reach.plain]);
  };

  #freezeUnseen(num: number): void {
    for (const other of unseenDependencies(this.signed, num)) this.#pending.push([other, "", Reach.drawn]);
  }

  /** The lowest number past `size` that a page or its annotations refer to. */
  firstOutOfRange(size: number): number {
    let first = Infinity;
    for (const [num, reach] of this.frozen)
      if (num >= size && reach !== Reach.plain) first = Math.min(first, num);
    return first;
  }

  /** Follows all that was frozen. The slots must be known by now. */
  finish(): this {
    for (let next = this.#pending.pop(); next; next = this.#pending.pop()) {
      const [num, key, reach] = next;
      const known = this.frozen.get(num) ?? -1;
      const links = this.slots.get(num)?.links;
      const isLink =
        links === "any" ? reach < Reach.drawn && !TABLE_KEYS.has(key) : links && reach === Reach.link;
      if (isLink || known >= reach) continue;
      this.frozen.set(num, reach);
      if (known < 0) this.#freezeUnseen(num);
      const value = this.signed.object(num);
      // An array, or a further reference, passes its key on to what it holds.
      this.freeze(
        value,
        value instanceof Map || value instanceof PdfStream ? "" : key,
        reach === Reach.drawn,
      );
    }
    return this;
  }
}

import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import { formOf } from "../../../../encodings/pdf/fields.ts";
import { PdfRef, type PdfValue } from "../../../../encodings/pdf/objects.ts";

import { demand, type Finding } from "../finding.ts";
import { forEachReference, isSound, leadsNowhere, repairTest } from "../signed-objects.ts";
import { isStreamOf } from "../syntax/streams.ts";
import type { Update } from "../syntax/updates.ts";
import { judgeLeftover } from "./leftovers.ts";
import { type Outline, outlineOf } from "./outline.ts";
import { anything } from "./shapes.ts";
import type { Scrutiny, Slot } from "./slot.ts";
import { isCopy } from "./tokens.ts";
import { judgeTrailer, STORAGE } from "./trailer.ts";

/** What `admit` lets in: the fonts and images of a new appearance, or the parts of a new annotation. */
const ADMITTED: Slot = { name: "a part of an appearance", shape: anything, fixed: true };

/**
 * Judges the updates that no signature covers. Each object in one must be a copy of the signed one, or have the
 * exact shape of its slot. All is compared with the signed revision, which is surveyed once.
 */
export class UnsignedUpdates implements Scrutiny {
  readonly signed: PdfDocument;
  now: PdfDocument;
  readonly #outline: Outline;
  readonly #slots: Map<number, Slot>;
  readonly #borrowed = new Map<Slot, Map<number, number>>();
  readonly #survivesRepair: (num: number) => boolean;
  #isRepairable: boolean | undefined;
  #objects = 0;
  #findings: Finding[] = [];
  #later: (() => void)[] = [];
  #admitted: PdfValue[] = [];

  constructor(signed: PdfDocument) {
    this.signed = this.now = signed;
    this.#outline = outlineOf(signed);
    this.#slots = this.#outline.survey.slots;
    this.#survivesRepair = repairTest(signed);
  }

  /** Throws a `Misfit` at the first thing that fits no shape. */
  judge({ before, after, trailer, defined, storage, freed, changesKind, irregularities }: Update): Finding[] {
    demand(irregularities.length === 0, irregularities[0] ?? "");
    demand(freed.length === 0, `object ${freed[0]} was freed`);
    if (changesKind) this.#demandRepairable();
    this.now = after;
    this.#findings = [];
    this.#objects += defined.length + storage.length;
    const redefined = defined.filter((num) => this.#slots.has(num) || !this.#isNew(num));
    for (const num of [...defined, ...storage]) {
      const wasAwaited = this.#isNew(num) && this.#outline.survey.frozen.has(num);
      demand(!wasAwaited, `object ${num} was defined after the signed revision referred to it`);
    }
    for (const num of storage) {
      demand(this.#isNew(num) && !this.#slots.has(num), `object ${num} was replaced`);
      // Poppler finds no packed object in a file that it has to repair.
      demand(
        this.signed.xref.head || !isStreamOf(after.object(num), "ObjStm"),
        "an update packs objects into a damaged file",
      );
      // One that does not list itself has no number to keep.
      if (after.offsetOf(num) >= 0)
        demand(this.fill(after.refTo(num), STORAGE), `object ${num} is out of shape`);
    }
    judgeTrailer(trailer, this.#outline.info, this.#objects, this);
    demand(
      (trailer.get("Size") as number) < this.#outline.sizeLimit,
      "an update moves what a reference past the last object leads to",
    );
    for (const num of redefined) this.#judgeRedefinition(before, num);
    for (let check = this.#later.shift(); check; check = this.#later.shift()) check();
    this.#followAdmitted();
    for (const num of defined) if (this.#isNew(num) && !this.#slots.has(num)) this.#judgeLeftover(num);
    return this.#findings;
  }

  /** After the last update. Going back to the signed form would drop the fields that were added. */
  finish(): void {
    const count = (document: PdfDocument) => document.array(formOf(document)?.get("Fields")).length;
    demand(
      count(this.now) === count(this.signed) + this.#outline.added.pages.size,
      "a new field was removed",
    );
  }

  fill(value: PdfValue, slot: Slot): boolean {
    if (!(value instanceof PdfRef)) return slot.shape(value, this);
    const { num } = value;
    this.#demandSound(value);
    const held = this.#slots.get(num);
    // Its shape is checked whenever it is written.
    if (held === slot) return true;
    if (held || !this.#isNew(num)) return slot.borrows === true && this.#borrow(num, slot);
    this.#slots.set(num, slot);
    return slot.shape(this.now.object(num), this);
  }

  admit(value: PdfValue): true {
    this.#admitted.push(value);
    return true;
  }

  note(finding: Finding): true {
    if (this.#findings.at(-1) !== finding) this.#findings.push(finding);
    return true;
  }

  later(check: () => void): true {
    this.#later.push(check);
    return true;
  }

  #isNew(num: number): boolean {
    return this.signed.xref.entry(num).type === "free";
  }

  #demandSound(ref: PdfRef): void {
    demand(isSound(this.now, ref), leadsNowhere(ref));
  }

  /** A borrowed object must not change shape later, so it is one that cannot change or is of the same kind. */
  #borrow(num: number, slot: Slot): boolean {
    const held = this.#outline.survey.frozen.has(num) ? undefined : this.#slots.get(num);
    if (held && !held.fixed && !held.borrows) return false;
    const checked = this.#borrowed.get(slot) ?? new Map<number, number>();
    if (checked.get(num) === this.now.offsetOf(num)) return true;
    this.#borrowed.set(slot, checked.set(num, this.now.offsetOf(num)));
    return slot.shape(this.now.object(num), this);
  }

  #judgeRedefinition(before: PdfDocument, num: number): void {
    const { signed, now } = this;
    const slot = this.#slots.get(num);
    const changed = `${slot?.name ?? `object ${num}`} was changed`;
    const isNew = this.#isNew(num);
    demand(now.refTo(num).gen === before.refTo(num).gen, changed);
    if (!isNew) this.#demandFirm(num, slot);
    if ((!isNew || slot?.fixed) && isCopy(isNew ? before : signed, now, num)) return;
    const isShared = slot && this.#outline.survey.frozen.has(num);
    demand(!isShared, `${changed}, and it serves a second purpose`);
    demand(slot && !slot.fixed && slot.shape(now.object(num), this), changed);
  }

  /** Writing an object again settles which of two readings holds, and for some viewer that is a change. */
  #demandFirm(num: number, slot: Slot | undefined): void {
    const { signed } = this;
    const old = signed.object(num);
    const encryption = signed.xref.trailer.get("Encrypt");
    const isStorage =
      isStreamOf(old, "ObjStm") ||
      isStreamOf(old, "XRef") ||
      (encryption instanceof PdfRef && encryption.num === num);
    demand(!isStorage, `object ${num} was replaced`);
    // Nothing is drawn from the document's properties, which some writers give twice.
    if (slot === this.#outline.info && !this.#outline.survey.frozen.has(num)) return;
    demand(
      !signed.isAmbiguous(num) && this.#survivesRepair(num),
      `object ${num} was rewritten, and could be read in two ways`,
    );
  }

  #demandRepairable(): void {
    const { signed } = this;
    const { frozen } = this.#outline.survey;
    this.#isRepairable ??=
      !signed.file.cipher &&
      [...frozen.keys(), ...this.#slots.keys()].every((num) =>
        !this.#isNew(num) ? this.#survivesRepair(num) : !frozen.has(num),
      );
    demand(
      this.#isRepairable,
      "an update changes the kind of cross-reference data, and a repair would change the file",
    );
  }

  #followAdmitted(): void {
    for (let value = this.#admitted.pop(); value !== undefined; value = this.#admitted.pop()) {
      forEachReference(value, (ref) => {
        this.#demandSound(ref);
        if (this.#isNew(ref.num) && !this.#slots.has(ref.num)) this.fill(ref, ADMITTED);
      });
    }
  }

  #judgeLeftover(num: number): void {
    const value = this.now.object(num);
    forEachReference(value, (ref) => this.#demandSound(ref));
    const finding = judgeLeftover(num, value);
    if (finding) this.note(finding);
  }
}

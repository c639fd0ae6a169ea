import { concat, latin1 } from "../../basics/bytes/bytes.ts";
import type { PdfDocument } from "./document.ts";
import { dict, isIndex, malformed, type PdfDict, PdfRef, PdfString, type PdfValue } from "./objects.ts";
import { serialize } from "./serialize.ts";
import { MOST_OBJECTS, type XrefEntry } from "./xref-section.ts";
import { xrefStream, xrefTable } from "./xref-writer.ts";

interface Pending {
  readonly ref: PdfRef;
  readonly value: PdfValue;
  readonly data?: Uint8Array;
  /** Text that goes, as it is, at the start of the dictionary. */
  readonly verbatim?: Uint8Array;
}

export interface WrittenUpdate {
  readonly bytes: Uint8Array;
  /** Where in `bytes` the verbatim text starts. */
  readonly verbatimAt: number;
}

/** An incremental update (ISO 32000-2 §7.5.6): new and changed objects, to be appended to the file. */
export class PdfUpdate {
  readonly document: PdfDocument;
  readonly #objects = new Map<number, Pending>();
  readonly #own = new Set<PdfValue>();
  /** From a dictionary of the document to the copy that is being changed. */
  readonly #copies = new Map<PdfDict, PdfDict>();
  #next: number;

  constructor(document: PdfDocument) {
    this.document = document;
    const stated = document.xref.trailer.get("Size");
    this.#next = Math.max(document.xref.size, isIndex(stated) && stated < MOST_OBJECTS / 2 ? stated : 0);
  }

  add(value: PdfValue, extra: Pick<Pending, "data" | "verbatim"> = {}): PdfRef {
    if (this.#next + 1 >= MOST_OBJECTS) throw malformed("too_many_objects", "it has no object numbers left");
    const ref = new PdfRef(this.#next++, 0);
    this.#objects.set(ref.num, { ref, value, ...extra });
    this.#own.add(value);
    return ref;
  }

  /** Leaves the numbers up to `num` unused. */
  passOver(num: number): void {
    this.#next = Math.max(this.#next, num + 1);
  }

  addStream(entries: Record<string, PdfValue | undefined>, data: Uint8Array): PdfRef {
    return this.add(dict(entries), { data });
  }

  /** A copy of an indirect dictionary, which the update will hold with whatever is changed in it. */
  edit(ref: PdfValue | undefined): PdfDict {
    const current = this.#current(ref);
    if (!(ref instanceof PdfRef && current instanceof Map)) {
      throw malformed("object_not_indirect", "a page, field or catalog is not an object of its own");
    }
    if (this.#own.has(current)) return current;
    const copy = this.#replace(ref, new Map(current));
    this.#copies.set(current, copy);
    return copy;
  }

  editCatalog(): PdfDict {
    return this.edit(this.document.xref.trailer.get("Root"));
  }

  /** The dictionary under `key`, to be changed. Its owner is rewritten only if that holds it directly. */
  editChild(owner: PdfDict, editOwner: () => PdfDict, key: string): PdfDict {
    const held = (this.#copies.get(owner) ?? owner).get(key);
    const current = this.#current(held);
    if (current instanceof Map && this.#own.has(current)) return current;
    if (held instanceof PdfRef && current instanceof Map) return this.edit(held);
    const child: PdfDict = new Map(current instanceof Map ? current : []);
    this.#own.add(child);
    editOwner().set(key, current instanceof Map ? child : this.add(child));
    return child;
  }

  /** Adds to the array under `key`. An empty array is left alone, as writers share one among pages. */
  append(owner: PdfDict, editOwner: () => PdfDict, key: string, items: readonly PdfValue[]): void {
    const held = (this.#copies.get(owner) ?? owner).get(key);
    const current = this.#current(held);
    const old = Array.isArray(current) ? current : [];
    if (held instanceof PdfRef && old.length > 0) this.#replace(held, [...old, ...items]);
    else editOwner().set(key, [...old, ...items]);
  }

  #current(value: PdfValue | undefined): PdfValue {
    return (value instanceof PdfRef && this.#objects.get(value.num)?.value) || this.document.resolve(value);
  }

  #replace<T extends PdfValue>({ num }: PdfRef, value: T): T {
    this.#objects.set(num, { ref: this.document.refTo(num), value });
    this.#own.add(value);
    return value;
  }

  /** `fileId` becomes the changing half of the file's identifier (§14.4). */
  write(fileId: Uint8Array): WrittenUpdate {
    const { source, xref, base } = this.document;
    const parts: Uint8Array[] = [];
    const entries = new Map<number, XrefEntry>();
    // The file may end in %%EOF with no line end, and a comment would swallow what follows.
    let text = "\n";
    let flushed = 0;
    let verbatimAt = -1;
    const push = (bytes: Uint8Array) => {
      parts.push(latin1(text), bytes);
      flushed += text.length + bytes.length;
      text = "";
    };
    const offset = () => source.size + flushed + text.length - base;

    for (const pending of this.#objects.values()) {
      const { ref, verbatim } = pending;
      const { body, data } = this.#encode(pending);
      entries.set(ref.num, { type: "plain", offset: offset(), gen: ref.gen });
      text += `${ref.num} ${ref.gen} obj\n`;
      if (verbatim) {
        text += "<<";
        verbatimAt = flushed + text.length;
        push(verbatim);
      }
      text += verbatim ? body.slice(2) : body;
      if (data) {
        text += "\nstream\n";
        push(data);
        text += "\nendstream";
      }
      text += "\nendobj\n";
    }
    if (!xref.head) this.#relist(entries);
    const packed = xref.head ? xref.head.kind === "stream" : [...entries.values()].some(isPacked);
    push((packed ? xrefStream : xrefTable)(entries, this.#trailer(fileId), this.#next, offset()));
    return { bytes: concat(parts), verbatimAt };
  }

  #encode({ ref, value, data: plain }: Pending): { body: string; data: Uint8Array | undefined } {
    const { cipher } = this.document.file;
    let data = plain;
    if (plain && value instanceof Map) {
      data = cipher?.encrypt(plain, ref, value) ?? plain;
      value.set("Length", data.length);
    }
    return { body: serialize(value, cipher && ((bytes) => cipher.encrypt(bytes, ref))), data };
  }

  /** After a repair the update lists every object and has no /Prev, so that readers need no repair. */
  #relist(entries: Map<number, XrefEntry>): void {
    const { xref, base } = this.document;
    for (const num of xref.numbers()) {
      const entry = xref.entry(num);
      if (entries.has(num)) continue;
      entries.set(num, entry.type === "plain" ? { ...entry, offset: entry.offset - base } : entry);
    }
    entries.set(0, { type: "free" });
  }

  #trailer(fileId: Uint8Array): PdfDict {
    const { document } = this;
    const { trailer, head } = document.xref;
    const [permanent] = document.array(trailer.get("ID"));
    const fresh = new PdfString(fileId);
    // An encrypted file's key depends on the permanent half, even where that is missing.
    const first = permanent ?? (document.file.cipher ? new PdfString(new Uint8Array(0)) : fresh);
    return dict({
      Root: trailer.get("Root"),
      Info: trailer.get("Info"),
      Encrypt: trailer.get("Encrypt"),
      ID: [first, fresh],
      Prev: head && head.offset - document.base,
    });
  }
}

const isPacked = (entry: XrefEntry) => entry.type === "packed";

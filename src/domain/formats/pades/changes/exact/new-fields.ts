// Signature fields that an update adds. Anybody can add a document timestamp, so it must show and do nothing.
import { fromLatin1 } from "../../../../basics/bytes/bytes.ts";
import {
  identical,
  isIndex,
  type PdfDict,
  PdfRef,
  PdfStream,
  PdfString,
  type PdfValue,
} from "../../../../encodings/pdf/objects.ts";
import { quoted } from "../../../../encodings/pdf/text.ts";
import { isTimestampValue } from "../../locate.ts";
import { demand } from "../finding.ts";
import { isSound, leadsNowhere } from "../signed-objects.ts";
import {
  anything,
  dictionary,
  emptyDictionary,
  inert,
  inSlot,
  integer,
  type Keys,
  named,
  numbersOf,
  stream,
  text,
} from "./shapes.ts";
import type { Scrutiny, Shape, Slot } from "./slot.ts";

const NAME = "a document timestamp";
const fixed = (shape: Shape): Slot => ({ name: NAME, shape, fixed: true });
const LONGEST_BLANK = 256;

const hasNoArea = (box: PdfValue | undefined): boolean =>
  numbersOf(box, 4)?.every((edge) => edge === 0) ?? false;

/** Empty, or only Acrobat's comment `% DSBlank`. */
export function paintsNothing(value: PdfValue, { now }: Scrutiny): boolean {
  if (!(value instanceof PdfStream) || now.streamEnd(value) - value.start > LONGEST_BLANK) return false;
  return /^\s*(?:% ?DSBlank\s*)?$/.test(fromLatin1(now.data(value) as Uint8Array));
}

const NO_RESOURCES = fixed(dictionary(NAME, { ProcSet: inert }));
export const BLANK_KEYS: Keys = {
  Type: named("XObject"),
  Subtype: named("Form"),
  FormType: integer,
  BBox: (value) => numbersOf(value, 4) !== undefined,
  Matrix: (value) => numbersOf(value, 6) !== undefined,
  Resources: inSlot(NO_RESOURCES),
};
const blankStream = stream(NAME, BLANK_KEYS);
const BLANK = fixed((value, on) => blankStream(value, on) && paintsNothing(value, on));
const APPEARANCES = fixed(dictionary(NAME, { N: inSlot(BLANK) }));

/** ISO 32000-2 §12.8.5. Some writers give it the type of a signature, or a signer's statements. */
const timestampValue = dictionary(
  NAME,
  {
    Type: named("DocTimeStamp", "Sig"),
    Filter: (value) => typeof value === "string",
    SubFilter: named("ETSI.RFC3161"),
    ByteRange: (value) => Array.isArray(value) && value.length === 4 && value.every(isIndex),
    Contents: (value) => value instanceof PdfString,
    V: integer,
    Prop_Build: inSlot(fixed(inert)),
    ...Object.fromEntries(["M", "Name", "Reason", "Location", "ContactInfo"].map((key) => [key, text])),
  },
  ["SubFilter", "ByteRange", "Contents"],
);

export const WIDGET_KEYS: Keys = {
  Type: named("Annot"),
  Subtype: named("Widget"),
  FT: named("Sig"),
  T: text,
  TU: text,
  F: integer,
  Ff: integer,
  Rect: hasNoArea,
  P: (value, on) =>
    value instanceof PdfRef && isSound(on.signed, value) && on.signed.dict(value)?.has("Parent") === true,
  AP: inSlot(APPEARANCES),
  // iText and Acrobat write these on every widget.
  DR: emptyDictionary,
  MK: emptyDictionary,
  H: named("N"),
};
const REQUIRED = ["Subtype", "FT", "T", "Rect"];

/** What a viewer goes by when it merges fields of the same name. */
const rootName = (name: string): string => (name.split(".")[0] as string).replace(/\p{C}/gu, "").trim();

export class NewFields {
  /** Each new field, and the page that it was put on. */
  readonly pages = new Map<number, number | undefined>();
  readonly #names: Set<string>;

  /** `names` are those of the signed revision's fields and widgets. */
  constructor(names: Iterable<string>) {
    this.#names = new Set(Array.from(names, rootName));
  }

  /** An item that was appended to the form's /Fields. */
  add(item: PdfValue, on: Scrutiny): void {
    demand(item instanceof PdfRef, "a field was added that is no object of its own");
    demand(isSound(on.now, item), leadsNowhere(item));
    if (this.pages.has(item.num)) return;
    const shape: Shape = (value) => value instanceof Map && this.#judge(value, on);
    demand(on.fill(item, { name: "a new field", shape, fixed: true }), "a field was added");
    this.pages.set(item.num, undefined);
  }

  #judge(field: PdfDict, on: Scrutiny): boolean {
    const { now } = on;
    const name = (text(field.get("T") ?? null, on) && now.text(field.get("T"))) || "";
    const added = `the field ${quoted(name)} was added`;
    const isFresh = name !== "" && rootName(name) === name.trim() && !this.#names.has(rootName(name));
    const isOneWidget = field.get("FT") === "Sig" && field.get("Subtype") === "Widget" && !field.has("Kids");
    demand(isFresh && isOneWidget && !field.has("Parent"), added);
    demand(!field.has("A") && !field.has("AA"), `the new field ${quoted(name)} runs an action`);
    this.#names.add(rootName(name));
    const value = now.dict(field.get("V"));
    if (!hasNoArea(field.get("Rect"))) {
      // With no signer to answer for it, a new box on a page is no more than an annotation.
      return on.admit(field) && on.note({ level: "annotations", what: `${added}, with a box on the page` });
    }
    if (!value || !isTimestampValue(now, value)) {
      dictionary(
        `the field ${quoted(name)}`,
        { ...WIDGET_KEYS, V: anything, Lock: anything, SV: anything },
        REQUIRED,
      )(field, on);
      return on.note({ level: "form-filling", what: `the signature field ${quoted(name)} was added` });
    }
    dictionary(NAME, { ...WIDGET_KEYS, V: inSlot(fixed(timestampValue)) }, REQUIRED)(field, on);
    return on.note({ level: "validation-data", what: `the document timestamp ${quoted(name)} was added` });
  }

  /** An item that was appended to the /Annots of `page`. False if it is no new field. */
  place(item: PdfRef, page: PdfRef, on: Scrutiny): boolean {
    if (!this.pages.has(item.num)) return false;
    const stated = on.now.dict(item)?.get("P");
    const isOwnPage =
      (this.pages.get(item.num) ?? page.num) === page.num && (!stated || identical(stated, page));
    demand(
      isOwnPage && on.now.refTo(item.num).gen === item.gen,
      "a new field is on another page than its own",
    );
    this.pages.set(item.num, page.num);
    return true;
  }
}

import { EMPTY } from "../../basics/bytes/bytes.ts";
import { type FormNode, formOf } from "../../encodings/pdf/fields.ts";
import { dict, type PdfDict, PdfRef } from "../../encodings/pdf/objects.ts";
import { firstPage, hasArea, type Page, type Rectangle } from "../../encodings/pdf/pages.ts";
import { textString } from "../../encodings/pdf/text.ts";
import type { PdfUpdate } from "../../encodings/pdf/update.ts";
import { tagWidget } from "./tagging.ts";

/** ISO 32000-2 §12.5.3. PDF/A requires Print and forbids the flags that hide. */
const PRINT = 4;
const LOCKED = 128;
const HIDING = 1 | 2 | 32 | 256;
/** SignaturesExist and AppendOnly (§12.7.3). */
const SIGNATURE_FLAGS = 3;

/** Where a new widget goes, and what it shows. */
export interface Placement {
  readonly page: Pick<Page, "ref" | "dict">;
  readonly rectangle: Rectangle;
  readonly appearance: PdfRef;
}

export function freeName(nodes: readonly FormNode[], stem: string): string {
  const taken = new Set(nodes.map(({ name }) => name));
  let count = 1;
  while (taken.has(`${stem}${count}`)) count++;
  return `${stem}${count}`;
}

/** PDF/A wants an appearance on every field, even on one that shows nothing. */
export const blankAppearance = (
  update: PdfUpdate,
  [left, bottom, right, top]: Rectangle = [0, 0, 0, 0],
): PdfRef =>
  update.addStream(
    { Type: "XObject", Subtype: "Form", BBox: [0, 0, right - left, top - bottom], Resources: dict({}) },
    EMPTY,
  );

export function invisiblePlacement(update: PdfUpdate): Placement {
  return { page: firstPage(update.document), rectangle: [0, 0, 0, 0], appearance: blankAppearance(update) };
}

/**
 * pyHanko counts an appearance on a timestamp as a change, and PDF/A asks for none where the box is empty. A
 * page that viewers read differently is left alone, since writing it again would be a change for some.
 */
export function timestampPlacement({ document }: PdfUpdate): Partial<Placement> {
  const page = firstPage(document);
  const parts = [page.ref, page.dict.get("Annots")];
  return parts.some((part) => part instanceof PdfRef && document.isAmbiguous(part.num)) ? {} : { page };
}

export function editForm(update: PdfUpdate): PdfDict {
  return update.editChild(update.document.catalog, () => update.editCatalog(), "AcroForm");
}

export function markSigned(update: PdfUpdate, form?: PdfDict): void {
  const { document } = update;
  const flags = document.number(formOf(document)?.get("SigFlags")) ?? 0;
  if ((flags & SIGNATURE_FLAGS) === SIGNATURE_FLAGS) return;
  (form ?? editForm(update)).set("SigFlags", flags | SIGNATURE_FLAGS);
}

/** Adds a field that is its own widget, and returns it for further entries. With no value, it waits for a signer. */
export function addSignatureField(
  update: PdfUpdate,
  name: string,
  value: PdfRef | undefined,
  placement: Partial<Placement>,
  warn: (message: string) => void,
): PdfDict {
  const { page, rectangle = [0, 0, 0, 0], appearance } = placement;
  const field = dict({
    Type: "Annot",
    Subtype: "Widget",
    FT: "Sig",
    T: textString(name),
    TU: textString(name),
    V: value,
    F: value ? PRINT | LOCKED : PRINT,
    P: page?.ref,
    Rect: rectangle,
    AP: appearance && dict({ N: appearance }),
  });
  const ref = update.add(field);
  if (page) update.append(page.dict, () => update.edit(page.ref), "Annots", [ref]);
  if (page && hasArea(rectangle)) tagWidget(update, ref, page, warn);
  const form = editForm(update);
  update.append(form, () => form, "Fields", [ref]);
  if (value) markSigned(update, form);
  return field;
}

export function showInWidget(update: PdfUpdate, widget: FormNode, appearance: PdfRef): void {
  const edited = update.edit(widget.ref);
  edited.set("AP", dict({ N: appearance }));
  edited.set("F", ((update.document.number(edited.get("F")) ?? 0) & ~HIDING) | PRINT);
  edited.delete("AS");
}

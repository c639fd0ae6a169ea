import { fromLatin1 } from "../../basics/bytes/bytes.ts";
import type { PdfDocument } from "../../encodings/pdf/document.ts";
import { type FormNode, formOf, signatureValue } from "../../encodings/pdf/fields.ts";
import { dict, type PdfValue } from "../../encodings/pdf/objects.ts";
import { unlessDamaged } from "../../encodings/pdf/open.ts";
import type { PdfUpdate } from "../../encodings/pdf/update.ts";
import { editForm, type Placement } from "./signature-field.ts";

/** Print, ReadOnly and Locked (ISO 32000-2 §12.5.3). */
const PRINT_AND_FIXED = 4 | 64 | 128;

function inheritedValue(node: FormNode | undefined): PdfValue | undefined {
  return node && (node.dict.get("V") ?? inheritedValue(node.parent));
}

/** Whether the widget would look the same without being redrawn. In doubt, it would not. */
function isDrawn(document: PdfDocument, node: FormNode): boolean {
  if (node.type === "Sig" || !node.dict.has("Rect")) return true;
  if (node.type === "Btn" || node.dict.has("MK")) return false;
  const value = document.resolve(inheritedValue(node));
  const text = value === null ? "" : document.text(value);
  const appearance = document.dict(node.dict.get("AP"))?.get("N");
  // A widget with no appearance at all is drawn by every viewer, asked or not.
  if (appearance === undefined) return true;
  const drawing = fromLatin1(unlessDamaged(() => document.data(appearance)) ?? new Uint8Array(0));
  return text === "" ? !/[^(]\)\s*Tj/.test(drawing) : text !== undefined && drawing.includes(`(${text})`);
}

/**
 * /NeedAppearances asks viewers to redraw every widget, and some then wipe the stamp. It is withdrawn
 * where no field depends on it. Otherwise the stamp is repeated as an annotation, which is not redrawn,
 * unless that would be a change that an earlier signature does not permit.
 */
export function protectStamps(
  update: PdfUpdate,
  nodes: readonly FormNode[],
  stamps: readonly Placement[],
): void {
  const { document } = update;
  if (stamps.length === 0 || document.resolve(formOf(document)?.get("NeedAppearances")) !== true) return;
  if (nodes.every((node) => isDrawn(document, node))) editForm(update).delete("NeedAppearances");
  else if (!nodes.some((node) => signatureValue(document, node))) {
    for (const { page, rectangle, appearance } of stamps) {
      const twin = dict({
        Type: "Annot",
        Subtype: "Stamp",
        F: PRINT_AND_FIXED,
        Rect: rectangle,
        AP: dict({ N: appearance }),
      });
      update.append(page.dict, () => update.edit(page.ref), "Annots", [update.add(twin)]);
    }
  }
}

import type { ByteSource } from "../../../basics/bytes/source.ts";
import type { FormatContext } from "../../../basics/context.ts";
import { seenBefore } from "../../../basics/sets.ts";
import type { PdfDocument } from "../../../encodings/pdf/document.ts";
import { formNodes, signatureValue } from "../../../encodings/pdf/fields.ts";
import { PdfRef } from "../../../encodings/pdf/objects.ts";
import { withDocument } from "../../../encodings/pdf/open.ts";
import type { Page } from "../../../encodings/pdf/pages.ts";
import { hasArea, PageView, pagesOf, rectangleOf } from "../../../encodings/pdf/pages.ts";
import { isTimestampValue } from "../locate.ts";
import { restrictionsOf } from "../restrictions.ts";
import { signatureFields } from "./find.ts";
import type { PdfField } from "./options.ts";
import { readSeedValues } from "./seed-values.ts";

/** By each annotation's object number. A viewer shows a widget where it is listed, whatever its /P says. */
function pagesOfAnnotations(document: PdfDocument): Map<number, { page: Page; number: number }> {
  const found = new Map<number, { page: Page; number: number }>();
  const lists = new Set<number>();
  let number = 0;
  for (const page of pagesOf(document)) {
    number++;
    const list = page.dict.get("Annots");
    if (list instanceof PdfRef && seenBefore(lists, list.num)) continue;
    for (const item of document.array(list))
      if (item instanceof PdfRef && !found.has(item.num)) found.set(item.num, { page, number });
  }
  return found;
}

function fieldsOf(document: PdfDocument): PdfField[] {
  const nodes = formNodes(document);
  const fields = signatureFields(nodes);
  if (fields.length === 0) return [];
  const places = pagesOfAnnotations(document);
  const widgetsOf = new Map(fields.map((field) => [field, [field]]));
  for (const node of nodes) if (node.parent) widgetsOf.get(node.parent)?.push(node);
  return [...widgetsOf].map(([field, widgets]) => {
    const shown = widgets.flatMap(({ ref, dict: entries }) => {
      const place = ref && places.get(ref.num);
      return place ? { ...place, rectangle: rectangleOf(document, entries.get("Rect")) } : [];
    });
    const place = shown.find(({ rectangle }) => hasArea(rectangle)) ?? shown[0];
    const value = widgets.map((node) => signatureValue(document, node)).find(Boolean);
    return {
      name: field.name,
      page: place?.number ?? null,
      box:
        place && hasArea(place.rectangle) ? new PageView(document, place.page).toView(place.rectangle) : null,
      signed: value !== undefined,
      timestamp: value !== undefined && isTimestampValue(document, value),
      lock: restrictionsOf(document, value, field.dict).locks[0] ?? null,
      seedValues: readSeedValues(document, field),
    };
  });
}

export const listFields = (
  source: ByteSource,
  { password }: { readonly password?: string | undefined },
  context: FormatContext,
): Promise<PdfField[]> => withDocument(source, password, context, fieldsOf);

import { seenBefore } from "../../../../basics/sets.ts";
import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import { formNodes } from "../../../../encodings/pdf/fields.ts";
import { type PdfDict, PdfRef } from "../../../../encodings/pdf/objects.ts";
import { pagesOf } from "../../../../encodings/pdf/pages.ts";
import { demand } from "../finding.ts";
import { FormDefaults } from "../form-defaults.ts";
import { SOURCE_KEY } from "../signed-objects.ts";
import { METADATA, surveyExtensions, surveyInfo, version } from "./bookkeeping.ts";
import { surveyField } from "./fields.ts";
import { surveyForm } from "./form.ts";
import { NewFields } from "./new-fields.ts";
import { annotationsBeside, surveyAnnotation, surveyIcons, surveyPage } from "./pages.ts";
import { amended, inSlot } from "./shapes.ts";
import type { Slot } from "./slot.ts";
import { STORE, surveyStore } from "./store.ts";
import { Survey } from "./survey.ts";

/** A signed revision, with every place in it that an unsigned update may touch. */
export interface Outline {
  readonly survey: Survey;
  readonly info: Slot;
  readonly added: NewFields;
  /** The /Size from which an update would change what is drawn. */
  readonly sizeLimit: number;
}

/** The most objects that a viewer makes for one annotation. */
const MADE_UP = 8;

function surveyCatalog(survey: Survey, parts: Parameters<typeof surveyForm>[2]): void {
  const { catalog, xref } = survey.signed;
  const keys = {
    DSS: inSlot(STORE),
    AcroForm: surveyForm(survey, catalog.get("AcroForm"), parts),
    Extensions: inSlot(surveyExtensions(survey, catalog.get("Extensions"))),
    Metadata: inSlot(METADATA),
    Names: surveyIcons(survey, catalog.get("Names")),
    Version: version(catalog.get("Version")),
  };
  surveyStore(survey, catalog.get("DSS"));
  survey.freeze(survey.hold(catalog.get("Metadata"), METADATA), "Metadata");
  survey.freeze(catalog.get("Version"), "Version");
  const slot: Slot = { name: "the catalog", shape: amended("the catalog", catalog, keys), links: "any" };
  survey.holdDictionary(xref.trailer.get("Root"), slot, Object.keys(keys));
}

export function outlineOf(signed: PdfDocument): Outline {
  const survey = new Survey(signed);
  const fields = formNodes(signed);
  const numbers = new Set(fields.flatMap(({ ref }) => ref?.num ?? []));
  const pages = [...new Map(Array.from(pagesOf(signed), (page) => [page.ref.num, page])).values()];

  const lists = new Set<number>();
  // Pages may share one list. The first of them speaks for it.
  const others = pages.map((page) => {
    const list = page.dict.get("Annots");
    return list instanceof PdfRef && seenBefore(lists, list.num)
      ? []
      : annotationsBeside(signed, page, numbers);
  });
  const annotations = others.flat().flatMap((item): PdfDict | [] => signed.dict(item) ?? []);
  const strayNames = annotations.flatMap(
    (dict) => (dict.get("Subtype") === "Widget" && signed.text(dict.get("T"))) || [],
  );
  const added = new NewFields([...fields.map(({ name }) => name), ...strayNames]);

  surveyCatalog(survey, { fields, added, defaults: new FormDefaults(signed, fields, annotations) });
  for (const field of fields) surveyField(survey, field);
  for (const [i, page] of pages.entries()) {
    surveyPage(survey, page, `page ${i + 1}`, added);
    for (const item of others[i] ?? []) surveyAnnotation(survey, item, `page ${i + 1}`);
  }
  const info = surveyInfo(survey, signed.xref.trailer.get("Info"));
  for (const [key, value] of signed.xref.trailer)
    if (!["Root", "Info", SOURCE_KEY].includes(key)) survey.freeze(value, key);
  survey.finish();

  // Some viewers ignore objects from /Size up, and an update raises it.
  const size = signed.number(signed.xref.trailer.get("Size")) ?? Infinity;
  for (const num of [...survey.slots.keys(), ...survey.frozen.keys()])
    demand(num < size || signed.offsetOf(num) < 0, `the signed revision's trailer leaves out object ${num}`);
  // PDFium and MuPDF number the appearances that they make up from /Size on, where a reference may be waiting.
  const sizeLimit =
    survey.firstOutOfRange(Math.min(size, signed.xref.size)) -
    MADE_UP * (fields.length + annotations.length + 256);
  return { survey, info, added, sizeLimit };
}

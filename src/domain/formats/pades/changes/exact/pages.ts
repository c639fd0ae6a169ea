// A page may gain the widget of a document timestamp. With `allowUnsignedChanges`, its annotations may change.

import { seenBefore } from "../../../../basics/sets.ts";
import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import { type PdfDict, PdfRef, type PdfValue } from "../../../../encodings/pdf/objects.ts";
import type { Page } from "../../../../encodings/pdf/pages.ts";
import { demand, type Finding } from "../finding.ts";
import { isSound } from "../signed-objects.ts";
import { surveyAppearances } from "./appearances.ts";
import type { NewFields } from "./new-fields.ts";
import { amended, anything, appendedTo, grown, isFirm, type Keys, never, noting } from "./shapes.ts";
import type { Scrutiny, Shape, Slot } from "./slot.ts";
import type { Survey } from "./survey.ts";
import { sameTokens } from "./tokens.ts";

const annotated = (page: string, verb: string): Finding => ({
  level: "annotations",
  what: `an annotation on ${page} was ${verb}`,
});

/** An annotation that is no part of the form. */
function isMarkup(value: PdfValue | undefined): value is PdfDict {
  const subtype = value instanceof Map && !value.has("FT") ? value.get("Subtype") : undefined;
  return typeof subtype === "string" && subtype !== "Widget";
}

const markup = (page: string, verb: string): Slot => ({
  name: `an annotation on ${page}`,
  shape: noting(annotated(page, verb), (value, on) => isMarkup(value) && on.admit(value)),
  links: "standard",
});

/** The annotations of a page that are not among the form's fields. */
export const annotationsBeside = (
  signed: PdfDocument,
  { dict }: Page,
  fields: ReadonlySet<number>,
): PdfValue[] =>
  signed.array(dict.get("Annots")).filter((item) => !(item instanceof PdfRef && fields.has(item.num)));

export function surveyAnnotation(survey: Survey, item: PdfValue, page: string): void {
  const old = survey.signed.dict(item);
  // Several pages may list the same one.
  if (!(item instanceof PdfRef) || !old || survey.slots.get(item.num)?.links === "standard") return;
  if (!isMarkup(old)) {
    survey.holdDictionary(item, { name: `a widget on ${page}`, shape: never, links: "standard" }, []);
  } else if (survey.holdDictionary(item, markup(page, "changed"), ["Parent", "AP"])) {
    survey.freeze(old.get("Parent"), "Popup");
    surveyAppearances(survey, old.get("AP"), `an annotation on ${page}`, annotated(page, "changed"));
  }
}

/** Acrobat keeps the icons of its notes in the catalog's /Names. */
export function surveyIcons(survey: Survey, value: PdfValue | undefined): Shape {
  const name = "the document's names";
  const icons = noting({ level: "annotations", what: "annotation icons were added" }, anything);
  const slot = { name, shape: amended(name, survey.signed.dict(value), { AP: icons }) };
  survey.holdDictionary(value, slot, []);
  return grown(value, slot);
}

/** What was added to a list that also lost or reordered annotations. The widgets must stay as they were. */
function editedIn(old: PdfValue, value: PdfValue, label: string, on: Scrutiny): readonly PdfValue[] {
  demand(Array.isArray(old) && Array.isArray(value), `${label} was altered ("Annots")`);
  const numbers = new Set(old.flatMap((item) => (item instanceof PdfRef ? item.num : [])));
  const isOld = (item: PdfValue) => !(item instanceof PdfRef) || numbers.has(item.num);
  const isFixed = (item: PdfValue) =>
    !(item instanceof PdfRef && isSound(on.signed, item) && isMarkup(on.signed.dict(item)));
  demand(
    sameTokens(old.filter(isFixed), value.filter(isOld).filter(isFixed)),
    `a field was moved or taken off ${label}`,
  );
  on.note(annotated(label, "removed or moved"));
  return value.filter((item) => !isOld(item));
}

/** SecCommerce's signer copies a page's resources to a new number as it adds its widget. */
function copiedResources(old: PdfValue | undefined, page: PdfRef, added: NewFields): Shape {
  const copy: Slot = {
    name: "a page's resources",
    shape: (now, on) => sameTokens(on.signed.dict(old), now),
    fixed: true,
  };
  const gainsWidget = () =>
    demand([...added.pages.values()].includes(page.num), "a page's resources were replaced");
  return (value, on) =>
    old instanceof PdfRef &&
    value instanceof PdfRef &&
    isFirm(old, on) &&
    on.fill(value, copy) &&
    on.later(() => on.later(gainsWidget));
}

const lists = new WeakSet<Slot>();

export function surveyPage(
  survey: Survey,
  { ref, dict, lineage }: Page,
  label: string,
  added: NewFields,
): void {
  const old = survey.signed.resolve(dict.get("Annots"));
  let fresh: Slot | undefined;
  const judgeList = (value: PdfValue, on: Scrutiny) => {
    const seen = new Set<number>();
    for (const item of appendedTo(old, value) ?? editedIn(old, value, label, on)) {
      demand(item instanceof PdfRef && !seenBefore(seen, item.num), `${label} was altered ("Annots")`);
      fresh ??= markup(label, "added");
      demand(
        added.place(item, ref, on) || on.fill(item, fresh),
        `something was put on ${label} that is no annotation`,
      );
    }
  };
  // The form says first which objects are new fields.
  const list: Slot = {
    name: `the annotations of ${label}`,
    shape: (value, on) => on.later(() => judgeList(value, on)),
  };
  let keys: Keys | undefined;
  const shape: Shape = (value, on) => {
    // pdf.js lets a page inherit its annotations, which a list of its own would hide.
    const inherits = !dict.has("Annots") && lineage.some((node) => node.has("Annots"));
    keys ??= {
      Annots: inherits ? never : grown(dict.get("Annots"), list),
      Resources: copiedResources(dict.get("Resources"), ref, added),
    };
    return amended(label, dict, keys)(value, on);
  };
  const held = dict.get("Annots");
  // Pages may share one list. The first of them speaks for it.
  const isShared =
    held instanceof PdfRef && lists.has(survey.slots.get(held.num) as Slot) && isSound(survey.signed, held);
  lists.add(list);
  if (survey.holdDictionary(ref, { name: label, shape, links: "any" }, ["Annots"]) && !isShared)
    survey.freeze(survey.hold(held, list), "Annots");
}

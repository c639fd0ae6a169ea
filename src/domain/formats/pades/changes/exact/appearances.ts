import { PdfStream, type PdfValue } from "../../../../encodings/pdf/objects.ts";
import type { Finding } from "../finding.ts";
import { paintsNothing } from "./new-fields.ts";
import { dictionary, noting, numbersOf } from "./shapes.ts";
import type { Shape, Slot } from "./slot.ts";
import type { Survey } from "./survey.ts";

const isModest = (number: number) => Math.abs(number) >= 0.01 && Math.abs(number) <= 100_000;

/**
 * A form that is fitted into its annotation's box (ISO 32000-2 §12.5.5). Without a usable /BBox and /Matrix,
 * PDFium draws it unclipped, anywhere on the page.
 */
const confined: Shape = (value, on) => {
  if (!(value instanceof PdfStream)) return false;
  const { dict } = value;
  const [left = 0, bottom = 0, right = 0, top = 0] = numbersOf(dict.get("BBox"), 4) ?? [];
  const [a = 0, b = 0, c = 0, d = 0, ...shift] = numbersOf(dict.get("Matrix") ?? [1, 0, 0, 1, 0, 0], 6) ?? [];
  const isUpright =
    (b === 0 && c === 0 && isModest(a) && isModest(d)) || (a === 0 && d === 0 && isModest(b) && isModest(c));
  const isNear = [left, bottom, ...shift].every((number) => Math.abs(number) <= 100_000);
  const fits = isUpright && isNear && isModest(right - left) && isModest(top - bottom);
  return (dict.get("Subtype") ?? "Form") === "Form" && (fits || paintsNothing(value, on)) && on.admit(value);
};

/** The slot of one widget's or annotation's /AP. A change to any part of it counts as `change`. */
export function surveyAppearances(
  survey: Survey,
  value: PdfValue | undefined,
  name: string,
  change: Finding,
): Slot {
  const slot = (shape: Shape): Slot => ({ name, shape: noting(change, shape), borrows: true });
  const form = slot(confined);
  const states = slot(
    (item, on) => item instanceof Map && [...item.values()].every((one) => on.fill(one, form)),
  );
  const formOrStates: Shape = (item, on) =>
    on.fill(item, on.now.resolve(item) instanceof Map ? states : form);
  const all = slot(dictionary(name, { N: formOrStates, R: formOrStates, D: formOrStates }));

  const holdForm = (item: PdfValue) => survey.freeze(survey.hold(item, form), "", true);
  const held = survey.holdDictionary(value, all, ["N", "R", "D"], true);
  for (const item of ["N", "R", "D"].flatMap((key) => (held?.has(key) ? [held.get(key) ?? null] : []))) {
    const keys = survey.signed.dict(item)?.keys();
    if (keys)
      for (const one of survey.holdDictionary(item, states, [...keys], true)?.values() ?? []) holdForm(one);
    else holdForm(item);
  }
  return all;
}

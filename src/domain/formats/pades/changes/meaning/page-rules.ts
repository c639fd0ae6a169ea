import { seenBefore } from "../../../../basics/sets.ts";
import { type FormNode, signatureValue } from "../../../../encodings/pdf/fields.ts";
import { type PdfDict, PdfRef, type PdfValue } from "../../../../encodings/pdf/objects.ts";
import { quoted } from "../../../../encodings/pdf/text.ts";
import { type Finding, filling, forbidden } from "../finding.ts";
import type { Comparison } from "./comparison.ts";
import { listChanges } from "./lists.ts";
import { holderOf, type Key, type Skeleton } from "./skeleton.ts";

/** Besides /Annots, what tools set as they add a widget: the focus order, and iText's mark. */
const UNSEEN = ["Annots", "Tabs", "ITXT"];

/** What the rules found in a revision, for the skeleton to take in once all have run. */
export interface Found {
  readonly fields: Map<Key, FormNode>;
  readonly annotations: [item: PdfValue, holder: number][];
}

/** Widgets are judged with their fields; this decides only whether they may come or go. */
function* judgeAnnotations(
  comparison: Comparison,
  skeleton: Skeleton,
  [num, old, page]: readonly [number, PdfDict, PdfDict],
  found: Found,
): Generator<Finding> {
  const { before, after } = comparison;
  const label = skeleton.labels.get(num);
  const annotated = (verb: string): Finding => ({
    level: "annotations",
    what: `an annotation on ${label} was ${verb}`,
  });
  const { kept, added, removed, isReordered, isUnclear } = listChanges(
    comparison,
    old.get("Annots"),
    page.get("Annots"),
  );
  if (isUnclear) yield forbidden(`the annotations of ${label} can be read in two ways`);
  for (const { key } of removed)
    yield skeleton.fields.has(key) ? forbidden(`a field was taken off ${label}`) : annotated("removed");
  for (const { key, item, was } of kept) {
    if (skeleton.fields.has(key)) continue;
    const [had, has] = [before.dict(was), after.dict(item)];
    if (!had || !has) yield forbidden(`the annotations of ${label} can be read in two ways`);
    else if (comparison.differences(had, has).length > 0) yield annotated("changed");
  }
  for (const { key, item } of added) {
    found.annotations.push([item, holderOf(page, num)]);
    const field = skeleton.fields.get(key);
    if (field?.type === "Sig" && !signatureValue(before, field))
      yield filling(`an empty signature field was put on ${label}`);
    else if (field) yield forbidden(`an existing field was put on ${label}`);
    else if (!found.fields.has(key)) yield annotated("added");
  }
  // Later annotations are drawn over earlier ones.
  if (isReordered) yield annotated("moved");
}

export function* judgePages(
  comparison: Comparison,
  skeleton: Skeleton,
  touched: Iterable<number>,
  found: Found,
): Generator<Finding> {
  const { before, after } = comparison;
  const lists = new Set<string>();
  for (const num of touched) {
    const label = skeleton.labels.get(num);
    if (!label) continue;
    const [old, page] = [before.dict(before.refTo(num)), after.object(num)];
    if (!old || !(page instanceof Map) || before.refTo(num).gen !== after.refTo(num).gen) {
      yield forbidden(`${label} was removed`);
      continue;
    }
    // A page may also get its first key into the structure tree.
    const keys = comparison.differences(
      old,
      page,
      old.has("StructParents") ? UNSEEN : [...UNSEEN, "StructParents"],
    );
    if (keys.length > 0) yield forbidden(`${label} was altered (${keys.map(quoted).join(", ")})`);
    // Pages may share one list. The first of them speaks for it.
    const [had, has] = [old.get("Annots"), page.get("Annots")];
    const isRepeat =
      had instanceof PdfRef &&
      has instanceof PdfRef &&
      seenBefore(lists, `${had.num} ${had.gen} ${has.num} ${has.gen}`);
    if (!isRepeat) yield* judgeAnnotations(comparison, skeleton, [num, old, page], found);
  }
}

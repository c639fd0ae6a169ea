import { signatureValue } from "../../pdf/fields.ts";
import type { PdfDict } from "../../pdf/objects.ts";
import { quoted } from "../../pdf/text.ts";
import type { Comparison } from "./comparison.ts";
import { type Finding, forbidden } from "./finding.ts";
import { annotationsOf, type Skeleton, type TreeNode } from "./skeleton.ts";

/** Besides /Annots, what tools set as they add a widget: the focus order, a tagging index, iText's mark. */
const UNSEEN = ["Annots", "Tabs", "StructParents", "ITXT"];

/** Widgets are judged with their fields; this decides only whether they may come or go. */
function* judgeAnnotations(
  comparison: Comparison,
  { label, annotations: had }: TreeNode,
  page: PdfDict,
  [before, after]: readonly [Skeleton, Skeleton],
): Generator<Finding> {
  const has = annotationsOf(comparison.after, page);
  const annotated = (verb: string): Finding => ({
    level: "annotations",
    what: `an annotation on ${label} was ${verb}`,
  });
  for (const [key, old] of had) {
    const now = has.get(key);
    if (before.fields.has(key)) {
      if (!now) yield forbidden(`a field was taken off ${label}`);
    } else if (!now) yield annotated("removed");
    else if (comparison.differences(old.dict, now.dict).length > 0) yield annotated("changed");
  }
  for (const key of has.keys()) {
    if (had.has(key)) continue;
    const field = before.fields.get(key);
    if (field?.type === "Sig" && !signatureValue(comparison.before, field)) {
      yield { level: "form-filling", what: `an empty signature field was put on ${label}` };
    } else if (field) yield forbidden(`an existing field was put on ${label}`);
    else if (!after.fields.has(key)) yield annotated("added");
  }
  // Later annotations are drawn over earlier ones.
  const kept = [...has.keys()].filter((key) => had.has(key));
  if ([...had.keys()].filter((key) => has.has(key)).some((key, i) => key !== kept[i]))
    yield annotated("moved");
}

export function* judgePages(comparison: Comparison, before: Skeleton, after: Skeleton): Generator<Finding> {
  for (const node of before.tree) {
    const page = comparison.after.object(node.num);
    if (!(page instanceof Map)) {
      yield forbidden(`${node.label} was removed`);
      continue;
    }
    const keys = comparison.differences(node.dict, page, UNSEEN);
    if (keys.length > 0) yield forbidden(`${node.label} was altered (${keys.map(quoted).join(", ")})`);
    if (node.dict.has("Annots") || page.has("Annots"))
      yield* judgeAnnotations(comparison, node, page, [before, after]);
  }
}

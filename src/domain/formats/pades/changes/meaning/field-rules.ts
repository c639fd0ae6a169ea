import { enforceLimit } from "../../../../basics/limits.ts";
import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import { type FormNode, formOf, nodeOf, signatureValue } from "../../../../encodings/pdf/fields.ts";
import { type PdfDict, PdfRef, type PdfValue } from "../../../../encodings/pdf/objects.ts";
import { quoted } from "../../../../encodings/pdf/text.ts";
import { isTimestampValue } from "../../locate.ts";
import { type Finding, filling, forbidden, incidental, lockingOf } from "../finding.ts";
import type { Comparison } from "./comparison.ts";
import { listChanges } from "./lists.ts";
import type { Key, Skeleton } from "./skeleton.ts";

/** What filling in a field changes: its value, and how that is drawn. */
const FILLED = ["V", "RV", "I", "AP", "AS", "DA", "MK"];
/** What else signing into a field may change. */
const SIGNED = [...FILLED, "F", "Lock", "SV", "DR", "Type"];
const READ_ONLY = 1;
/** Annotation flags that do not decide whether a widget is shown: Locked, LockedContents, ReadOnly. */
const LOCKING = 128 | 512 | 64;

/** A hairline is drawn too, and so is a box that only some viewers can read. */
const isVisible = (document: PdfDocument, { dict }: FormNode): boolean =>
  dict.has("Kids") || document.array(dict.get("Rect")).some((edge) => document.number(edge) !== 0);

/** Anybody can add a document timestamp, so one that shows something counts as signing. */
function judgeSigning(
  { before, after }: Comparison,
  node: FormNode,
  value: PdfDict,
  shows: boolean,
  existed: boolean,
): Finding {
  const name = quoted(node.name);
  const [, , gapEnd = 0] = after.array(value.get("ByteRange")).map((item) => after.number(item));
  if (gapEnd <= before.source.size) return forbidden(`the field ${name} shows an earlier signature again`);
  if (isTimestampValue(after, value) && !shows && !existed) {
    return { level: "validation-data", what: `the document timestamp ${name} was added` };
  }
  if (isTimestampValue(after, value) && !shows) {
    return { level: "validation-data", what: `the field ${name} was timestamped`, field: node.name };
  }
  return filling(`the signature ${name} was added`, existed ? node.name : undefined);
}

function* judgeNewNode(comparison: Comparison, node: FormNode, skeleton: Skeleton): Generator<Finding> {
  const { after } = comparison;
  const { dict, name, parent } = node;
  const subtype = after.name(dict.get("Subtype"));
  const twin = skeleton.fieldNamed(name);
  const oldParent = parent && skeleton.fieldNamed(parent.name);
  const isGroup = !node.type && dict.has("Kids") && !dict.has("Rect") && !dict.has("V");
  const takesOver =
    (twin && (twin.type !== "Sig" || !dict.has("T"))) ||
    (oldParent && (oldParent.dict.has("V") || oldParent.dict.has("Rect")));
  const value = signatureValue(after, node);
  if ((node.type !== "Sig" && !isGroup) || (subtype ?? "Widget") !== "Widget" || takesOver) {
    yield forbidden(`the field ${quoted(name)} was added`);
  } else if (dict.has("A") || dict.has("AA")) yield forbidden(`the new field ${quoted(name)} runs an action`);
  else if (value) yield judgeSigning(comparison, node, value, isVisible(after, node), false);
  else if (isGroup) yield incidental(`the group ${quoted(name)} was added`);
  else yield filling(`the signature field ${quoted(name)} was added`);
}

function* judgeNode(comparison: Comparison, old: FormNode, node: FormNode): Generator<Finding> {
  const { before, after } = comparison;
  const differing = comparison.differences(old.dict, node.dict, ["Kids"]);
  const name = quoted(old.name);
  if (old.dict.has("Kids") !== node.dict.has("Kids"))
    yield forbidden(`the field ${name} was changed ("Kids")`);
  if (differing.length === 0) return;
  const flips = (key: string) =>
    (before.number(old.dict.get(key)) ?? 0) ^ (after.number(node.dict.get(key)) ?? 0);
  const onlyLocks = (key: string) =>
    (key === "Ff" && !(flips(key) & ~READ_ONLY) && (old.dict.has(key) || !old.parent?.dict.has(key))) ||
    (key === "F" && !(flips(key) & ~LOCKING));
  const keys = differing.filter((key) => !onlyLocks(key) && !(key === "P" && !old.dict.has(key)));
  for (const key of differing.filter(onlyLocks))
    yield lockingOf(old.name, (flips(key) & (before.number(old.dict.get(key)) ?? 0)) !== 0);
  if (keys.length === 0) return;
  const wasSigned = signatureValue(before, old) !== undefined;
  const value = wasSigned ? undefined : signatureValue(after, node);
  // An authored lock binds whoever signs the field.
  const permitted = (key: string) =>
    !wasSigned && (value ? SIGNED : FILLED).includes(key) && !(key === "Lock" && old.dict.has(key));
  const refused = keys.filter((key) => !permitted(key));
  if (refused.length > 0) {
    yield forbidden(
      `the ${wasSigned ? "signed " : ""}field ${name} was changed (${refused.map(quoted).join(", ")})`,
    );
  } else if (value) {
    const shows = isVisible(after, node) && keys.some((key) => key !== "V");
    yield judgeSigning(comparison, node, value, shows, true);
  } else yield filling(`the field ${name} was filled in`, old.name);
}

/** Judges the fields that were touched or added, and puts them in `found`. */
export function* judgeFields(
  comparison: Comparison,
  skeleton: Skeleton,
  found: Map<Key, FormNode>,
): Generator<Finding> {
  const { before, after } = comparison;
  /** A list of fields only grows, so that only its new items need reading. */
  function* judgeList(
    old: PdfValue | undefined,
    now: PdfValue | undefined,
    parent: FormNode | undefined,
    depth: number,
  ): Generator<Finding> {
    enforceLimit(after.file.limits, "nestingDepth", depth, "The depth of the form");
    const { kept, added, removed, isUnclear } = listChanges(comparison, old, now);
    if (isUnclear) yield forbidden("a list of fields can be read in two ways");
    for (const { key } of removed)
      yield forbidden(`the field ${quoted(skeleton.fields.get(key)?.name ?? "")} was removed`);
    for (const { key, item, was } of [...kept, ...added]) {
      const dict = after.dict(item);
      const known =
        was === undefined
          ? undefined
          : item instanceof PdfRef
            ? skeleton.fields.get(key)
            : nodeOf(before, was, parent);
      if (!dict || found.has(key) || (was === undefined && skeleton.fields.has(key))) {
        yield forbidden("a field was replaced, moved or listed twice");
        continue;
      }
      const node = nodeOf(after, item, parent) as FormNode;
      if (item instanceof PdfRef) found.set(key, node);
      if (!known) yield* judgeNewNode(comparison, node, skeleton);
      else if (node.name !== known.name || node.type !== known.type)
        yield forbidden(`the field ${quoted(known.name)} was renamed or moved`);
      else yield* judgeNode(comparison, known, node);
      if (dict.has("Kids")) yield* judgeList(known?.dict.get("Kids"), dict.get("Kids"), node, depth + 1);
    }
  }
  yield* judgeList(formOf(before)?.get("Fields"), formOf(after)?.get("Fields"), undefined, 0);
}

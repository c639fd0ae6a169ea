import { enforceLimit } from "../../../../basics/limits.ts";
import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import {
  type FormNode,
  formNodes,
  formOf,
  nodeOf,
  signatureValue,
} from "../../../../encodings/pdf/fields.ts";
import { type PdfDict, PdfRef, type PdfValue } from "../../../../encodings/pdf/objects.ts";
import { quoted } from "../../../../encodings/pdf/text.ts";
import { isTimestampValue } from "../../locate.ts";
import { type Finding, filling, forbidden, incidental } from "../finding.ts";
import { type Comparison, FORM_FONTS, Reach } from "./comparison.ts";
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
  if (differing.some(onlyLocks)) yield filling(`the field ${name} was locked or unlocked`);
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

const hasValue = (node: FormNode | undefined): boolean =>
  node !== undefined && (node.dict.has("V") || hasValue(node.parent));

/** Whether a viewer draws some field itself, so that the form's defaults decide what is shown (§12.7.4.3). */
function isDrawnByViewer(document: PdfDocument): boolean {
  const redraws = document.resolve(formOf(document)?.get("NeedAppearances")) === true;
  return formNodes(document).some(
    (node) =>
      node.type !== "Sig" &&
      node.dict.has("Rect") &&
      (redraws || (hasValue(node) && !document.resolve(document.dict(node.dict.get("AP"))?.get("N")))),
  );
}

/** Default resources may grow, but a font that signed fields are drawn with must not be swapped. */
function* judgeResources(
  comparison: Comparison,
  old: PdfDict | undefined,
  now: PdfDict | undefined,
): Generator<Finding> {
  for (const kind of new Set([...(old?.keys() ?? []), ...(now?.keys() ?? [])])) {
    const [had, has] = [comparison.before.dict(old?.get(kind)), comparison.after.dict(now?.get(kind))];
    for (const name of new Set([...(had?.keys() ?? []), ...(has?.keys() ?? [])])) {
      if (comparison.same(had?.get(name), has?.get(name), name, Reach.drawn)) continue;
      const isNew = !had?.has(name);
      const what = `the form's resource ${quoted(name)} was ${isNew ? "added" : "changed"}`;
      if (isNew && (kind === "Encoding" || FORM_FONTS.has(name))) yield incidental(what);
      // PDFBox copies each new stamp's layers here, over those of the last one.
      else yield isNew || kind === "XObject" ? filling(what) : forbidden(what);
    }
  }
}

/** Filling in an XFA form rewrites its data, and leaves its template alone. */
function keepsTemplate(comparison: Comparison, old: PdfDict | undefined, now: PdfDict | undefined): boolean {
  const [had, has] = [comparison.before.array(old?.get("XFA")), comparison.after.array(now?.get("XFA"))];
  const isData = (index: number) =>
    index % 2 === 1 && ["datasets", "form"].includes(comparison.before.text(had[index - 1]) ?? "");
  return (
    had.length > 0 &&
    had.length === has.length &&
    had.every((part, i) => isData(i) || comparison.same(part, has[i]))
  );
}

function* formChanges(comparison: Comparison): Generator<Finding> {
  const { before, after } = comparison;
  const [old, now] = [formOf(before), formOf(after)];
  yield* judgeResources(comparison, before.dict(old?.get("DR")), after.dict(now?.get("DR")));
  if (comparison.sawFormFonts) yield filling("the form's fonts were added to a page's");
  for (const key of comparison.differences(old, now, ["Fields", "SigFlags", "DR"])) {
    if (key === "DA" && !old?.has(key)) yield incidental("the form got a default font");
    else if (key === "NeedAppearances" && after.resolve(now?.get(key)) !== true) {
      yield incidental("the form no longer asks to be redrawn");
    } else if (key === "DA" || key === "NeedAppearances") yield filling("the form's defaults were changed");
    else if (key === "XFA" && keepsTemplate(comparison, old, now))
      yield filling("the XFA form was filled in");
    else yield forbidden(`the form was changed (${quoted(key)})`);
  }
}

export function* judgeForm(comparison: Comparison): Generator<Finding> {
  let matters: boolean | undefined;
  for (const finding of formChanges(comparison)) {
    if (finding.incidental) matters ??= isDrawnByViewer(comparison.before);
    yield finding.incidental && matters ? filling(finding.what) : finding;
  }
}

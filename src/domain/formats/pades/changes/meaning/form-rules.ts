// The form's own entries: its defaults, its resources and its XFA data.
import type { PdfDocument } from "../../../../encodings/pdf/document.ts";
import { type FormNode, formNodes, formOf } from "../../../../encodings/pdf/fields.ts";
import type { PdfDict, PdfValue } from "../../../../encodings/pdf/objects.ts";
import { quoted } from "../../../../encodings/pdf/text.ts";
import { type Finding, filling, forbidden, incidental } from "../finding.ts";
import { awaitsFont, STANDARD_FONTS } from "../font-names.ts";
import { FormDefaults } from "../form-defaults.ts";
import { type Comparison, Reach } from "./comparison.ts";

/** What PDFBox and iText give a form that has no /DA. */
const USUAL_DEFAULT = "/Helv 0 Tf 0 g";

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
      if (isNew && (kind === "Encoding" || STANDARD_FONTS.has(name))) yield incidental(what);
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

function isStandardFont(document: PdfDocument, name: string, value: PdfValue | undefined): boolean {
  const usual = {
    Type: "Font",
    Subtype: "Type1",
    BaseFont: STANDARD_FONTS.get(name),
    Name: name,
    Encoding: "WinAnsiEncoding",
  };
  const entries = new Map(Object.entries(usual));
  const font = document.dict(value);
  return !!font?.has("BaseFont") && [...font].every(([key, item]) => entries.get(key) === item);
}

/** The fields that new defaults may redraw, for locks to judge. What signers add by habit redraws none. */
function* redrawnFields({ before, after }: Comparison): Generator<Finding> {
  const [old, now] = [formOf(before), formOf(after)];
  let known: FormDefaults | undefined;
  const defaults = () => (known ??= new FormDefaults(before, formNodes(before), []));
  const fontsOf = (document: PdfDocument) =>
    document.dict(document.dict(formOf(document)?.get("DR"))?.get("Font"));
  const hadFonts = fontsOf(before);
  for (const [name, font] of fontsOf(after) ?? [])
    if (!hadFonts?.has(name) && !isStandardFont(after, name, font)) yield* defaults().gained(name);
  const [hadStyle, hasStyle] = [before.text(old?.get("DA")), after.text(now?.get("DA"))];
  if ((hadStyle?.trim() ?? USUAL_DEFAULT) !== (hasStyle?.trim() ?? USUAL_DEFAULT))
    yield* defaults().restyled();
  if (
    before.resolve(old?.get("NeedAppearances")) !== true &&
    after.resolve(now?.get("NeedAppearances")) === true
  )
    yield* defaults().redrawn();
}

/** After every other rule, since any comparison may come upon fonts that were added. */
export function* judgeSharedFonts({ before, addedFonts }: Comparison): Generator<Finding> {
  for (const name of addedFonts) {
    yield awaitsFont(before, name)
      ? forbidden(`the font ${quoted(name)} was added after the signed revision drew with it`)
      : filling("the form's fonts were added to a page's");
  }
}

export function* judgeForm(comparison: Comparison): Generator<Finding> {
  for (const finding of redrawnFields(comparison)) if (finding.field !== undefined) yield finding;
  let matters: boolean | undefined;
  for (const finding of formChanges(comparison)) {
    if (finding.incidental) matters ??= isDrawnByViewer(comparison.before);
    yield finding.incidental && matters ? filling(finding.what) : finding;
  }
}

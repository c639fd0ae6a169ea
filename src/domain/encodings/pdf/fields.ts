import { enforceLimit } from "../../basics/limits.ts";
import { seenBefore } from "../../basics/sets.ts";
import type { PdfDocument } from "./document.ts";
import { malformed, type PdfDict, PdfRef, type PdfValue } from "./objects.ts";

/** A node of the form (ISO 32000-2 §12.7.4): a field, a group of fields, or a field's widget. */
export interface FormNode {
  /** Absent for the rare node that is written inside its parent. */
  readonly ref: PdfRef | undefined;
  readonly dict: PdfDict;
  /** Fully qualified. A widget has the name of its field. */
  readonly name: string;
  /** /FT, which is inherited. */
  readonly type: string | undefined;
  readonly parent: FormNode | undefined;
}

/** Each of a group's fields repeats its name, so the cost of a longer one would outgrow the file. */
const LONGEST_GROUP_NAME = 4096;

export const formOf = (document: PdfDocument): PdfDict | undefined =>
  document.dict(document.catalog.get("AcroForm"));

export function nodeOf(
  document: PdfDocument,
  kid: PdfValue,
  parent: FormNode | undefined,
): FormNode | undefined {
  const dict = document.dict(kid);
  if (!dict) return undefined;
  const own = document.text(dict.get("T"));
  if (parent && parent.name.length > LONGEST_GROUP_NAME)
    throw malformed("field_name_too_long", "a field's name does not end");
  return {
    ref: kid instanceof PdfRef ? kid : undefined,
    dict,
    name: parent?.name && own !== undefined ? `${parent.name}.${own}` : (own ?? parent?.name ?? ""),
    type: document.name(dict.get("FT")) ?? parent?.type,
    parent,
  };
}

/** Every node once, parents first. */
export function formNodes(document: PdfDocument): FormNode[] {
  const nodes: FormNode[] = [];
  const seen = new Set<number>();
  const isRepeat = (value: PdfValue | undefined) => value instanceof PdfRef && seenBefore(seen, value.num);
  const visit = (kids: PdfValue | undefined, parent: FormNode | undefined, depth: number) => {
    if (kids === undefined || isRepeat(kids)) return;
    enforceLimit(document.file.limits, "nestingDepth", depth, "The depth of the form");
    for (const kid of document.array(kids)) {
      const node = isRepeat(kid) ? undefined : nodeOf(document, kid, parent);
      if (!node) continue;
      nodes.push(node);
      visit(node.dict.get("Kids"), node, depth + 1);
    }
  };
  visit(formOf(document)?.get("Fields"), undefined, 0);
  return nodes;
}

/** The value of a signature field, which its widgets inherit. */
export function signatureValue(document: PdfDocument, node: FormNode): PdfDict | undefined {
  if (node.type !== "Sig") return undefined;
  const value = document.dict(node.dict.get("V"));
  // Some form designers leave a stub in a field that nobody has signed.
  if (value && (value.has("Contents") || value.has("ByteRange"))) return value;
  return node.parent && !node.dict.has("T") ? signatureValue(document, node.parent) : undefined;
}

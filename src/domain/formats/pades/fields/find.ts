// Which field a name means.
import { SealwrightError } from "../../../basics/errors/error.ts";
import type { PdfDocument } from "../../../encodings/pdf/document.ts";
import type { FormNode } from "../../../encodings/pdf/fields.ts";
import { signatureValue } from "../../../encodings/pdf/fields.ts";
import { quoted } from "../../../encodings/pdf/text.ts";

const MOST_LISTED = 10;

export const unavailable = (field: string, why: string): SealwrightError =>
  new SealwrightError("pdf_field_unavailable", `The field ${quoted(field)} ${why}.`, { field });

/** Those that can hold a signature: neither groups of other fields, nor a field's widgets. */
export function signatureFields(nodes: readonly FormNode[]): FormNode[] {
  const groups = new Set(nodes.flatMap(({ parent, dict }) => (parent && dict.has("T") ? parent : [])));
  return nodes.filter((node) => node.type === "Sig" && node.dict.has("T") && !groups.has(node));
}

export function emptyFields(document: PdfDocument, nodes: readonly FormNode[]): FormNode[] {
  const signed = new Set(nodes.flatMap((node) => (signatureValue(document, node) ? node.name : [])));
  return signatureFields(nodes).filter(({ name }) => !signed.has(name));
}

const listed = (fields: readonly FormNode[]) =>
  fields
    .slice(0, MOST_LISTED)
    .map(({ name }) => quoted(name))
    .join(", ") + (fields.length > MOST_LISTED ? " and more" : "");

/** Form designers number each part, as in `form1[0].Buyer[0]`. */
const endsIn = (whole: string, part: string) =>
  [whole, whole.replace(/\[\d+\]/g, "")].some((name) => `.${name}`.endsWith(`.${part}`));

/** The empty signature field of that name, or whose name ends so. Undefined when the name is free for a new one. */
export function existingField(
  document: PdfDocument,
  nodes: readonly FormNode[],
  name: string | undefined,
  warn: (message: string) => void,
): FormNode | undefined {
  if (name === undefined) return undefined;
  const empty = emptyFields(document, nodes);
  const exact = nodes.filter((node) => node.name === name);
  if (exact[0] && empty.includes(exact[0])) return exact[0];
  const nested = signatureFields(nodes).filter((node) => endsIn(node.name, name));
  const named = exact.length > 0 ? exact : nested;
  // A signed field counts too: whoever means it must not land in another's box.
  if (exact.length === 0 && nested.length > 1)
    throw unavailable(name, `could be any of ${listed(nested)}. Give its whole name`);
  if (exact.length === 0 && nested[0] && empty.includes(nested[0])) return nested[0];
  const choices = empty.length > 0 ? `one of ${listed(empty)}, or a new field` : "a new field";
  if (named.length > 0) {
    const isSigned = named.some((node) => signatureValue(document, node));
    throw unavailable(
      name,
      `${isSigned ? "is already signed" : "is not a signature field"}. Name ${choices}`,
    );
  }
  if (name.includes("."))
    throw unavailable(name, `does not exist, and a new name cannot hold a dot. Name ${choices}`);
  if (empty.length > 0)
    warn(
      `The PDF has no field ${quoted(name)}, so a new one is made, and these stay empty: ${listed(empty)}.`,
    );
  return undefined;
}

// PDF/UA has every visible widget in the structure tree, and the tab order follow it (ISO 14289-1 §7.18).
import type { PdfDocument } from "../../encodings/pdf/document.ts";
import type { PdfDict } from "../../encodings/pdf/objects.ts";
import { dict, PdfRef } from "../../encodings/pdf/objects.ts";
import type { Page } from "../../encodings/pdf/pages.ts";
import type { PdfUpdate } from "../../encodings/pdf/update.ts";

const DEEPEST_NUMBER_TREE = 32;

/** Undefined for a tree that does not end in numbers. */
function lastKeyOf(document: PdfDocument, tree: PdfDict): number | undefined {
  let node: PdfDict | undefined = tree;
  for (let depth = 0; node?.has("Kids") && depth < DEEPEST_NUMBER_TREE; depth++)
    node = document.dict(document.array(node.get("Kids")).at(-1));
  const pairs = document.array(node?.get("Nums"));
  if (!node || node.has("Kids") || pairs.length % 2 === 1 || (pairs.length === 0 && node !== tree))
    return undefined;
  // Some writers do not sort them.
  return pairs.reduce<number>(
    (most, key, i) => (i % 2 ? most : Math.max(most, document.number(key) ?? most)),
    -1,
  );
}

/** The one top element, where there is one: PDF/UA-2 wants everything inside it. */
function parentIn(document: PdfDocument, root: PdfRef): PdfRef {
  const kids = document.dict(root)?.get("K");
  const [only, another] = Array.isArray(document.resolve(kids)) ? document.array(kids) : [kids];
  const isDocument = only instanceof PdfRef && document.name(document.dict(only)?.get("S")) === "Document";
  return isDocument && another === undefined ? only : root;
}

/** In a tagged document, tags a new widget as its last element (ISO 32000-2 §14.7.5.3). */
export function tagWidget(
  update: PdfUpdate,
  widget: PdfRef,
  page: Pick<Page, "ref" | "dict">,
  warn: (message: string) => void,
): void {
  const { document } = update;
  const rootRef = document.catalog.get("StructTreeRoot");
  const root = document.dict(rootRef);
  // Some writers leave an empty root in a document that is not tagged.
  if (!root?.has("K")) return;
  const tree = document.dict(root.get("ParentTree")) ?? dict({});
  const last = lastKeyOf(document, tree);
  if (!(rootRef instanceof PdfRef) || last === undefined) {
    warn(
      "The PDF's structure tree is damaged, so the signature is not tagged. Any claim to PDF/UA no longer holds.",
    );
    return;
  }
  const parentRef = parentIn(document, rootRef);
  const parent = document.dict(parentRef) as PdfDict;
  const reference = dict({ Type: "OBJR", Obj: widget, Pg: page.ref });
  const element = update.add(
    dict({ Type: "StructElem", S: "Form", P: parentRef, Pg: page.ref, K: reference }),
  );
  const kids = document.resolve(parent.get("K"));
  if (kids === null || Array.isArray(kids))
    update.append(parent, () => update.edit(parentRef), "K", [element]);
  else update.edit(parentRef).set("K", [parent.get("K") ?? null, element]);

  const key = Math.max(last + 1, document.number(root.get("ParentTreeNextKey")) ?? 0);
  const index = update.editChild(root, () => update.edit(rootRef), "ParentTree");
  if (tree.has("Kids"))
    update.append(index, () => index, "Kids", [
      update.add(dict({ Limits: [key, key], Nums: [key, element] })),
    ]);
  else update.append(index, () => index, "Nums", [key, element]);
  update.edit(rootRef).set("ParentTreeNextKey", key + 1);
  update.edit(widget).set("StructParent", key);
  if (!page.dict.has("Tabs")) update.edit(page.ref).set("Tabs", "S");
}

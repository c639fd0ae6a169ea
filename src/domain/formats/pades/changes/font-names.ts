// A font that is added under a name which some drawing already uses changes that drawing.
import { fromLatin1 } from "../../../basics/bytes/bytes.ts";
import { seenBefore } from "../../../basics/sets.ts";
import type { PdfDocument } from "../../../encodings/pdf/document.ts";
import { type PdfDict, PdfStream, type PdfValue } from "../../../encodings/pdf/objects.ts";
import { unlessDamaged } from "../../../encodings/pdf/open.ts";
import { pagesOf } from "../../../encodings/pdf/pages.ts";

/** Signing tools give every form these two fonts, under these names. */
export const STANDARD_FONTS: ReadonlyMap<string, string> = new Map([
  ["Helv", "Helvetica"],
  ["ZaDb", "ZapfDingbats"],
]);

/** Everything in a content stream that could be a name. */
export const namesIn = (data: Uint8Array): string[] =>
  Array.from(fromLatin1(data).matchAll(/\/([^\s\0()<>[\]{}/%]+)/g), ([, written = ""]) =>
    written.replace(/#([0-9a-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))),
  );

/**
 * The names in the streams under `roots` that their resources do not give as fonts. Undefined if unknown.
 * `outer` serves the streams that have no resources of their own. What is in `seen` is passed over.
 */
export function unboundNames(
  document: PdfDocument,
  roots: readonly (PdfValue | undefined)[],
  outer?: PdfDict,
  seen = new Set<PdfValue>(),
): Set<string> | undefined {
  const names = new Set<string>();
  const pending = [...roots];
  while (pending.length > 0) {
    const part = document.resolve(pending.pop());
    if (typeof part !== "object" || seenBefore(seen, part instanceof PdfStream ? part.start : part)) continue;
    if (part instanceof Map || Array.isArray(part)) for (const item of part.values()) pending.push(item);
    if (!(part instanceof PdfStream) || part.dict.get("Subtype") === "Image") continue;
    const data = unlessDamaged(() => document.data(part));
    if (!data) return undefined;
    const resources = document.dict(part.dict.get("Resources")) ?? outer;
    const fonts = document.dict(resources?.get("Font"));
    for (const name of namesIn(data)) if (!document.dict(fonts?.get(name))) names.add(name);
    pending.push(resources?.get("XObject"), resources?.get("Pattern"));
  }
  return names;
}

/** Whether some page may draw with a font of this name that it does not have. */
export function awaitsFont(document: PdfDocument, name: string): boolean {
  const seen = new Set<PdfValue>();
  for (const { dict, lineage } of pagesOf(document)) {
    const resources = document.dict(lineage.find((node) => node.has("Resources"))?.get("Resources"));
    // What is drawn on a page that has the font may be drawn again on one that lacks it.
    const hasIt = document.dict(document.dict(resources?.get("Font"))?.get(name));
    if (
      unboundNames(document, [dict.get("Contents")], resources, hasIt ? new Set() : seen)?.has(name) ??
      true
    )
      return true;
  }
  return false;
}

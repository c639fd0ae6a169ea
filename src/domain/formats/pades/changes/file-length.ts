// Some viewers read a file differently once it has grown, even by a space. A signed revision may be waiting for that.
import type { PdfDocument } from "../../../encodings/pdf/document.ts";
import { identical } from "../../../encodings/pdf/objects.ts";
import { unlessDamaged } from "../../../encodings/pdf/open.ts";
import { firstPage } from "../../../encodings/pdf/pages.ts";
import { Parser } from "../../../encodings/pdf/parser.ts";
import { findBackward } from "../../../encodings/pdf/search.ts";
import { demand } from "./finding.ts";

const DEPENDS = "the signed revision depends on the file's length";
/** Poppler looks for the first object past the header's line, and PDFium right after `%PDF-1.x` and one byte. */
const FIRST_OBJECT_AT = [0, 9];
/** Poppler repairs a file with no `startxref` in its last 1,024 bytes. This leaves room for padding. */
const STARTXREF_REACH = 1000;

/** Viewers believe a linearization dictionary only while the file has the length that it states (Annex F.3.3). */
function demandNoLatentLayout(signed: PdfDocument, offset: number): void {
  const parser = new Parser(signed.source, offset, signed.file.limits);
  const layout = unlessDamaged(() => parser.indirect())?.value;
  if (!(layout instanceof Map && layout.has("Linearized"))) return;
  const length = signed.number(layout.get("L")) ?? 0;
  const size = signed.source.size - signed.base;
  demand(!parser.ambiguous && length <= size, DEPENDS);
  if (length < size) return;
  // They then start from the section that follows the dictionary, and from the page that it names.
  parser.accept("endobj");
  parser.skip();
  const startsAlike = parser.offset === (signed.xref.head?.offset ?? parser.offset);
  demand(startsAlike && identical(layout.get("O"), firstPage(signed).ref.num), DEPENDS);
}

export function demandFreeToGrow(signed: PdfDocument): void {
  const { source, base, xref } = signed;
  for (const offset of FIRST_OBJECT_AT) demandNoLatentLayout(signed, base + offset);
  const from = Math.max(source.size - STARTXREF_REACH, 0);
  demand(!xref.head || findBackward(source, "startxref", from, source.size) >= 0, DEPENDS);
}

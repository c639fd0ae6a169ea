// PDFium knows where each glyph is, whatever the font. Its wrapper does not offer that, so this calls its C API.

import { utf8 } from "../../../domain/basics/bytes/bytes.ts";
import { readAll } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { once } from "../../../domain/basics/once.ts";
import type { FindText, FoundText } from "../../../domain/formats/common/pdf-text.ts";

interface Pdfium {
  readonly HEAPU8: Uint8Array;
  readonly wasmExports: { malloc(size: number): number; free(pointer: number): void };
  _FPDF_InitLibrary(): void;
  _FPDF_LoadMemDocument(data: number, size: number, password: number): number;
  _FPDF_CloseDocument(document: number): void;
  _FPDF_GetPageCount(document: number): number;
  _FPDF_LoadPage(document: number, index: number): number;
  _FPDF_ClosePage(page: number): void;
  _FPDFText_LoadPage(page: number): number;
  _FPDFText_ClosePage(text: number): void;
  _FPDFText_CountChars(text: number): number;
  _FPDFText_GetUnicode(text: number, index: number): number;
  _FPDFText_GetLooseCharBox(text: number, index: number, rectangle: number): number;
}

/** Not a literal in the import, so that bundlers leave it and its WebAssembly file alone. */
const PACKAGE = ["@hyzyla", "pdfium"].join("/");
/** The file is copied into WebAssembly's memory, which cannot pass 2 GiB. */
const LARGEST_PDF = 512 << 20;

const load = once(async (): Promise<Pdfium> => {
  try {
    const { PDFiumModule }: { PDFiumModule(): Promise<Pdfium> } = await import(PACKAGE);
    const pdfium = await PDFiumModule();
    pdfium._FPDF_InitLibrary();
    return pdfium;
  } catch (cause) {
    const message = `Finding text in a PDF needs PDFium, which could not be loaded. Install it: npm install ${PACKAGE}`;
    throw new SealwrightError("dependency_missing", message, { package: PACKAGE }, { cause });
  }
});

/** Ligatures are spelt out, and spaces count for nothing: a PDF has no true ones. */
const folded = (text: string) => text.normalize("NFKD").replace(/[\s\p{Cc}\u00ad\u200b]/gu, "");
const isWordPart = (char: string | undefined) => /[\p{Lu}\p{Ll}\p{Nd}]/u.test(char ?? "");

/** Each match, as the indexes of its characters. One that begins or ends inside a word is none. */
function* matchesIn(characters: readonly string[], wanted: string): Generator<number[]> {
  const pieces = characters.map(folded);
  const owners = pieces.flatMap((piece, index) => Array<number>(piece.length).fill(index));
  const text = pieces.join("");
  for (let at = text.indexOf(wanted); at >= 0; at = text.indexOf(wanted, at + 1)) {
    const own = owners.slice(at, at + wanted.length);
    const [first = 0, last = 0] = [own[0], own.at(-1)];
    const joins = (a: number, b: number) => isWordPart(characters[a]) && isWordPart(characters[b]);
    if (!joins(first - 1, first) && !joins(last, last + 1)) yield own;
  }
}

function onPage(pdfium: Pdfium, text: number, wanted: string, scratch: number): FoundText["rectangle"][] {
  const characters = Array.from({ length: Math.max(pdfium._FPDFText_CountChars(text), 0) }, (_, index) =>
    String.fromCodePoint(Math.min(pdfium._FPDFText_GetUnicode(text, index) >>> 0, 0x10ffff)),
  );
  return Array.from(matchesIn(characters, wanted), (indexes) => {
    const lineEnd = characters.indexOf("\n", indexes[0]);
    const boxes = indexes
      .filter((index) => lineEnd < 0 || index < lineEnd)
      .map((index) => {
        pdfium._FPDFText_GetLooseCharBox(text, index, scratch);
        return [...new Float32Array(pdfium.HEAPU8.buffer, scratch, 4)];
      });
    const [xs, ys] = [0, 1].map((axis) => boxes.flatMap((box) => box.filter((_, i) => i % 2 === axis))) as [
      number[],
      number[],
    ];
    return [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
  });
}

export const findText: FindText = async (pdf, { text, password = "", page: only }) => {
  if (pdf.size > LARGEST_PDF)
    throw new SealwrightError(
      "limit_exceeded",
      "Text is found only in PDFs of up to 512 MiB. Give a `box` instead.",
    );
  const pdfium = await load();
  const held: number[] = [];
  const put = (bytes: Uint8Array) => {
    const pointer = pdfium.wasmExports.malloc(bytes.length);
    if (!pointer)
      throw new SealwrightError(
        "limit_exceeded",
        "There is no memory to search this PDF. Give a `box` instead.",
      );
    held.push(pointer);
    pdfium.HEAPU8.set(bytes, pointer);
    return pointer;
  };
  let document = 0;
  try {
    document = pdfium._FPDF_LoadMemDocument(put(readAll(pdf)), pdf.size, put(utf8(`${password}\0`)));
    if (!document)
      throw new SealwrightError("text_not_found", "The PDF's text cannot be read. Give a `box` instead.");
    const [scratch, wanted, found]: [number, string, FoundText[]] = [
      put(new Uint8Array(16)),
      folded(text),
      [],
    ];
    for (let page = only ?? 1; wanted && page <= (only ?? pdfium._FPDF_GetPageCount(document)); page++) {
      const loaded = pdfium._FPDF_LoadPage(document, page - 1);
      if (!loaded) continue;
      const itsText = pdfium._FPDFText_LoadPage(loaded);
      for (const rectangle of onPage(pdfium, itsText, wanted, scratch)) found.push({ page, rectangle });
      pdfium._FPDFText_ClosePage(itsText);
      pdfium._FPDF_ClosePage(loaded);
    }
    return found;
  } finally {
    if (document) pdfium._FPDF_CloseDocument(document);
    for (const pointer of held) pdfium.wasmExports.free(pointer);
  }
};

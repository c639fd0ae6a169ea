import { fromLatin1 } from "../../bytes/bytes.ts";
import { sliceSource } from "../../bytes/source.ts";
import type { PdfDocument } from "../../pdf/document.ts";
import { END } from "../../pdf/lexer.ts";
import { PdfRef, PdfStream, type PdfValue } from "../../pdf/objects.ts";
import { unlessDamaged } from "../../pdf/open.ts";
import { Parser, streamEnd } from "../../pdf/parser.ts";
import { Landmarks } from "../../pdf/repair.ts";
import { readSection, type XrefInput, type XrefSection } from "../../pdf/xref-section.ts";

/** Appended bytes, read from first to last with no help from cross-reference data. */
export interface Layout {
  /** The last definition of each object. */
  readonly objects: Map<number, { readonly offset: number; readonly value: PdfValue }>;
  readonly sections: XrefSection[];
  /** Where each revision ends. */
  readonly ends: number[];
  /** Bytes that belong to nothing. */
  stray: number;
  /** Whether a viewer that repairs the file could find an object that is not in `objects`. */
  hides: boolean;
}

const MOST_STRAY = 4096;

/** Reads the object, table or `startxref` that comes next, and says where it ends. */
function readItem(
  document: PdfDocument,
  input: XrefInput,
  parser: Parser,
  layout: Layout,
): number | undefined {
  const { source } = document;
  const { offset } = parser;
  const addSection = () => {
    const section = readSection(input, offset);
    layout.sections.push(section);
    return section.end;
  };
  if (parser.accept("xref")) return addSection();
  if (parser.accept("startxref")) {
    if (parser.integer() < 0) return undefined;
    const marker = /^\s{0,8}%%EOF[\0\s]{0,4}/.exec(
      fromLatin1(source.read(parser.offset, parser.offset + 20)),
    );
    if (marker) layout.ends.push(parser.offset + marker[0].length);
    return parser.offset + (marker?.[0].length ?? 0);
  }
  const { ref, value = null } = parser.indirect() ?? {};
  if (!ref) return undefined;
  layout.objects.set(ref.num, { offset, value });
  if (value instanceof PdfStream) {
    const length = value.dict.get("Length");
    const stated = length instanceof PdfRef ? unlessDamaged(() => document.resolve(length)) : length;
    parser.seek(streamEnd(source, value.start, stated));
    if (value.dict.get("Type") === "XRef") addSection();
    parser.accept("endstream");
  }
  const end = parser.offset;
  return parser.accept("endobj") ? parser.offset : end;
}

/** From `start` to the end of `document`. */
export function layoutOf(document: PdfDocument, start: number): Layout {
  const { source, base, file } = document;
  const input = { source, base, limits: file.limits };
  const layout: Layout = { objects: new Map(), sections: [], ends: [], stray: 0, hides: false };
  const landmarks = new Landmarks(sliceSource(source, start, source.size));
  let landmark = landmarks.next(0);
  for (let at = start; layout.stray <= MOST_STRAY; ) {
    const parser = new Parser(source, at, file.limits);
    if (parser.skip() === END) return layout;
    const { offset } = parser;
    const isTable = parser.peek() === 0x78;
    const item = unlessDamaged(() => ({ end: readItem(document, input, parser, layout) }));
    // An object or table that breaks off may have cost a read to the end of the file.
    if (!item) break;
    const { end } = item;
    at = end ?? offset + 1;
    if (end === undefined) layout.stray++;
    for (; landmark >= 0 && start + landmark < at; landmark = landmarks.next(landmark + 1)) {
      const found = start + landmark;
      const isOwn = end !== undefined && (found === offset || (isTable && found > offset));
      // Viewers that repair look for objects at the start of a line, also inside streams and strings.
      const startsLine = /[\r\n][\0\s]*$/.test(fromLatin1(source.read(Math.max(found - 256, 0), found)));
      if (!isOwn && (startsLine || end === undefined)) layout.hides = true;
    }
  }
  return { ...layout, hides: true };
}

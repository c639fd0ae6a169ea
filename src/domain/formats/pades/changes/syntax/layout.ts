import { fromLatin1 } from "../../../../basics/bytes/bytes.ts";
import type { ByteSource } from "../../../../basics/bytes/source.ts";
import { END } from "../../../../encodings/pdf/lexer.ts";
import { PdfRef, PdfStream, type PdfValue } from "../../../../encodings/pdf/objects.ts";
import { Parser } from "../../../../encodings/pdf/parser.ts";
import { findForward } from "../../../../encodings/pdf/search.ts";
import { readSection, type XrefInput, type XrefSection } from "../../../../encodings/pdf/xref-section.ts";
import { demand } from "../finding.ts";
import { StrictParser } from "./strict-parser.ts";

export interface Stored {
  readonly ref: PdfRef;
  readonly offset: number;
  /** Still encrypted. */
  readonly value: PdfValue;
  /** For a stream, where `endstream` stands. */
  readonly dataEnd: number;
}

/** One update, read from its first byte to its %%EOF with no help from cross-reference data. */
export interface Layout {
  readonly start: number;
  readonly end: number;
  readonly objects: ReadonlyMap<number, Stored>;
  readonly tables: readonly XrefSection[];
  readonly startxref: number;
  /** What is sloppy but not ambiguous. Only a later signer can answer for it. */
  readonly irregularities: string[];
}

export const NO_UPDATE = "bytes that are no PDF update were appended";
const HIDDEN = "an object is hidden among other bytes";
const LOOK_AROUND = 512;

const textAt = (source: ByteSource, from: number, to: number) =>
  fromLatin1(source.read(Math.max(from, 0), to));

/** Reads `N G obj … endobj` (ISO 32000-2 §7.3.10), and says where its keyword stands and where it ends. */
function readObject({ source, limits }: XrefInput, offset: number, irregularities: string[]) {
  const header = /^\d{1,7}[ \r\n]{1,4}\d{1,5}[ \r\n]{1,4}obj(?![\w.+-])/.exec(
    textAt(source, offset, offset + 24),
  );
  demand(header, NO_UPDATE);
  const parser = new StrictParser(source, offset, limits);
  const { ref, value = null } = parser.indirect() ?? {};
  demand(ref, NO_UPDATE);
  let dataEnd = -1;
  if (value instanceof PdfStream) {
    // MuPDF follows the reference as it repairs a file, and may find an object stream.
    demand(!(value.dict.get("Type") instanceof PdfRef), `object ${ref.num} can be read in two ways`);
    parser.irregular ||= !/stream\r?\n$/.test(textAt(source, value.start - 8, value.start));
    // A viewer that repairs the file ends the data here, so /Length must end it here too.
    dataEnd = findForward(source, "endstream", value.start);
    demand(dataEnd >= 0, `the stream ${ref.num} does not end`);
    parser.seek(dataEnd + "endstream".length);
    parser.irregular ||= parser.peek() > 32;
  }
  demand(parser.accept("endobj") && !parser.ambiguous, `object ${ref.num} can be read in two ways`);
  if (parser.irregular || parser.peek() > 32) irregularities.push(`object ${ref.num} is written irregularly`);
  const stored: Stored = { ref, offset, value, dataEnd };
  return { stored, keyword: offset + header[0].length - "obj".length, end: parser.offset };
}

/** §7.5.4: every row has twenty bytes. */
function isRegularTable(text: string): boolean {
  const subsection = /\d{1,7} (\d{1,7}) ?(?:\r\n|\r|\n)/y;
  const row = /\d{10} \d{5} [nf](?: \r| \n|\r\n)/y;
  let at = /^xref ?(?:\r\n|\r|\n)/.exec(text)?.[0].length ?? text.length;
  for (subsection.lastIndex = at; ; subsection.lastIndex = at) {
    const count = subsection.exec(text)?.[1];
    if (count === undefined) return /^\s*trailer/.test(text.slice(at, at + 16));
    row.lastIndex = subsection.lastIndex;
    for (let i = 0; i < Number(count); i++) if (!row.test(text)) return false;
    at = row.lastIndex;
  }
}

function readTable(input: XrefInput, offset: number, irregularities: string[]) {
  const table = readSection(input, offset);

  const keyword = findForward(input.source, "trailer", offset, table.end);
  const parser = new StrictParser(input.source, keyword + "trailer".length, input.limits);
  parser.value();
  demand(!parser.ambiguous, "a trailer can be read in two ways");
  if (parser.irregular || !isRegularTable(textAt(input.source, offset, keyword + "trailer".length)))
    irregularities.push("a cross-reference table is written irregularly");
  return { table, keyword };
}

/** Whether `N G` may stand before `at`. What is still undecided after so many bytes counts as if it did. */
function followsNumbers(source: ByteSource, at: number): boolean {
  return [16, LOOK_AROUND].every((reach) => {
    const backwards = [...textAt(source, at - reach, at)].reverse().join("");
    return /^[\0\s]*(?:$|\d+(?:$|[\0\s+]+(?:\d|$)))/.test(backwards);
  });
}

/** Viewers that repair a file look for these words everywhere, also in streams, strings and comments. */
function demandNothingHidden(source: ByteSource, start: number, end: number, own: ReadonlySet<number>): void {
  const find = (word: string, from: number) => findForward(source, word, from, end);
  for (let at = find("obj", start); at >= 0; at = find("obj", at + 1)) {
    if (own.has(at) || !/[\d\0\s]/.test(textAt(source, at - 1, at))) continue;
    demand(!followsNumbers(source, at), HIDDEN);
  }
  for (let at = find("trailer", start); at >= 0; at = find("trailer", at + 1)) {
    const after = textAt(source, at + "trailer".length, at + LOOK_AROUND);
    demand(own.has(at) || !/^[\0\s]*(?:<<|%|$)/.test(after), HIDDEN);
  }
}

export function layoutAt(input: XrefInput, from: number): Layout {
  const { source, limits } = input;
  const objects = new Map<number, Stored>();
  const tables: XrefSection[] = [];
  const irregularities: string[] = [];
  const keywords = new Set<number>();
  const parser = new Parser(source, from, limits);
  while (!parser.accept("startxref")) {
    demand(parser.peek() !== END, NO_UPDATE);
    if (parser.peek() === 0x78) {
      const { table, keyword } = readTable(input, parser.offset, irregularities);
      tables.push(table);
      keywords.add(keyword);
      parser.seek(table.end);
    } else {
      const { stored, keyword, end } = readObject(input, parser.offset, irregularities);
      demand(!objects.has(stored.ref.num), `object ${stored.ref.num} is written twice`);
      objects.set(stored.ref.num, stored);
      keywords.add(keyword);
      parser.seek(end);
    }
  }
  const ending = /^[ \r\n]{1,4}(\d{1,16})[ \r\n]{1,16}%%EOF/.exec(
    textAt(source, parser.offset, parser.offset + 48),
  );
  demand(ending, NO_UPDATE);
  const end = parser.offset + ending[0].length;
  demandNothingHidden(source, from, end, keywords);
  return { start: from, end, objects, tables, startxref: Number(ending[1]), irregularities };
}

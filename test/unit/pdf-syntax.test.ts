import { deflateSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { memorySource } from "../../src/domain/basics/bytes/source.ts";
import { DEFAULT_LIMITS } from "../../src/domain/basics/limits.ts";
import { decodeFilters } from "../../src/domain/encodings/pdf/filters.ts";
import { identical, PdfRef, PdfString } from "../../src/domain/encodings/pdf/objects.ts";
import { Parser } from "../../src/domain/encodings/pdf/parser.ts";
import { findBackward, findForward } from "../../src/domain/encodings/pdf/search.ts";
import { serialize } from "../../src/domain/encodings/pdf/serialize.ts";
import { decodeText, parseDate, textString } from "../../src/domain/encodings/pdf/text.ts";
import { directionsOf, visualRuns } from "../../src/domain/encodings/pdf/text-runs.ts";
import { bytesOf, textOf } from "../support/pdf.ts";
import { outcome } from "../support/tools.ts";

const parse = (text, limits = DEFAULT_LIMITS) => new Parser(memorySource(bytesOf(text)), 0, limits).value();
const decode = (data, entries, limits = DEFAULT_LIMITS) =>
  decodeFilters(
    typeof data === "string" ? bytesOf(data) : data,
    parse(entries),
    (value) => value ?? null,
    limits,
  );

describe("PDF objects", () => {
  it.each([
    ["[1 0 R 2 3 4 0 R]", "[1 0 R 2 3 4 0 R]"],
    ["[+17 -.002 4. --5 007]", "[17 -0.002 4.0 -5 7]"],
    ["<</A#20B/C#2fD%note\r/E<</F[]>>>>", "<</A#20B /C#2fD/E <</F []>>>>"],
    ["(a(b)\\)\\101\\0601\\\r\nc\\q)", "(a\\(b\\)\\)A01cq)"],
    ["<41 4\n2 4>", "(AB@)"],
    ["<</Empty>>", "<</Empty null>>"],
    ["<</A 1 /B [2 endobj", "<</A 1/B [2]>>"],
    ["0.0000001", "0.00000010000000000000"],
  ])("reads %j", (text, expected) => {
    expect(serialize(parse(text))).toBe(expected);
  });

  it("reads back whatever it writes", () => {
    const name = fc.uint8Array({ min: 1 }).map(textOf);
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(null, true, false),
        fc.integer().map((number) => number / 64),
        name,
        fc.uint8Array({ maxLength: 5000, size: "large" }).map((bytes) => new PdfString(bytes)),
        fc.nat().map((num) => new PdfRef(num, 0)),
        fc.array(tie("value")),
        fc.array(fc.tuple(name, tie("value"))).map((entries) => new Map(entries)),
      ),
    }));
    fc.assert(fc.property(value, (original) => identical(parse(serialize(original)), original)));
  });

  it("stops at the nesting limit, and at the end of the file", async () => {
    expect(await outcome(() => parse("[".repeat(100_000)))).toBe("limit_exceeded");
    for (const text of ["[1", "<</A", "(a\\)", "<41"])
      expect(await outcome(() => parse(text))).toBe("malformed_pdf");
  });

  it("finds a word across the borders of its reads", () => {
    for (const at of [0, 250, 1020, 1024, 5118, 9991]) {
      const source = memorySource(bytesOf(`${"s".repeat(at)}startxref`.padEnd(10_000)));
      expect([findForward(source, "startxref", 0), findBackward(source, "startxref", 0, 10_000)]).toEqual([
        at,
        at,
      ]);
    }
  });
});

describe("PDF filters", () => {
  it("decodes the example of ISO 32000 §7.4.4.2", () => {
    const encoded = Uint8Array.of(0x80, 0x0b, 0x60, 0x50, 0x22, 0x0c, 0x0c, 0x85, 0x01);
    expect([...decode(encoded, "<</Filter/LZWDecode>>")]).toEqual([45, 45, 45, 45, 45, 65, 45, 45, 45, 66]);
  });

  it("decodes the text filters, also in a chain", () => {
    expect(textOf(decode("z87cUR\nD]j7BEbo7~>", "<</Filter/ASCII85Decode>>"))).toBe("\0\0\0\0Hello world");
    expect(textOf(decode("01 4142 FE43 80>", "<</Filter[/ASCIIHexDecode/RunLengthDecode]>>"))).toBe("ABCCC");
  });

  it("undoes each predictor", () => {
    const rows = deflateSync(Uint8Array.of(0, 1, 2, 1, 3, 1, 2, 1, 1, 3, 2, 2, 4, 1, 1));
    const predicted = (predictor) =>
      `<</Filter/FlateDecode/DecodeParms<</Predictor ${predictor}/Columns 2>>>>`;
    expect([...decode(rows, predicted(12))]).toEqual([1, 2, 3, 4, 4, 5, 4, 6, 5, 7]);
    expect([...decode(deflateSync(Uint8Array.of(1, 1, 5, 2)), predicted(2))]).toEqual([1, 2, 5, 7]);
  });

  it("keeps data whose checksum is missing", () => {
    expect(textOf(decode(deflateSync("text").subarray(0, -4), "<</Filter/FlateDecode>>"))).toBe("text");
  });

  it.each([1 << 20, 40 << 20])("refuses to inflate %i bytes past the limit", async (size) => {
    const limits = { ...DEFAULT_LIMITS, pdfStreamBytes: 1000 };
    expect(await outcome(() => decode(deflateSync(new Uint8Array(size)), "<</Filter/Fl>>", limits))).toBe(
      "limit_exceeded",
    );
  });
});

describe("PDF text", () => {
  it("reads each encoding", () => {
    const texts = ["Jo\xe3o \xa0\x95", "\xfe\xff\x62\x7f", "\xff\xfe\x7f\x62", "\xef\xbb\xbf\xe6\x89\xbf"];
    expect(texts.map((text) => decodeText(bytesOf(text)))).toEqual(["João €Ł", "承", "承", "承"]);
    fc.assert(
      fc.property(fc.string({ unit: "binary" }), (text) => decodeText(textString(text).bytes) === text),
    );
  });

  it.each([
    ["D:20240115103000-03'00'", "2024-01-15T13:30:00.000Z"],
    ["D:20240115103000+05'30", "2024-01-15T05:00:00.000Z"],
    ["D:20240115103000Z00'00'", "2024-01-15T10:30:00.000Z"],
    ["2024", "2024-01-01T00:00:00.000Z"],
    ["D:20241399", undefined],
  ])("reads the date %s", (text, expected) => {
    expect(parseDate(text)?.toISOString()).toBe(expected);
  });

  it("orders mixed directions for drawing", () => {
    const runs = (text) => visualRuns(text, directionsOf(text).levels, () => 0).map((run) => run.text);
    expect(runs("By דוד 12 לוי, OK")).toEqual(["By ", " לוי", "12", "דוד ", ", OK"]);
    expect(runs("שלום (א) abc 2024")).toEqual(["abc 2024", "שלום )א( "]);
    expect(runs("נחתם על ידי דוד כהן (Acme) 2026")).toEqual(["2026", "( ", "Acme", "נחתם על ידי דוד כהן )"]);
    expect(runs("אב 😀 גד")).toEqual(["אב 😀 גד"]);
  });
});

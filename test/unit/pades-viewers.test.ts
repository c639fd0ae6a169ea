// Updates that one reader takes for validation data, and another for a change to what is shown.

import { describe, expect, it } from "vitest";
import {
  appendUpdate,
  buildPdf,
  bytesOf,
  catalog,
  content,
  extended,
  objectText,
  page,
  patched,
  stream,
  textOf,
} from "../support/pdf.ts";
import { changes, sw } from "../support/pdf-changes.ts";

const withStore = (pdf, objects, options) =>
  appendUpdate(pdf, { 1: extended(pdf, 1, "/DSS<<>>"), ...objects }, options);

const signed = await sw.pdf.sign(buildPdf({ 3: page("/Rotate 90/ID<4142>") }));
const copied = withStore(signed, { 4: content("Pay 100") });

describe("syntax that viewers mend in different ways", () => {
  const rewritten = (from, to) =>
    withStore(signed, { 3: objectText(signed, 3).replace(from, to), 80: content("Pay 900") });

  it("is absent from a faithful copy", async () => {
    expect(await changes(rewritten("400", " 400\r\n"))).toBe("validation-data");
    expect(await changes(copied)).toBe("validation-data");
  });

  it.each([
    ["entries inside an array that has no key", />>$/, "/Type/Page [/Contents 80 0 R]>>"],
    ["an unknown word", />>$/, "/Other word>>"],
    ["a key without a value", />>$/, "/Other>>"],
    ["a dictionary that is not closed", />>$/, ""],
    ["a dictionary that is half closed", />>$/, ">"],
    ["an exponent", "400", "4e2"],
    ["a sign inside a number", "400", "400-399"],
    ["a real for an integer", "/Rotate 90", "/Rotate 90.0"],
    ["a real for an integer in a box", "400", "400.0"],
    ["a NUL in a name", />>$/, "/Contents#00 null>>"],
    ["a null for an absence", />>$/, "/CropBox null>>"],
    ["a reference with no space in it", "4 0 R", "4 0R"],
    ["a comment", "4 0 R", "4 0 %\nR"],
    ["a number too long for some viewers", "400", `${"0".repeat(300)}400`],
    ["letters in a hex string", /\/ID ?[(<]\w+[)>]/, "/ID<41zz42>"],
  ])("is refused: %s", async (_, from, to) => {
    expect(await changes(rewritten(from, to))).toBe("other");
  });

  it("is refused: data on the line of the stream keyword", async () => {
    expect(await changes(patched(copied, /stream\n(BT(?![\s\S]*BT))/, " stream$1"))).toBe("other");
  });
});

describe("an object that is stored so that viewers may find another", () => {
  const FONT = objectText(signed, 5);
  const OTHER = "<</Type/Font/Subtype/Type1/BaseFont/Symbol>>";

  /** Moves the font into an object stream with these `[number, offset]` pairs. */
  function packed(pairs, data, index = 0) {
    const head = `${pairs.flat().join(" ")} `;
    const objects = {
      70: stream(`\x02\x47${String.fromCharCode(index)}`, "/Type/XRef/W[1 1 1]/Index[5 1]/Size 90"),
      71: stream(head + data, `/Type/ObjStm/N ${pairs.length}/First ${head.length}`),
    };
    const at = textOf(withStore(signed, objects)).lastIndexOf("70 0 obj");
    return withStore(signed, objects, { trailer: `/XRefStm ${at}` });
  }

  it("is not one that was merely packed", async () => {
    expect(await changes(packed([[5, 0]], FONT))).toBe("validation-data");
  });

  it.each([
    [
      "an index that names another member",
      () =>
        packed(
          [
            [5, 0],
            [81, FONT.length],
          ],
          FONT + OTHER,
          1,
        ),
    ],
    [
      "a member that is not listed",
      () =>
        packed(
          [
            [5, 0],
            [81, FONT.length],
          ],
          FONT + OTHER,
        ),
    ],
    ["something after the last member", () => packed([[5, 0]], FONT + OTHER)],
    ["something before the first member", () => packed([[5, OTHER.length]], OTHER + FONT)],
    [
      "members that overlap",
      () =>
        packed(
          [
            [5, 0],
            [81, 9],
          ],
          FONT,
        ),
    ],
    ["another generation in its header", () => patched(copied, /\n4 0 obj(?![\s\S]*\n4 0 obj)/, "\n4 1 obj")],
    [
      "a stream that runs on into the next",
      () => withStore(signed, { 4: content("Pay 100").replace("\nendstream", ""), 80: content("0") }),
    ],
  ])("is refused: %s", async (_, make) => {
    expect(await changes(make())).toBe("other");
  });
});

describe("cross-reference data", () => {
  const original = textOf(signed).indexOf("4 0 obj");

  it("may not list an object that is not in the update", async () => {
    expect(await changes(withStore(signed, { 4: original }))).toBe("other");
    expect(await changes(withStore(signed, { 4: null, "4 0": original }))).toBe("other");
  });

  it("may not lie inside a stream", async () => {
    const previous = /(\d+)\n%%EOF\s*$/.exec(textOf(signed))[1];
    const table = `xref 4 1 0 0 f 4 1 ${original} 0 n trailer<</Size 99/Prev ${previous}>>`;
    const plain = textOf(withStore(signed, { 80: stream(table) }));
    const pdf = plain.replace(/(.*\/Prev )\d+/s, `$1${plain.indexOf(table)}`);
    expect(await changes(bytesOf(pdf))).toBe("other");
  });
});

it("refuses words that pose as the tag of an annotation", async () => {
  const pdf = await sw.pdf.sign(
    buildPdf({ 1: catalog("/StructTreeRoot 6 0 R"), 6: "<</Type/StructTreeRoot/K[]>>" }),
  );
  const words = "<</S/P/P 6 0 R/Obj 3 0 R/K<</S/Span/ActualText(Pay 900)>>>>";
  expect(await changes(withStore(pdf, { 6: "<</Type/StructTreeRoot/K[80 0 R]>>", 80: words }))).toBe("other");
});

it("wants a signature over the mending of an object that could be read in two ways", async () => {
  const font = objectText(signed, 5);
  const pdf = await sw.pdf.sign(buildPdf({ 5: font.replace(/>>$/, "[/BaseFont/Symbol]>>") }));
  const mended = withStore(pdf, { 5: font });
  await expect(sw.pdf.verify(mended)).rejects.toMatchObject({ details: { reason: "forbidden" } });
  expect((await sw.pdf.verify(await sw.pdf.sign(mended))).signatures).toHaveLength(2);
});

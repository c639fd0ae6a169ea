// Updates that one reader takes for validation data, and another for a change to what is shown.
import { describe, expect, it } from "vitest";
import { testInstance } from "../support/keys.ts";
import {
  appendUpdate,
  buildPdf,
  bytesOf,
  catalog,
  content,
  extended,
  formPdf,
  objectText,
  page,
  patched,
  stream,
  textOf,
} from "../support/pdf.ts";

const { sw } = await testInstance();

/** The class of what follows the first signature. */
const changes = async (pdf) => (await sw.inspect(pdf)).signatures[0].changes;
const withStore = (pdf, objects, options) =>
  appendUpdate(pdf, { 1: extended(pdf, 1, "/DSS<<>>"), ...objects }, options);

const signed = await sw.pdf.sign(buildPdf({ 3: page("/Rotate 90/ID<4142>") }));
const copied = withStore(signed, { 4: content("Pay 100") });

describe("syntax that viewers mend in different ways", () => {
  const rewritten = (from, to) =>
    withStore(signed, { 3: objectText(signed, 3).replace(from, to), 80: content("Pay 900") });

  it("is absent from a faithful copy", async () => {
    expect(await changes(rewritten("400", "+400.0"))).toBe("validation-data");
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
    expect(
      await changes(
        packed(
          [
            [81, 0],
            [5, OTHER.length],
          ],
          OTHER + FONT,
          1,
        ),
      ),
    ).toBe("validation-data");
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

  it("may repeat an entry, but not give an object two", async () => {
    expect(await changes(withStore(signed, { 4: original, "4 0": original }))).toBe("validation-data");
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

describe("a document timestamp, which anybody can add", () => {
  const VALUE = "/V<</SubFilter/ETSI.RFC3161/ByteRange[0 1 999999 1]/Contents<00>>>";
  const FACE = stream("0 0 9 9 re f", "/Subtype/Form/BBox[0 0 9 9]");

  async function stamped(entries) {
    const pdf = await sw.pdf.sign(formPdf());
    const field = `<</Subtype/Widget/FT/Sig/T(stamp)/AP<</N 81 0 R>>${VALUE}${entries}>>`;
    return changes(
      appendUpdate(pdf, {
        6: extended(pdf, 6, "80 0 R"),
        7: extended(pdf, 7, "80 0 R"),
        80: field,
        81: FACE,
      }),
    );
  }

  it.each([
    ["/Rect[0 0 0 0]", "validation-data"],
    ["/Rect[0 0 1 1]", "validation-data"],
    ["/Rect[0 275 400 275.002]", "form-filling"],
    ["/Rect[0 0 400 300]/F 2", "form-filling"],
    ["/ByteRange[]/Rect[0 0 400 300]/Rect[0 0 0 0]", "other"],
  ])("with %s is %s", async (entries, level) => {
    expect(await stamped(entries)).toBe(level);
  });

  it("is no validation data if it hides a field that covered the page", async () => {
    const cover = objectText(formPdf(), 10).replace("/FT", "/AP<</N 12 0 R>>/FT");
    const pdf = await sw.pdf.sign(formPdf({ 10: cover, 12: FACE }));
    expect(await changes(appendUpdate(pdf, { 10: cover.replace("/F 4", `/F 2${VALUE}`) }))).toBe(
      "form-filling",
    );
  });
});

describe("the form's defaults", () => {
  const form = (entries) => catalog(`/AcroForm<</Fields 7 0 R${entries}>>`);
  const drawn = {
    8: extended(formPdf(), 8, "/AP<</N 12 0 R>>"),
    12: stream("BT /F1 10 Tf (900) Tj ET", "/Subtype/Form/BBox[0 0 100 20]"),
  };
  const HELV = "/DR<</Font<</Helv<</Subtype/Type1/Encoding<</Differences[49/nine]>>>>>>>>";

  it.each([
    [
      "a request to redraw is withdrawn",
      "/NeedAppearances true",
      "/NeedAppearances false",
      drawn,
      "form-filling",
    ],
    ["a colour is given to a field that the viewer draws", "", "/DA(1 g)", {}, "form-filling"],
    ["a font is given to it", "/DA(/Helv 9 Tf)", `/DA(/Helv 9 Tf)${HELV}`, {}, "form-filling"],
    ["no field depends on them", "", `/NeedAppearances false/DA(1 g)${HELV}`, drawn, "validation-data"],
  ])("are judged by their effect: %s", async (_, had, has, objects, level) => {
    const pdf = await sw.pdf.sign(formPdf({ 1: form(had), ...objects }));
    expect(await changes(appendUpdate(pdf, { 1: form(has).replace(/>>$/, "/DSS<<>>>>") }))).toBe(level);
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
  await expect(sw.pdf.verify(mended)).rejects.toMatchObject({ details: { reason: "unsigned" } });
  expect((await sw.pdf.verify(await sw.pdf.sign(mended))).signatures).toHaveLength(2);
});

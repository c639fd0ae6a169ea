// The edges of the shapes that an update may have when no signature covers it.
import { deflateSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import {
  appendUpdate,
  buildPdf,
  catalog,
  content,
  extended,
  formPdf,
  joined,
  lastNumber,
  objectText,
  page,
  stream,
  textOf,
} from "../support/pdf.ts";
import { changes, replaced, sw, verdict, withStore } from "../support/pdf-changes.ts";

const FACE = stream("0 0 9 9 re f", "/Subtype/Form/BBox[0 0 9 9]");
const STAMP = "/Type/Annot/Subtype/Stamp/Rect[0 0 400 300]/AP<</N 81 0 R>>";
const ANYTHING = { allowUnsignedChanges: true, allowChanges: "annotations" };
const form = await sw.pdf.sign(formPdf());

describe("a document timestamp", () => {
  const VALUE = "<</SubFilter/ETSI.RFC3161/ByteRange[0 1 999999 1]/Contents<00>>>";
  const stamped = (entries, objects = {}) =>
    appendUpdate(form, {
      6: extended(form, 6, "80 0 R"),
      7: extended(form, 7, "80 0 R"),
      80: `<</Subtype/Widget/FT/Sig/V 82 0 R${/\/T[(<]/.test(entries) ? "" : "/T(stamp)"}${entries}>>`,
      82: VALUE,
      ...objects,
    });
  const BLANK = { 81: stream("% DSBlank\n", "/Subtype/Form/BBox[0 0 100 100]") };

  it.each([
    ["/Rect[0 0 0 0]", {}],
    ["/Rect[0.0 0.0 0.0 0.0]/P 3 0 R/F 132/MK<<>>/AP<</N 81 0 R>>", BLANK],
  ])("is validation data with %s", async (entries, objects) => {
    expect(await changes(stamped(entries, objects))).toBe("validation-data");
  });

  it.each([
    "/Rect[0 0 1 1]",
    "/Rect[null 0 400 300]",
    "/Rect[0 275 400 275]",
    "/Rect[0 0 400 300]/F 2",
    "/Rect 83 0 R",
    "",
  ])("is no more than an annotation with the box %j", async (box) => {
    expect(await changes(stamped(`${box}/AP<</N 81 0 R>>`, { 81: FACE, 83: "[0 0 0 0]" }))).toBe(
      "annotations",
    );
  });

  it.each([
    ["an appearance that paints", "/AP<</N 81 0 R>>", { 81: FACE }],
    ["a background", "/MK<</BG[1]>>"],
    ["a border", "/BS<</W 900>>"],
    ["kids", "/Kids[]"],
    ["a parent", "/Parent 8 0 R"],
    ["an action", "/AA<</PO<</S/Hide/T 8 0 R>>>>"],
    ["the name of a field", "/T(amount)"],
    ["that name in UTF-16", "/T<feff0061006d006f0075006e0074>"],
    ["a name under that field", "/T(amount.x)"],
    ["another page", "/P 2 0 R"],
    ["a lock", "/Lock<</Action/All>>"],
    ["a certification", "", { 82: VALUE.replace(/>>$/, "/Reference[]>>") }],
    ["a second place on its page", "", { 6: extended(form, 6, "80 0 R 80 0 R") }],
    ["a second place in the form", "", { 7: extended(form, 7, "80 0 R 80 0 R") }],
    ["no place in the form", "", { 7: objectText(form, 7) }],
    ["a place before the signed fields", "", { 7: replaced(form, 7, "[", "[80 0 R ") }],
  ])("is refused with %s", async (_, entries, objects) => {
    expect(await changes(stamped(`/Rect[0 0 0 0]${entries}`, objects))).toBe("other");
  });

  it("cannot be given a box, or be dropped, by a later update", async () => {
    const pdf = stamped("/Rect[0 0 0 0]");
    expect(await changes(withStore(pdf, { 80: objectText(pdf, 80) }))).toBe("validation-data");
    expect(await changes(withStore(pdf, { 80: replaced(pdf, 80, "0 0 0 0", "0 0 9 9") }))).toBe("other");
    expect(await changes(withStore(pdf, { 6: objectText(form, 6), 7: objectText(form, 7) }))).toBe("other");
  });

  it("of our own has no appearance, and keeps a page's reals as they were written", async () => {
    const pdf = await sw.pdf.sign(buildPdf({ 3: page("/Dur 5.0") }), { certify: 1 });
    const archived = await sw.pdf.extend(pdf, { baseline: "lta" });
    expect(textOf(archived.subarray(pdf.length))).toMatch(/\/Dur 5\.0/);
    expect(textOf(archived.subarray(pdf.length))).not.toMatch(/\/AP/);
    expect(await verdict(archived)).toBe("accepted");
  });

  it("of our own passes where a page refers to numbers past the last, or is not added", async () => {
    const dangling = buildPdf({ 3: page().replace("/F1 5 0 R", "/F1 5 0 R/F2 14 0 R/F3 40 0 R") });
    expect(await verdict(await sw.pdf.sign(dangling, { baseline: "lta" }))).toBe("accepted");
    const pdf = await sw.pdf.sign(dangling);
    expect(await verdict(withStore(pdf))).toBe("forbidden");
    await expect(sw.pdf.extend(pdf, { baseline: "lt" })).rejects.toMatchObject({
      code: "pdf_certification_conflict",
    });
  });

  const TWO_PAGES = {
    2: "<</Type/Pages/Kids[3 0 R 8 0 R]/Count 2>>",
    6: "[7 0 R]",
    7: "<</Subtype/Link/Rect[0 0 9 9]>>",
  };
  it.each([
    ["share their annotations", { 3: page("/Annots 6 0 R"), 8: page("/Annots 6 0 R") }],
    ["give a key twice", { 3: page("/Rotate 0/Rotate 90"), 8: page() }],
  ])("of our own passes where pages %s", async (_, pages) => {
    const pdf = await sw.pdf.sign(buildPdf({ ...TWO_PAGES, ...pages }), {
      appearance: { page: 2 },
      baseline: "lta",
    });
    expect(await verdict(pdf)).toBe("accepted");
  });
});

describe("the form's defaults", () => {
  const HELV = "/DR<</Font<</Helv<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>";
  const drawnWith = (font) => ({
    8: extended(formPdf(), 8, "/AP<</N 12 0 R>>"),
    12: stream(
      `BT ${font} 10 Tf (100) Tj ET`,
      "/Subtype/Form/BBox[0 0 100 20]/Resources<</Font<</F1 5 0 R>>>>",
    ),
  });
  const NOTE = { 11: "<</Subtype/FreeText/Rect[0 0 99 99]/Contents(Void)/DA(/Helv 9 Tf)>>" };

  it.each([
    ["no field depends on them", "", `/DA(1 g)${HELV}`, drawnWith("/F1"), "validation-data"],
    ["a field has no appearance", "", "/DA(1 g)", {}, "form-filling"],
    ["that field gets a font", "/DA(/Helv 9 Tf)", HELV, {}, "form-filling"],
    ["the form asks to be redrawn", "/NeedAppearances true", HELV, drawnWith("/F1"), "form-filling"],
    ["an appearance names the new font", "", HELV, drawnWith("/H#65lv"), "form-filling"],
    ["a note has no appearance", "", HELV, { ...drawnWith("/F1"), ...NOTE }, "annotations"],
    ["the font is not the standard one", "", HELV.replace("Helvetica", "Symbol"), drawnWith("/F1"), "other"],
  ])("are judged by their effect: %s", async (_, had, added, objects, level) => {
    const pdf = await sw.pdf.sign(formPdf({ 1: catalog(`/AcroForm<</Fields 7 0 R${had}>>`), ...objects }));
    const changed = replaced(pdf, 1, "/Fields", `${added}/Fields`).replace(/>>$/, "/DSS 90 0 R>>");
    expect(await changes(withStore(pdf, { 1: changed }))).toBe(level);
  });
});

describe("what is refused with and without a later signature", () => {
  const annots = (pdf, items) => ({ 6: extended(pdf, 6, items), 81: FACE });
  const FONT = objectText(form, 5);
  it.each([
    ["an annotation that is a stream", (pdf) => ({ ...annots(pdf, "80 0 R"), 80: stream("", STAMP) })],
    ["a number that wraps round", (pdf) => ({ ...annots(pdf, `${2 ** 32 + 80} 0 R`), 80: `<<${STAMP}>>` })],
    ["an annotation listed twice", (pdf) => annots(pdf, "11 0 R")],
    [
      "a list of the wrong generation",
      (pdf) => ({ 3: replaced(pdf, 3, "6 0 R", "80 1 R"), 80: objectText(pdf, 6) }),
    ],
    ["a reference to a reference", (pdf) => ({ 3: replaced(pdf, 3, "4 0 R", "80 0 R"), 80: "4 0 R" })],
    ["a reference to nothing", () => ({ 5: FONT.replace(/>>$/, "/Encoding 85 0 R>>") })],
    ["a null for an absence", (pdf) => ({ 3: extended(pdf, 3, "/Rotate null") })],
    ["a NUL in a name", (pdf) => ({ 3: extended(pdf, 3, "/Contents#00 null") })],
    ["kids for a field", (pdf) => ({ 8: extended(pdf, 8, "/Kids[]") })],
    ["a page label", () => ({ 12: "<</S/D/P(VOID-)>>" })],
    ["a small number nudged", () => ({ 13: "<</FontMatrix[0.000991 0 0 0.001 0 0]>>" })],
    ["bytes that only look like the same text", () => ({ 14: "<</Indexed<feff0041>>>" })],
  ])("%s", async (_, objects) => {
    const pdf = await sw.pdf.sign(
      formPdf({
        1: extended(formPdf(), 1, "/PageLabels<</Nums[0 12 0 R]>>"),
        3: replaced(formPdf(), 3, "/F1 5 0 R>>", "/F1 5 0 R/T 13 0 R>>/ColorSpace 14 0 R"),
        12: "<</S/D/P(Contract-)>>",
        13: "<</FontMatrix[0.001 0 0 0.001 0 0]>>",
        14: "<</Indexed(A)>>",
      }),
    );
    const changed = withStore(pdf, objects(pdf));
    expect(await verdict(changed, ANYTHING)).toBe("forbidden");
    const covered = await sw.pdf.sign(withStore(changed, { 1: objectText(changed, 1) }), {
      field: "approval",
    });
    expect(await verdict(covered, ANYTHING)).toBe("forbidden");
  });
});

describe("what only a later signature can answer for", () => {
  it.each([
    [
      "an equal copy under another number",
      (pdf) => ({ 3: replaced(pdf, 3, "4 0 R", "80 0 R"), 80: content("Pay 100") }),
    ],
    [
      "a list moved for nothing",
      (pdf) => ({ 3: replaced(pdf, 3, "6 0 R", "80 0 R"), 80: objectText(pdf, 6) }),
    ],
    [
      "a reference for a value",
      (pdf) => ({ 3: replaced(pdf, 3, /\[0 0 400 300\]/, " 80 0 R"), 80: "[0 0 400 300]" }),
    ],
    ["a real for an integer", (pdf) => ({ 3: replaced(pdf, 3, "400", "400.0") })],
    ["text in another encoding", (pdf) => ({ 1: replaced(pdf, 1, /\/Lang ?<\w+>/, "/Lang(en)/DSS 90 0 R") })],
  ])("%s", async (_, objects) => {
    const pdf = await sw.pdf.sign(formPdf({ 1: extended(formPdf(), 1, "/Lang<feff0065006e>") }));
    const changed = withStore(pdf, objects(pdf));
    expect(await verdict(changed, ANYTHING)).toBe("forbidden");
    expect(await verdict(await sw.pdf.sign(changed))).toBe("accepted");
  });

  it("a change that the next update takes back", async () => {
    const changed = withStore(form, { 4: content("Pay 900") });
    expect(await verdict(appendUpdate(changed, { 4: content("Pay 100"), 91: "[]" }))).toBe("forbidden");
  });
});

describe("a signed revision that was prepared", () => {
  const XMP = "/Type/Metadata/Subtype/XML";
  it.each([
    [
      "its metadata is also a page's content",
      { 1: catalog("/Metadata 4 0 R"), 4: stream("q Q", XMP) },
      "",
      { 4: stream("0 0 9 9 re f", XMP) },
    ],
    [
      "its properties are also a font",
      { 5: "<</Subtype/Type1>>" },
      "/Info 5 0 R",
      { 5: "<</Subtype/Type1/Producer(x)>>" },
    ],
    [
      "its store's list is also a page's content",
      { 1: catalog("/DSS<</Certs 6 0 R>>"), 3: page().replace("4 0 R", "6 0 R"), 6: "[4 0 R]" },
      "",
      { 1: undefined, 6: "[92 0 R]" },
    ],
    [
      "a key given twice awaits an object",
      {
        3: page().replace("/Contents", "/Contents 92 0 R/Contents"),
        2: "<</Type/Pages/Kids[7 0 R 3 0 R]/Count 2>>",
        7: page(),
      },
      "",
      {},
    ],
    [
      "a number that wraps round awaits one",
      { 3: page().replace("4 0 R", `[4 0 R ${2 ** 32 + 92} 0 R]`) },
      "",
      {},
    ],
    ["it states the length that it will have", { 1: catalog("/Linearized 1/L 999999/O 9") }, "", {}],
  ])("is not updated if %s", async (_, objects, trailer, update) => {
    const pdf = await sw.pdf.sign(buildPdf(objects, trailer));
    const given = Object.fromEntries(
      Object.entries(update).map(([num, text]) => [num, text ?? objectText(pdf, num)]),
    );
    expect(await verdict(pdf)).toBe("accepted");
    expect(await verdict(withStore(pdf, given))).toBe("forbidden");
  });
});

describe("a cross-reference stream", async () => {
  const plain = buildPdf();
  const rows = [1, 2, 3, 4, 5].map((num) => textOf(plain).indexOf(`${num} 0 obj`));
  const data = String.fromCharCode(...rows.flatMap((at) => [1, at >> 8, at & 255, 0]));
  const end = textOf(plain).indexOf("xref");
  const listing = stream(data, "/Type/XRef/W[1 2 1]/Index[1 5]/Size 7/Root 1 0 R");
  const packed = await sw.pdf.sign(
    joined(plain.subarray(0, end), `6 0 obj\n${listing}\nendobj\nstartxref\n${end}\n%%EOF\n`),
  );

  /** Lists a new store, and whatever `rows` adds, with `mangle` applied to the compressed data. */
  function update({ mangle = (data) => data, rows = [], index = "", entries = "", form = packed } = {}) {
    const body = `1 0 obj\n${extended(form, 1, "/DSS<<>>")}\nendobj\n`;
    const data = mangle(
      deflateSync(Uint8Array.from([1, form.length >> 8, form.length & 255, 0].concat(rows))),
    );
    const keys = `/Type/XRef/W[1 2 1]/Index[1 1 ${index}]/Size 99/Root 1 0 R/Filter/FlateDecode${entries}`;
    const chained = `${keys}/Prev ${lastNumber(form, "startxref")}`;
    return joined(
      form,
      body,
      `80 0 obj\n${stream(textOf(data), chained)}\nendobj\nstartxref\n${form.length + body.length}\n%%EOF\n`,
    );
  }

  it("may be used", async () => {
    expect(await verdict(update())).toBe("accepted");
  });

  it("may follow a table only where a repair would change nothing", async () => {
    const dangling = await sw.pdf.sign(buildPdf({ 3: page("/Thumb 6 0 R"), 7: "null" }));
    expect([await verdict(update({ form })), await verdict(update({ form: dangling }))]).toEqual([
      "accepted",
      "forbidden",
    ]);
  });

  it.each([
    ["a wrong checksum", { mangle: (data) => data.fill(0, data.length - 1) }],
    ["a missing end", { mangle: (data) => data.subarray(0, -4) }],
    ["a row of an unknown type", { rows: [3, 0, 0, 0], index: "90 1" }],
    ["such a row for the stream itself", { rows: [3, 0, 0, 0], index: "80 1" }],
    ["such a row for object 0", { rows: [3, 0, 0, 0], index: "0 1" }],
    ["a row more than its index", { rows: [0, 0, 0, 0] }],
    ["far more rows than objects", { rows: new Array(200_000).fill(0), index: "100 50000" }],
    ["an entry that no trailer needs", { entries: "/XFA 4 0 R" }],
  ])("is refused with %s", async (_, flaw) => {
    expect(await verdict(update(flaw))).toBe("forbidden");
  });
});

describe("unsigned form filling, where it is allowed", () => {
  const filled = (entries, objects) =>
    appendUpdate(form, { 9: extended(form, 9, `/V(paid)${entries}`), ...objects });
  const allow = { allowUnsignedChanges: true };

  it("may draw inside the field's box", async () => {
    expect(await verdict(filled("/AP<</N 81 0 R>>", { 81: FACE }), allow)).toBe("accepted");
  });

  it.each([
    ["an appearance with no box", "/AP<</N 81 0 R>>", { 81: stream("0 0 999 999 re f", "/Subtype/Form") }],
    [
      "a matrix that flattens it",
      "/AP<</N 81 0 R>>",
      { 81: FACE.replace("/BBox", "/Matrix[0 0 0 0 0 0]/BBox") },
    ],
    ["an action", "/AA<</PO<</S/Hide/T 8 0 R>>>>"],
    ["a layer", "/OC 5 0 R"],
    ["the page's font", "", { 5: replaced(form, 5, "Helvetica", "Symbol") }],
  ])("may not bring %s", async (_, entries, objects) => {
    expect(await verdict(filled(entries, objects), allow)).toBe("forbidden");
  });

  it("may not put a new box on the page", async () => {
    const field = "<</Subtype/Widget/FT/Sig/T(new)/Rect[0 0 400 300]/AP<</N 81 0 R>>>>";
    const pdf = appendUpdate(form, {
      6: extended(form, 6, "80 0 R"),
      7: extended(form, 7, "80 0 R"),
      80: field,
      81: FACE,
    });
    expect(await verdict(pdf, allow)).toBe("not_allowed");
  });

  it("may not reach a locked field through the form's defaults", async () => {
    const locked = await sw.pdf.sign(formPdf(), { lock: { action: "include", fields: ["amount"] } });
    const pdf = appendUpdate(locked, { 1: replaced(locked, 1, "10 Tf", "10 Tf 1 g") });
    expect(await verdict(pdf, allow)).toBe("locked");
  });
});

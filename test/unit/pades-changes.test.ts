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
  objectWith,
  page,
  patched,
  stream,
  textOf,
} from "../support/pdf.ts";
import { changes, replaced, sw, verdict, withStore } from "../support/pdf-changes.ts";

const fill = (pdf, num = 8) =>
  appendUpdate(pdf, { [num]: replaced(pdf, num, /(\/V\(100\))?\/Rect/, "/V(900)/Rect") });
const annotate = (pdf) =>
  appendUpdate(pdf, {
    6: extended(pdf, 6, "80 0 R"),
    80: "<</Subtype/FreeText/Rect[0 0 400 300]/Contents(Void)>>",
  });

const signed = await sw.pdf.sign(formPdf(), { label: "First" });
const widget = objectWith(signed, /\/T \(Signature1\)/);
const value = objectWith(signed, /\/ByteRange/);
const appearance = objectWith(signed, /\/Subtype \/Form/);

describe("bytes after a signature", () => {
  it.each([" ".repeat(17), "x", "% comment\n", "4 0 obj\nnull\nendobj\n", "startxref\n0\n%%EOF\n"])(
    "refuses %j",
    async (junk) => {
      expect(await verdict(joined(signed, junk))).toBe("forbidden");
      expect(await verdict(joined(withStore(signed), junk, "x"))).toBe("forbidden");
      expect((await sw.inspect(joined(signed, junk))).signatures[0]).toMatchObject({
        intact: true,
        changes: "other",
        coversWholeDocument: false,
      });
    },
  );

  it.each(["\n", "\r\n\r\n", "  \0\0"])("accepts the padding %j", async (padding) => {
    expect([await verdict(joined(signed, padding)), await changes(joined(signed, padding))]).toEqual([
      "accepted",
      "none",
    ]);
    expect(await verdict(joined(withStore(signed), padding))).toBe("accepted");
  });

  it("accepts a final line end that the signer left out of its range", async () => {
    const { signatures } = await sw.inspect(
      patched(signed, /(\d+)\]( +\/Contents)/, (_, rest, after) => `${rest - 1}]${after}`),
    );
    expect(signatures[0]).toMatchObject({ changes: "none", changesPermitted: true });
  });

  it("refuses an update that adds nothing of use", async () => {
    expect(await verdict(appendUpdate(signed, { 80: "(unused)" }))).toBe("forbidden");
    expect(await verdict(appendUpdate(withStore(signed), { 80: "(unused)" }))).toBe("forbidden");
  });

  it("accepts validation data, with a writer's bookkeeping and its unchanged copies", async () => {
    const copies = {
      4: content("Pay 100"),
      [value]: objectText(signed, value),
      80: "<</Producer(Other)/ModDate(D:2024)>>",
    };
    const updated = withStore(signed, copies, { trailer: "/Info 80 0 R" });
    expect([await verdict(updated), await changes(updated)]).toEqual(["accepted", "validation-data"]);
    expect(await verdict(updated, { allowChanges: "none" })).toBe("not_allowed");
  });

  it("accepts a later signature with a stamp", async () => {
    const twice = await sw.pdf.sign(signed, { label: "Second" });
    expect([await verdict(twice), await changes(twice)]).toEqual(["accepted", "form-filling"]);
    expect(await verdict(twice, { allowChanges: "validation-data" })).toBe("not_allowed");
  });
});

describe("changes that nothing permits", () => {
  const offsetOf = (pdf, text) => textOf(pdf).indexOf(text);
  const hidden = `\n4 0 obj\n${content("Pay 900")}\nendobj\n`;
  it.each([
    ["page content redefined", () => withStore(signed, { 4: content("Pay 900") })],
    [
      "page content appended",
      () => withStore(signed, { 3: replaced(signed, 3, "4 0 R", "[4 0 R 80 0 R]"), 80: content("0") }),
    ],
    ["page content freed", () => withStore(signed, { 4: null })],
    ["a generation raised", () => withStore(signed, { "4 1": content("Pay 100") })],
    ["a font swapped", () => withStore(signed, { 5: replaced(signed, 5, "Helvetica", "Symbol") })],
    ["a page cropped", () => withStore(signed, { 3: page("/Annots 6 0 R/CropBox[0 0 9 9]") })],
    [
      "a page added",
      () => withStore(signed, { 2: "<</Type/Pages/Kids[3 0 R 80 0 R]/Count 2>>", 80: page() }),
    ],
    ["a page replaced", () => withStore(signed, { 2: "<</Type/Pages/Kids[80 0 R]/Count 1>>", 80: page() })],
    [
      "an action added",
      () => withStore(signed, { 1: extended(signed, 1, "/DSS 90 0 R/OpenAction<</S/JavaScript/JS(1)>>") }),
    ],
    [
      "the catalog replaced",
      () =>
        withStore(
          signed,
          {
            80: replaced(signed, 1, "2 0 R", "81 0 R/DSS 90 0 R"),
            81: "<</Type/Pages/Kids[82 0 R]/Count 1>>",
            82: page(),
          },
          { root: 80 },
        ),
    ],
    ["a field moved", () => withStore(signed, { 8: replaced(signed, 8, "[20 220", "[0 0") })],
    ["a field hidden", () => withStore(signed, { 8: replaced(signed, 8, "/F 4", "/F 2") })],
    ["a field removed", () => withStore(signed, { 7: replaced(signed, 7, "8 0 R", "") })],
    ["a field taken off its page", () => withStore(signed, { 6: replaced(signed, 6, "8 0 R", "") })],
    [
      "a text field added",
      () => withStore(signed, { 7: extended(signed, 7, "80 0 R"), 80: "<</FT/Tx/T(new)/V(x)>>" }),
    ],
    [
      "the form's font swapped",
      () =>
        withStore(signed, {
          1: replaced(signed, 1, "/F1 5 0 R", "/F1 80 0 R").replace(/>>$/, "/DSS 90 0 R>>"),
          80: "<</BaseFont/Symbol>>",
        }),
    ],
    [
      "the signature's stamp redrawn",
      () => withStore(signed, { [appearance]: stream("0 0 9 9 re f", "/Subtype/Form/BBox[0 0 9 9]") }),
    ],
    [
      "the signature's reason rewritten",
      () => withStore(signed, { [value]: extended(signed, value, "/Reason(Rejected)") }),
    ],
    [
      "the signature shown in a second field",
      () => withStore(signed, { 7: extended(signed, 7, "80 0 R"), 80: `<</FT/Sig/T(copy)/V ${value} 0 R>>` }),
    ],
    [
      "a key given twice",
      () => withStore(signed, { 3: page("/Annots 6 0 R").replace("/Contents", "/Contents 92 0 R/Contents") }),
    ],
    ["a trailer with two catalogs", () => withStore(signed, {}, { root: 90, trailer: "/Root 1 0 R" })],
    ["a trailer that leaves objects out", () => withStore(signed, {}, { size: 4 })],
    ["an object that only a repair finds", () => withStore(signed, {}, { before: hidden })],
    ["an object inside validation data", () => withStore(signed, { 92: stream(hidden) })],
    ["an entry that forces a repair", () => withStore(signed, { 5: 20 })],
  ])("refuses %s", async (_, make) => {
    const pdf = make();
    expect(await verdict(pdf, { allowChanges: "annotations", allowUnsignedChanges: true })).toBe("forbidden");
    expect((await sw.inspect(pdf)).signatures[0]).toMatchObject({ intact: true, changes: "other" });
  });

  it("refuses altered content under a later signature too", async () => {
    const pdf = await sw.pdf.sign(appendUpdate(signed, { 4: content("Pay 900") }));
    expect(await verdict(pdf)).toBe("forbidden");
    const twice = await sw.pdf.sign(signed);
    expect(await verdict(withStore(twice, { 5: "<</Type/Font/BaseFont/Symbol>>" }))).toBe("forbidden");
  });

  it.each([widget, "the later one"])("refuses the removal of a signature field (%s)", async (which) => {
    const twice = await sw.pdf.sign(signed);
    const num = which === widget ? widget : objectWith(twice, /\/T \(Signature2\)/);
    const without = withStore(twice, { 7: replaced(twice, 7, ` ${num} 0 R`, "") });
    expect(await verdict(without)).toBe("forbidden");
  });

  describe("in a document prepared for them", () => {
    it("refuses an entry turned to an older twin", async () => {
      const pdf = await sw.pdf.sign(
        appendUpdate(buildPdf({ 4: content("Pay 900") }), { 4: content("Pay 100") }),
      );
      expect(await verdict(withStore(pdf, { 4: offsetOf(pdf, "4 0 obj") }))).toBe("forbidden");
    });

    it.each([80, 92])("refuses object %i, referenced when signed and defined later", async (num) => {
      const pdf = await sw.pdf.sign(buildPdf({ 3: page().replace("4 0 R", `[4 0 R ${num} 0 R]`) }));
      expect(await verdict(withStore(pdf, { [num]: content("900") }))).toBe("forbidden");
    });

    it("refuses an object whose signed entry points past the signature", async () => {
      const prepare = (offset) =>
        sw.pdf.sign(buildPdf({ 3: page().replace("4 0 R", "[4 0 R 6 0 R]"), 6: offset }));
      const pdf = await prepare((await prepare(1)).length);
      expect(await verdict(withStore(pdf, {}, { before: `6 0 obj\n${content("900")}\nendobj\n` }))).toBe(
        "forbidden",
      );
    });

    it("refuses a field's appearance that is also page content", async () => {
      const pdf = await sw.pdf.sign(formPdf({ 8: replaced(formPdf(), 8, "/Rect", "/AP<</N 4 0 R>>/Rect") }));
      expect(await verdict(await sw.pdf.sign(appendUpdate(pdf, { 4: content("Pay 900") })))).toBe(
        "forbidden",
      );
    });

    it("refuses a catalog that doubles as a page's resources", async () => {
      const pdf = await sw.pdf.sign(buildPdf({ 3: page().replace("/Font", "/XObject 1 0 R/Font") }));
      expect(await verdict(withStore(pdf))).toBe("forbidden");
    });

    it("refuses an object stream replaced under its members", async () => {
      const container = (font) => stream(`5 0 <</Type/Font/BaseFont/${font}>>`, "/Type/ObjStm/N 1/First 4");
      const base = buildPdf({ 5: null, 6: container("Helvetica") });
      const listing = { 7: stream("\x02\x06\x00", "/Type/XRef/W[1 1 1]/Index[5 1]/Size 8") };
      const twice = await sw.pdf.sign(
        await sw.pdf.sign(appendUpdate(base, listing, { trailer: `/XRefStm ${base.length}` })),
      );
      expect(await verdict(withStore(twice))).toBe("accepted");
      expect(await verdict(withStore(twice, { 6: container("Symbol") }))).toBe("forbidden");
    });

    it("refuses a stream whose length takes in what comes later", async () => {
      const pdf = await sw.pdf.sign(buildPdf({ 4: "<</Length 6 0 R>>\nstream\nq\nendstream", 6: "1" }));
      expect(await verdict(withStore(pdf, { 6: "300" }))).toBe("forbidden");
    });

    it("refuses a hidden layer switched on", async () => {
      const pdf = await sw.pdf.sign(
        buildPdf({
          1: catalog("/OCProperties<</OCGs[6 0 R]/D 7 0 R>>"),
          6: "<</Type/OCG>>",
          7: "<</OFF[6 0 R]>>",
        }),
      );
      expect(await verdict(withStore(pdf, { 7: "<</OFF[]>>" }))).toBe("forbidden");
    });

    it("accepts a signer's tag for a widget, and refuses new words in the structure", async () => {
      const tagged = {
        1: catalog("/StructTreeRoot 6 0 R"),
        6: "<</Type/StructTreeRoot/K[7 0 R]>>",
        7: "<</S/P/P 6 0 R/Pg 3 0 R/K 0>>",
      };
      const pdf = await sw.pdf.sign(buildPdf(tagged));
      const tag = {
        6: "<</Type/StructTreeRoot/K[7 0 R 80 0 R]>>",
        80: "<</S/Form/P 6 0 R/K<</Type/OBJR/Obj 10 0 R>>>>",
      };
      expect(await verdict(withStore(pdf, tag))).toBe("forbidden");
      expect(await verdict(await sw.pdf.sign(withStore(pdf, tag)))).toBe("accepted");
      const reworded = withStore(pdf, { 7: extended(pdf, 7, "/ActualText(Pay 900)") });
      expect(await verdict(await sw.pdf.sign(reworded))).toBe("forbidden");
    });
  });

  it("refuses a rollback of the cross-reference data", async () => {
    const twice = await sw.pdf.sign(signed);
    expect(await verdict(joined(twice, `startxref\n${lastNumber(signed, "startxref")}\n%%EOF\n`))).toBe(
      "forbidden",
    );
  });
});

describe("form filling and annotations", () => {
  it.each([
    [fill, undefined, "form-filling", "accepted"],
    [fill, 2, "form-filling", "accepted"],
    [annotate, undefined, "annotations", "not_allowed"],
    [annotate, 2, "annotations", "certification"],
    [annotate, 3, "annotations", "accepted"],
  ])("case %#: under a later signature", async (change, certify, level, expected) => {
    const pdf = await sw.pdf.sign(change(await sw.pdf.sign(formPdf(), { certify })));
    expect([await changes(pdf), await verdict(pdf)]).toEqual([level, expected]);
    expect(await verdict(pdf, { allowChanges: "annotations" })).toBe(
      expected === "certification" ? expected : "accepted",
    );
  });

  it("needs a later signature, unless told otherwise", async () => {
    expect(await verdict(fill(signed))).toBe("unsigned");
    expect(await verdict(fill(signed), { allowUnsignedChanges: true })).toBe("accepted");
    expect(await verdict(annotate(signed), { allowUnsignedChanges: true })).toBe("not_allowed");
  });

  it("permits only validation data after a final certification", async () => {
    const certified = await sw.pdf.sign(formPdf(), { certify: 1 });
    expect(await verdict(fill(certified), { allowUnsignedChanges: true })).toBe("certification");
    expect(await verdict(withStore(certified))).toBe("accepted");
  });

  it.each([
    [{ action: "all" }, ["locked", "locked"]],
    [{ action: "include", fields: ["amount"] }, ["locked", "accepted"]],
    [{ action: "exclude", fields: ["amount"] }, ["accepted", "locked"]],
  ])("honours the lock %j", async (lock, expected) => {
    const locked = await sw.pdf.sign(formPdf(), { lock });
    const filled = async (num) => verdict(await sw.pdf.sign(fill(locked, num)));
    expect([await filled(8), await filled(9)]).toEqual(expected);
  });
});

it("extracts the revision that a signature covers", async () => {
  const twice = await sw.pdf.sign(fill(signed));
  expect(await sw.pdf.signedRevision(withStore(twice), 0)).toEqual(signed);
  expect(await sw.pdf.signedRevision(withStore(twice), 1)).toEqual(twice);
  await expect(sw.pdf.signedRevision(twice, 2)).rejects.toMatchObject({ code: "invalid_argument" });
});

it("returns the last signed revision, and keeps it out of JSON", async () => {
  const twice = await sw.pdf.sign(fill(signed));
  const result = await sw.pdf.verify(await sw.pdf.extend(twice, { baseline: "lta" }));
  expect(result.content).toEqual(twice);
  expect(result.contentSource.size).toBe(twice.length);
  expect(Object.keys(JSON.parse(JSON.stringify(result)))).toEqual(["subject", "signatures"]);
});

it("lets a signature that does not hold cover nothing", async () => {
  const twice = await sw.pdf.sign(fill(signed));
  const junk = patched(twice, /(Signature2[\s\S]*)%%EOF\n$/, "$1%%EOF\r");
  const { signatures, verdict: whole } = await sw.inspect(junk);
  expect(signatures.map(({ intact, changesPermitted }) => [intact, changesPermitted])).toEqual([
    [true, false],
    [false, true],
  ]);
  expect(whole).toBe("broken");
});

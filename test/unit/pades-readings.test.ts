// Files that mean one thing to a forgiving parser, and another to some viewer or to a lock.
import { writeFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import {
  appendUpdate,
  buildPdf,
  bytesOf,
  catalog,
  content,
  extended,
  formPdf,
  joined,
  lastNumber,
  objectText,
  page,
  patched,
  stream,
  textOf,
} from "../support/pdf.ts";
import { changes, replaced, sw, verdict, withStore } from "../support/pdf-changes.ts";
import { pdfJudges } from "../support/pdf-judges.ts";
import { must, scratch } from "../support/tools.ts";

const judges = pdfJudges();
const at = scratch();
const UNSIGNED = { allowUnsignedChanges: true };
const cover = (pdf) => sw.pdf.sign(pdf);
/** The verdicts with no signature over the change, and with one. */
const both = async (pdf) => [await verdict(pdf, UNSIGNED), await verdict(await cover(pdf))];
const signed = await sw.pdf.sign(buildPdf());

describe("cross-reference data", () => {
  /** A hybrid update that moves the font into an object stream. */
  function hybrid({ entries = "/Size 93", more = {}, pdf = signed } = {}) {
    const objects = {
      70: stream("\x02\x47\x00", `/Type/XRef/W[1 1 1]/Index[5 1]${entries}`),
      71: stream(`5 0 ${objectText(signed, 5)}`, "/Type/ObjStm/N 1/First 4"),
      ...more,
    };
    const offset = textOf(withStore(pdf, objects)).lastIndexOf("70 0 obj");
    return withStore(pdf, objects, { trailer: `/XRefStm ${offset}` });
  }

  it("may be hybrid", async () => {
    expect(await both(hybrid())).toEqual(["accepted", "accepted"]);
  });

  it.each([
    ["a second chain of revisions", { entries: `/Size 93/Prev ${lastNumber(buildPdf(), "startxref")}` }],
    ["a table that frees what its stream lists", { more: { 5: null } }],
  ])("may not have %s", async (_, flaw) => {
    expect(await both(hybrid(flaw))).toEqual(["forbidden", "forbidden"]);
  });

  it("may not pack objects into a file that needs repair", async () => {
    const pdf = patched(signed, "xref\n0 1", "xreg\n0 1");
    expect([await changes(withStore(pdf)), await changes(hybrid({ pdf }))]).toEqual([
      "validation-data",
      "other",
    ]);
  });

  it("may not leave out the encryption", async () => {
    const pdf = await sw.pdf.sign(judges.rewritten(buildPdf(), "--encrypt", "", "owner", "256", "--"));
    const kept = /\/Encrypt \d+ 0 R\s*\/ID ?\[.*?\]/.exec(textOf(pdf).split("trailer").at(-1))[0];
    const update = (trailer) =>
      cover(appendUpdate(pdf, { 80: "null" }, { root: lastNumber(pdf, "/Root"), trailer }));
    expect([await verdict(await update(kept)), await verdict(await update(""))]).toEqual([
      "accepted",
      "forbidden",
    ]);
  });

  it("may not come back within a viewer's reach", async () => {
    const padded = (count) => {
      const text = textOf(signed).replace(/%%EOF\n$/, `${" ".repeat(count)}$&`);
      const range = (all, rest, end) => `${Number(rest) + count}]`.padEnd(all.length - end.length) + end;
      return withStore(bytesOf(text.replace(/(\d+)\] +(\/Contents)/, range)));
    };
    expect([await changes(padded(9)), await changes(padded(1100))]).toEqual(["validation-data", "other"]);
  });

  it("may not start with the row that makes viewers renumber it", async () => {
    const plain = buildPdf({ 1: null, 6: catalog() }, "");
    const pdf = await sw.pdf.sign(patched(plain, "/Root 1", "/Root 6"));
    const update = (first) => appendUpdate(pdf, { ...first, 6: extended(pdf, 6, "/DSS<<>>") }, { root: 6 });
    expect(await both(update({}))).toEqual(["accepted", "accepted"]);
    expect(await both(update({ "1 65535": null }))).toEqual(["forbidden", "forbidden"]);
  });

  it("may be sloppy under a later signature, unless a repair would find a twin", async () => {
    const twin = textOf(buildPdf({ 6: content("Pay 900") })).replace("6 0 obj", "4 0 obj");
    const prepared = await sw.pdf.sign(bytesOf(twin.replace(/(\n6 1\n)\d+ 00000 n/, "$10000000000 00000 f")));
    const sloppy = (pdf) => bytesOf(textOf(withStore(pdf)).replace(/ n \n(?=trailer(?!.*trailer))/s, " n\n"));
    expect(await both(sloppy(signed))).toEqual(["forbidden", "accepted"]);
    expect(await both(withStore(prepared))).toEqual(["accepted", "accepted"]);
    expect(await both(sloppy(prepared))).toEqual(["forbidden", "forbidden"]);
  });

  it("may not drop the document's properties with no signature", async () => {
    const pdf = await sw.pdf.sign(buildPdf({ 6: "<</Title(Draft)>>" }, "/Info 6 0 R"));
    expect(await verdict(withStore(pdf, {}, { trailer: "/Info 6 0 R" }))).toBe("accepted");
    expect(await verdict(withStore(pdf))).toBe("unsigned");
  });

  it("may name again the embedded source that an earlier trailer named, and no other", async () => {
    const source = (num) => `/AdditionalStreams[/odt ${num} 0 R]`;
    const pdf = await sw.pdf.sign(buildPdf({ 6: stream("source") }, source(6)));
    expect(await both(withStore(pdf, {}, { trailer: source(6) }))).toEqual(["accepted", "accepted"]);
    expect(await both(withStore(pdf, {}, { trailer: source(92) }))).toEqual(["forbidden", "forbidden"]);
  });
});

describe("an object", () => {
  const packed = stream(`3 0 ${page("/Rotate 90")}`, "/Type 81 0 R/N 1/First 4");
  it.each([
    ["an object stream that only a repair knows for one", { 80: packed, 81: "/ObjStm" }],
    ["a number too long for a viewer", { 3: replaced(signed, 3, "400", `${"0".repeat(300)}400`) }],
  ])("may not be %s", async (_, objects) => {
    expect(await both(withStore(signed, objects))).toEqual(["forbidden", "forbidden"]);
  });

  it.each([
    ["/St 5", "/St 5.0"],
    ["/St 5.0", "/St 5"],
    ["/Nums[0 ", "/Nums[0.0 "],
    ["/Indexed/DeviceGray 1", "/Indexed/DeviceGray 1.0"],
  ])("may not turn %s into %s", async (from, to) => {
    const labels = (text) =>
      text.startsWith("/Nums")
        ? `<<${text}<</S/D>>]>>`
        : `<</Nums[0<</S/D${text.startsWith("/St") ? text : `/X[${text}]`}>>]>>`;
    const pdf = await sw.pdf.sign(buildPdf({ 1: catalog("/PageLabels 6 0 R"), 6: labels(from) }));
    expect(await both(withStore(pdf, { 6: labels(to) }))).toEqual(["forbidden", "forbidden"]);
  });
});

describe("a linearization dictionary that waits for the file to grow", () => {
  const waiting = (key) => sw.pdf.sign(buildPdf({ 1: catalog(`/${key} 1/L 99999/O 9`) }));

  it.each(["Linearized", "Line#61rized"])("lets nothing follow, spelt %s", async (key) => {
    const pdf = await waiting(key);
    expect(await verdict(pdf)).toBe("accepted");
    expect(await verdict(joined(pdf, "\n"))).toBe("forbidden");
    expect(await both(appendUpdate(pdf, { 80: "null" }))).toEqual(["forbidden", "forbidden"]);
    expect(await verdict(withStore(pdf))).toBe("forbidden");
  });
});

describe("a lock", () => {
  const lock = { action: "include", fields: ["amount"] };
  const form = (entries, objects) =>
    formPdf({ 1: catalog(`/AcroForm<</Fields 7 0 R${entries}>>`), ...objects });
  const inForm = (from, to) => (pdf) => ({ 1: replaced(pdf, 1, from, to) });
  const font = (key) => `/DR<</Font<</${key}<</Type/Font/Subtype/Type1/BaseFont/Symbol>>>>>>/Fields`;

  it.each([
    ["another default colour", form("/DA(0 g)"), inForm("0 g", "1 g")],
    ["a first default colour", form(""), inForm("/Fields", "/DA(1 g)/Fields")],
    ["the font that it lacked", form("/DA(/F9 9 Tf)"), inForm("/Fields", font("F9"))],
    ["a request to redraw it", form(""), inForm("/Fields", "/NeedAppearances true/Fields")],
    [
      "the loss of its read-only flag",
      form("", { 8: extended(formPdf(), 8, "/Ff 1") }),
      (pdf) => ({ 8: replaced(pdf, 8, "/Ff 1", "/Ff 0") }),
    ],
    [
      "a value from a group with no name",
      form("", {
        7: "[12 0 R 9 0 R 10 0 R]",
        8: replaced(formPdf(), 8, "/V(100)", "/Parent 12 0 R"),
        12: "<</Kids[8 0 R]/V(100)>>",
      }),
      (pdf) => ({ 12: replaced(pdf, 12, "100", "900") }),
    ],
  ])("keeps from its field %s", async (_, plain, change) => {
    const [free, locked] = [await sw.pdf.sign(plain), await sw.pdf.sign(plain, { lock })];
    expect(await both(appendUpdate(free, change(free)))).toEqual(["accepted", "accepted"]);
    expect(await both(appendUpdate(locked, change(locked)))).toEqual(["locked", "locked"]);
  });

  it("lets a later signer bring PDFBox's defaults, and make the field read-only", async () => {
    const pdf = await sw.pdf.sign(form(""), { lock });
    const defaults = `/DA(/Helv 0 Tf 0 g )${font("Helv").replace("Symbol", "Helvetica")}`;
    const changed = appendUpdate(pdf, { ...inForm("/Fields", defaults)(pdf), 8: extended(pdf, 8, "/Ff 1") });
    expect(await verdict(await cover(changed))).toBe("accepted");
  });
});

describe("under a later signature", () => {
  it.each([
    ["/F1", "accepted"],
    ["/Helv", "forbidden"],
  ])("a page that is drawn with %s and gains /Helv is %s", async (name, expected) => {
    const pdf = await sw.pdf.sign(
      buildPdf({
        3: page().replace("<</F1 5 0 R>>", " 6 0 R"),
        4: stream(`BT ${name} 14 Tf 20 270 Td (Pay 100) Tj ET`),
        6: "<</F1 5 0 R>>",
      }),
    );
    expect(await verdict(await cover(appendUpdate(pdf, { 6: "<</F1 5 0 R/Helv 5 0 R>>" })))).toBe(expected);
  });

  it.each([
    ["a new role", () => ({ 7: "<</Note/P/Sig/Form>>" }), "accepted"],
    ["another meaning for a role", () => ({ 7: "<</Note/Artifact>>" }), "forbidden"],
    ["another page's tags", (pdf) => ({ 3: replaced(pdf, 3, "Parents 0", "Parents 1") }), "forbidden"],
  ])("the structure with %s", async (_, change, expected) => {
    const pdf = await sw.pdf.sign(
      buildPdf({
        1: catalog("/StructTreeRoot 6 0 R"),
        3: page("/StructParents 0"),
        6: "<</Type/StructTreeRoot/RoleMap 7 0 R/K[<</S/Note/P 6 0 R/Pg 3 0 R/K 0>>]>>",
        7: "<</Note/P>>",
      }),
    );
    expect(await verdict(await cover(appendUpdate(pdf, change(pdf))))).toBe(expected);
  });
});

it("lets a later signer name Java's sRGB as the output intent, as the EU's DSS does, and no other", async () => {
  const print =
    "System.out.write(java.awt.color.ICC_Profile.getInstance(1000).getData()); System.out.flush();";
  writeFileSync(
    at("Srgb.java"),
    `class Srgb { public static void main(String[] a) throws Exception { ${print} } }`,
  );
  const srgb = must("java", ["-XX:TieredStopAtLevel=1", at("Srgb.java")], { encoding: "latin1" }).stdout;
  const intent = (profile) =>
    appendUpdate(signed, {
      1: extended(signed, 1, "/OutputIntents[<</S/GTS_PDFA1/DestOutputProfile 80 0 R>>]"),
      80: stream(profile, "/N 3"),
    });
  expect(await both(intent(srgb))).toEqual(["forbidden", "accepted"]);
  expect(await both(intent(`${srgb.slice(0, -1)}x`))).toEqual(["forbidden", "forbidden"]);
});

it("refuses a group whose name would cost more than the file", async () => {
  const pdf = formPdf({ 8: `<</T(${"a".repeat(5000)})/Kids[<</T(b)>>]>>` });
  await expect(sw.pdf.sign(pdf)).rejects.toMatchObject({ details: { reason: "field_name_too_long" } });
});

it("judges an annotation on pages that share their list", async () => {
  const shared = { 2: "<</Type/Pages/Kids[3 0 R 12 0 R]/Count 2>>", 12: page("/Annots 6 0 R") };
  const pdf = await cover(await sw.pdf.sign(formPdf(shared)));
  expect(await verdict(pdf)).toBe("accepted");
  const moved = appendUpdate(pdf, { 11: replaced(pdf, 11, "[20 160", "[0 0") });
  expect(await both(moved)).toEqual(["not_allowed", "not_allowed"]);
});

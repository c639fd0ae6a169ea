import { readFileSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { cli } from "../support/cli.ts";
import { corpusBytes, hasCorpus, manifest } from "../support/corpus.ts";
import { dssJudge } from "../support/dss.ts";
import { testInstance } from "../support/keys.ts";
import { appendUpdate, buildPdf, catalog, content, formPdf, page, patched } from "../support/pdf.ts";
import { pdfJudges } from "../support/pdf-judges.ts";
import { outcome, scratch } from "../support/tools.ts";

const { sw, reopen, pki } = await testInstance();
const [judges, path] = [pdfJudges(), scratch()];
const BLANK = buildPdf();
const BOX = [20, 30, 120, 40];

async function warningsOf(work) {
  const warnings = [];
  await work({ onWarning: (message) => warnings.push(message) });
  return warnings;
}

const withSeller = await sw.pdf.addField(BLANK, {
  name: "Seller",
  box: BOX,
  seedValues: { reasons: ["I sell"] },
});
const prepared = await sw.pdf.addField(withSeller, {
  name: "Käufer",
  box: [160, 30, 120, 40],
  lock: { action: "include", fields: ["Seller"] },
});
const once = await sw.pdf.sign(prepared, { field: "Seller", reason: "I sell" });
const twice = await sw.pdf.sign(once, { field: "Käufer", signer: "ec" });
const archived = await sw.pdf.extend(twice, { baseline: "lta" });
const stamped = await sw.pdf.extend(BLANK, { baseline: "t", onWarning() {} });
const signedLater = await sw.pdf.sign(stamped, { baseline: "lt" });
const [ofArchived, ofSignedLater] = dssJudge(pki.ca)([{ signed: archived }, { signed: signedLater }]);

describe("a contract for two", () => {
  test("is prepared by an update that qpdf reads as we do", async () => {
    expect(Buffer.from(prepared).indexOf(BLANK)).toBe(0);
    expect(judges.complaints(prepared)).toEqual([]);
    const { fields } = JSON.parse(judges.qpdf(prepared, ["--json", "--json-key=acroform"]).stdout).acroform;
    expect(fields).toMatchObject(
      ["Seller", "Käufer"].map((fullname) => ({ fullname, fieldtype: "/Sig", value: null, pageposfrom1: 1 })),
    );
    expect(await sw.pdf.listFields(prepared)).toMatchObject([
      {
        name: "Seller",
        page: 1,
        box: BOX,
        signed: false,
        lock: null,
        seedValues: { reasons: ["I sell"], required: ["Reasons"] },
      },
      { name: "Käufer", lock: { action: "include", fields: ["Seller"] }, seedValues: null },
    ]);
  });

  test("tells who has yet to sign, and holds a signer to the seed values", async () => {
    expect((await sw.inspect(once)).emptyFields).toEqual(["Käufer"]);
    expect(await sw.inspect(twice)).not.toHaveProperty("emptyFields");
    expect(await outcome(sw.pdf.sign(prepared, { field: "Seller", reason: "Maybe" }))).toBe(
      "pdf_field_unavailable",
    );
    expect(
      (await sw.pdf.listFields(archived)).map(({ signed, timestamp }) => [signed, timestamp]).slice(0, 3),
    ).toEqual([
      [true, false],
      [true, false],
      [true, true],
    ]);
  });

  test("passes here, in poppler and in DSS", async () => {
    expect((await sw.pdf.verify(archived)).subject).toBe("test");
    expect(judges.validInPoppler(archived)).toBe(2);
    expect(ofArchived).toMatchObject(Array(2).fill({ indication: "TOTAL_PASSED" }));
  });
});

test.each([0, 90, 180, 270])(
  "a box is listed as it was given, on a cropped page that is turned by %i°",
  async (angle) => {
    const pdf = buildPdf({ 3: page(`/Rotate ${angle}/CropBox[10 20 280 290]/UserUnit 2`) });
    expect((await sw.pdf.listFields(await sw.pdf.addField(pdf, { name: "A", box: BOX })))[0].box).toEqual(
      BOX,
    );
  },
);

test("usage rights are warned of, and a field's own place cannot be overruled", async () => {
  const extended = buildPdf({ 1: catalog("/Perms<</UR3<<>>>>") });
  expect(await warningsOf((options) => sw.pdf.addField(extended, { ...options, name: "A" }))).toEqual([
    expect.stringContaining("usage rights"),
  ]);
  for (const appearance of [{ size: [50, 50] }, { atText: "Pay" }])
    expect(await outcome(sw.pdf.sign(prepared, { field: "Käufer", appearance }))).toBe("invalid_argument");
});

test("an encrypted file takes a field, with its password", async () => {
  const locked = judges.rewritten(BLANK, "--encrypt", "user", "owner", "256", "--");
  expect(await outcome(sw.pdf.addField(locked, { name: "A" }))).toBe("pdf_password_required");
  const added = await sw.pdf.addField(locked, { name: "A", password: "user" });
  expect(Object.values(judges.objects(added, "user")).filter((one) => one?.["/T"] === "u:A")).toHaveLength(1);
});

test.each([
  ["to a signed file", once, { name: "Witness" }, "pdf_certification_conflict"],
  ["to a timestamped file", stamped, { name: "Witness" }, "pdf_certification_conflict"],
  ["under a name that is taken", prepared, { name: "Seller" }, "pdf_field_unavailable"],
  ["with a dot", BLANK, { name: "a.b" }, "pdf_field_unavailable"],
  ["with no name", BLANK, { name: "" }, "invalid_argument"],
  ["with no options", BLANK, undefined, "invalid_argument"],
  ["off the page", BLANK, { name: "A", box: [900, 0, 10, 10] }, "invalid_argument"],
  ["with no area", BLANK, { name: "A", box: [0, 0, 0, 10] }, "invalid_argument"],
  ["with a misspelt option", BLANK, { name: "A", pgae: 2 }, "invalid_argument"],
  [
    "with a lock on no such field",
    BLANK,
    { name: "A", lock: { action: "include", fields: ["iban"] } },
    "invalid_argument",
  ],
  [
    "with a demand that nothing meets",
    BLANK,
    { name: "A", seedValues: { digestMethods: ["sha-256"] } },
    "invalid_argument",
  ],
  ["to what is no PDF", Buffer.from("<a/>"), { name: "A" }, "malformed_pdf"],
])("a field is not added %s", async (_, pdf, field, code) =>
  expect(await outcome(sw.pdf.addField(pdf, field))).toBe(code),
);

describe("a field's name", () => {
  const widget = (name, parent) =>
    `<</Type/Annot/Subtype/Widget/FT/Sig/T(${name})/Parent ${parent} 0 R/P 3 0 R/Rect[10 10 110 50]>>`;
  const nested = buildPdf({
    1: catalog("/AcroForm<</Fields[10 0 R 11 0 R]>>"),
    3: page("/Annots[12 0 R 13 0 R 14 0 R]"),
    10: "<</T(first)/Kids[12 0 R 13 0 R]>>",
    11: "<</T(second)/Kids[14 0 R]>>",
    12: widget("Buyer[0]", 10),
    13: widget("Witness", 10),
    14: widget("Witness", 11),
  });
  const signedIn = async (pdf) =>
    (await sw.pdf.listFields(pdf)).flatMap(({ name, signed }) => (signed ? name : []));

  test.each(["Buyer", "Buyer[0]", "first.Buyer", "first.Buyer[0]"])(
    "%s finds the nested field, once",
    async (field) => {
      const signed = await sw.pdf.sign(nested, { field });
      expect(await signedIn(signed)).toEqual(["first.Buyer[0]"]);
      await expect(sw.pdf.sign(signed, { field })).rejects.toThrow("already signed");
    },
  );

  test("that fits two is refused, also once one of them is signed", async () => {
    for (const pdf of [nested, await sw.pdf.sign(nested, { field: "first.Witness" })])
      await expect(sw.pdf.sign(pdf, { field: "Witness" })).rejects.toThrow(/first\.Witness.*second\.Witness/);
  });

  test("that fits none warns with the empty ones", async () => {
    expect(await warningsOf((options) => sw.pdf.sign(nested, { ...options, field: "uyer" }))).toEqual([
      expect.stringContaining('"first.Buyer[0]"'),
    ]);
    expect(await warningsOf((options) => sw.pdf.sign(BLANK, { ...options, field: "New" }))).toEqual([]);
  });
});

describe("a timestamp on an unsigned PDF", () => {
  test.each(["t", "lt", "lta"])("at %s proves a time, and passes for no signature", async (baseline) => {
    let result;
    const warnings = await warningsOf(async (options) => {
      result = await sw.pdf.extend(BLANK, { ...options, baseline });
    });
    const report = await sw.inspect(result);
    expect(warnings).toEqual([expect.stringContaining("Nobody has signed")]);
    expect(report).toMatchObject({
      verdict: "unsigned",
      existed: { at: report.signatures[0].signingTime, trusted: true },
    });
    expect([report.signatures.length, judges.complaints(result)]).toEqual([baseline === "lta" ? 2 : 1, []]);
    expect(await outcome(sw.pdf.verify(result))).toBe("no_signature");
  });

  test("proves nothing from an unknown TSA, or of a changed file", async () => {
    const stranger = await reopen({ tsa: undefined, anchors: undefined });
    expect((await stranger.inspect(stamped)).existed.trusted).toBe(false);
    const changed = appendUpdate(stamped, { 4: content("Pay 900") });
    for (const pdf of [
      changed,
      patched(stamped, "Pay 100", "Pay 900"),
      await sw.pdf.extend(changed, { baseline: "lta", onWarning() {} }),
    ])
      expect(await sw.inspect(pdf)).not.toHaveProperty("existed");
  });

  test("may be followed by a signature", async () => {
    expect((await sw.pdf.verify(signedLater)).signatures.map(({ kind }) => kind)).toEqual([
      "timestamp",
      "signature",
    ]);
    expect(ofSignedLater).toMatchObject([{ intact: true }]);
  });
});

describe("an earlier signature that is broken", async () => {
  const first = await sw.pdf.sign(formPdf(), { field: "First" });
  const kinds = {
    "a changed byte": patched(first, "Pay 100", "Pay 900"),
    "a rewritten file": judges.rewritten(first),
  };

  test.each(Object.entries(kinds))("by %s is named when signing, and by verify", async (_, pdf) => {
    expect(await warningsOf((options) => sw.pdf.sign(pdf, options).catch(() => {}))).toEqual([
      expect.stringContaining('"First" is already broken'),
    ]);
    await expect(sw.pdf.verify(pdf)).rejects.toMatchObject({
      message: expect.stringContaining('"First"'),
      details: { field: "First" },
    });
  });

  test("is not imagined", async () =>
    expect(await warningsOf((options) => sw.pdf.sign(first, options))).toEqual([]));

  test("verify names the one that fails, not the first", async () => {
    const other = await reopen({ allowedAlgs: ["PS256"] });
    await expect(other.pdf.verify(twice)).rejects.toMatchObject({
      code: "disallowed_alg",
      details: { field: "Käufer" },
    });
    const xml = await sw.xml.sign(await sw.xml.sign("<a/>"), { signer: "ec" });
    await expect(other.xml.verify(xml)).rejects.toThrow("Signature 2 of 2");
  });
});

test("the CLI adds and lists fields with no config, in place", () => {
  writeFileSync(path("a.pdf"), BLANK);
  const run = (line) => cli(line.split(" "), { cwd: path() });
  for (const [name, more] of [
    ["Seller", "--box 20,30,120,40 --reason Sold"],
    ["Buyer", "--page -1 --lock all"],
  ])
    expect(run(`fields add a.pdf --name ${name} ${more} -o a.pdf`)).toMatchObject({ status: 0, stderr: "" });
  expect(run("fields list a.pdf").stdout).toMatch(
    /Seller: empty\n.*page 1, box 20,30,120,40\n.*Sold\n[\s\S]*Buyer: empty[\s\S]*all fields/,
  );
  expect(run("fields list a.pdf --json").json.fields).toHaveLength(2);
  expect(run("inspect a.pdf").stdout).toContain("Still empty: Seller, Buyer");
  const before = readFileSync(path("a.pdf"));
  expect([run("fields add a.pdf --name Buyer -o a.pdf").status > 0, readFileSync(path("a.pdf"))]).toEqual([
    true,
    before,
  ]);
});

test.skipIf(!hasCorpus)("the corpus's signature fields are those that qpdf finds", async () => {
  let found = 0;
  for (const {
    file,
    expect: { password },
  } of manifest("pdf").filter((row) => row.file.endsWith(".pdf"))) {
    const pdf = corpusBytes(file);
    const { stdout, status } = judges.qpdf(pdf, ["--json", "--json-key=acroform"], password);
    if (status !== 0) continue;
    const theirs = JSON.parse(stdout).acroform.fields.filter(({ fieldtype }) => fieldtype === "/Sig");
    const ours = await sw.pdf
      .listFields(pdf, { password })
      .catch((error) => expect(error.kind, file).not.toBe("external"));
    // qpdf lists widgets by page, so it has no field that is on none, and has those that the form leaves out.
    for (const { name, page: number } of ours?.filter?.((field) => field.page !== null) ?? []) {
      expect(theirs.find(({ fullname }) => fullname === name)?.pageposfrom1, `${file}: ${name}`).toBe(number);
      found++;
    }
  }
  expect(found).toBeGreaterThan(50);
});

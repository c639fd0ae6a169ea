import { readFileSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { cli, devSetup } from "../support/cli.ts";
import { corpusBytes, hasCorpus } from "../support/corpus.ts";
import { testInstance } from "../support/keys.ts";
import { buildPdf, buildPng, catalog, page, stream } from "../support/pdf.ts";
import { changedArea, pdfJudges } from "../support/pdf-judges.ts";
import { must, outcome, scratch } from "../support/tools.ts";

const { sw, reopen } = await testInstance();
const judge = pdfJudges();
const dev = await devSetup(scratch()("dev"), "software");
const JAPANESE = "/usr/share/fonts/truetype/droid/DroidSansFallbackFull.ttf";
const box = [40, 60, 200, 60];
const stamp = (appearance, pdf = buildPdf(), more = {}) => sw.pdf.sign(pdf, { appearance, ...more });
const printing = (lines, entries = "") =>
  buildPdf({
    3: page(entries),
    4: stream(lines.map(([x, y, text]) => `BT /F1 12 Tf ${x} ${y} Td ${text} TJ ET`).join("\n")),
  });
const lastBox = async (pdf, options) => (await sw.pdf.listFields(pdf, options)).at(-1).box;

/** Where poppler shows a word: [left, bottom, right], from the lower left. */
function wordAt(pdf, word, occurrence = 0) {
  const html = must("pdftotext", ["-cropbox", "-bbox", judge.save(pdf), "-"]).stdout;
  const height = judge.render(pdf).height;
  const pattern = new RegExp(`xMin="(.*?)" yMin=".*?" xMax="(.*?)" yMax="(.*?)">${word}<`, "g");
  const [, left, right, bottom] = [...html.matchAll(pattern)][occurrence];
  return [Number(left), height - Number(bottom), Number(right)];
}

describe("atText", () => {
  const contract = printing([
    [10, 40, "[(Seller: and later on Buyer:)]"],
    [10, 200, "[(Reseller: ) -300 (Sel) 20 (ler:)]"],
  ]);

  test.each([
    [{ atText: "Buyer:" }, "Buyer:", 0],
    [{ atText: "on   Buyer:" }, "Buyer:", 0],
    [{ atText: "Seller:", occurrence: 1 }, "Seller:", 0],
    [{ atText: "Seller:", occurrence: -1 }, "Seller:", 1],
  ])("%j stands where poppler ends the word", async (place, word, occurrence) => {
    const [, bottom, right] = wordAt(contract, word, occurrence);
    const [x, y, width] = await lastBox(await stamp(place, contract));
    expect(Math.max(Math.abs(x - right - 6), Math.abs(y - bottom))).toBeLessThan(1.5);
    expect(x + width).toBeLessThanOrEqual(400);
  });

  test("follows a turned and cropped page, an offset and a size, also for a new field", async () => {
    const turned = buildPdf({
      3: page("/Rotate 90/CropBox[10 20 290 300]"),
      4: stream("BT /F1 12 Tf 0 1 -1 0 200 40 Tm (Seller:) Tj ET"),
    });
    const [, bottom, right] = wordAt(turned, "Seller:");
    const [x, y, ...size] = await lastBox(
      await sw.pdf.addField(turned, { name: "A", atText: "Seller:", offset: [10, -20], size: [100, 30] }),
    );
    expect([Math.abs(x - right - 16) < 1.5, Math.abs(y - bottom + 20) < 1.5, size]).toEqual([
      true,
      true,
      [100, 30],
    ]);
  });

  test("reads an encrypted file, and warns when it had to choose", async () => {
    const warnings = [];
    const locked = judge.rewritten(contract, "--encrypt", "üser", "owner", "256", "--");
    const signed = await stamp({ atText: "Seller:" }, locked, {
      password: "üser",
      onWarning: (text) => warnings.push(text),
    });
    expect((await lastBox(signed, { password: "üser" }))[1]).toBeGreaterThan(190);
    expect(warnings).toEqual([expect.stringContaining("2 times")]);
  });

  test.each([
    [{ atText: "Witness:" }, "text_not_found"],
    [{ atText: "seller:" }, "text_not_found"],
    [{ atText: "Buy" }, "text_not_found"],
    [{ atText: "Seller:", occurrence: 3 }, "text_not_found"],
    [{ atText: " " }, "invalid_argument"],
    [{ atText: "Buyer:", box }, "invalid_argument"],
    [{ atText: "Buyer:", offset: [0, -100] }, "invalid_argument"],
    [{ offset: [1, 1] }, "invalid_argument"],
  ])("%j is refused", async (place, code) => expect(await outcome(stamp(place, contract))).toBe(code));

  test("passes over text that is cropped away", async () => {
    expect(
      await outcome(
        stamp({ atText: "Buyer:" }, printing([[10, 40, "[(Buyer:)]"]], "/CropBox[0 100 300 300]")),
      ),
    ).toBe("text_not_found");
  });
});

describe("style", () => {
  const black = buildPdf({ 4: stream("0 0 300 300 re f") });
  const [RED, WHITE, BLACK] = [
    [255, 0, 0],
    [255, 255, 255],
    [0, 0, 0],
  ];
  const red = buildPng({ width: 1, height: 1, type: 2, rows: [[0, ...RED]] });
  const pixel = async (appearance, x, y, pdf) => judge.render(await stamp(appearance, pdf)).pixel(x, y);

  test("only the default place has a ground, unless one is asked for", async () => {
    expect(await pixel({ label: "A" }, 270, 30, black)).toEqual(WHITE);
    expect(await pixel({ label: "A", background: "none" }, 270, 30, black)).toEqual(BLACK);
    expect(await pixel({ label: "A", box }, 230, 65, black)).toEqual(BLACK);
    expect(await pixel({ label: "A", box, background: "#f00" }, 230, 65, black)).toEqual(RED);
  });

  test("colours, the border and the text's size are drawn", async () => {
    expect(await pixel({ box, border: "#ff0000" }, 41, 90)).toEqual(RED);
    const drawn = async (fontSize) =>
      judge.render(await stamp({ box, label: "█", border: "none", color: "FF0000", fontSize }));
    const [small, large] = [await drawn(10), await drawn(30)].map((image) =>
      changedArea(judge.render(buildPdf()), image),
    );
    expect((large[3] - large[1]) / (small[3] - small[1])).toBeCloseTo(3, 0);
    expect((await drawn(30)).pixel(55, 90)).toEqual(RED);
  });

  test.each([
    ["left", 70, 90],
    ["right", 215, 90],
    ["top", 60, 105],
    ["background", 140, 70],
  ])("the image can be at the %s", async (imagePosition, x, y) =>
    expect(await pixel({ box, label: "A", image: red, imagePosition }, x, y)).toEqual(RED),
  );

  test.each([
    [{}, "2026-07-01 22:30:00 UTC"],
    [{ timeZone: "Asia/Kolkata" }, "2026-07-02 04:00:00 UTC+05:30"],
    [{ timeZone: "America/St_Johns" }, "2026-07-01 20:00:00 UTC-02:30"],
    [{ timeZone: "Europe/Berlin", locale: "de-DE" }, "02.07.2026, 00:30:00 MESZ"],
  ])("the time with %j is %s", async (style, shown) =>
    expect(
      judge.text(await stamp(style, undefined, { signingTime: new Date("2026-07-01T22:30Z") })),
    ).toContain(shown),
  );

  test.each([
    { color: "blue" },
    { color: "none" },
    { border: "0 0 1 rg" },
    { timeZone: "Berlin" },
    { locale: "xx" },
    { locale: "de_DE" },
    { box, fontSize: 90 },
  ])("%j is refused", async (style) => expect(await outcome(stamp(style))).toBe("invalid_argument"));
});

describe("scripts", () => {
  const label = "山田 太郎 / Иванов";
  const fontsOf = (pdf) =>
    must("pdffonts", [judge.save(pdf)])
      .stdout.match(/(?<=\+)\w+/g)
      .sort();

  test("Japanese and Cyrillic share a stamp, with a font from the call or the config", async () => {
    expect(await outcome(stamp({ label }))).toBe("glyph_missing");
    const configured = await reopen({ fonts: [JAPANESE] });
    for (const signed of [
      await stamp({ label, font: [readFileSync(JAPANESE)] }),
      await configured.pdf.sign(buildPdf(), { label }),
    ]) {
      expect(judge.text(signed).replace(/\s/g, "")).toContain(label.replace(/\s/g, ""));
      expect(fontsOf(signed)).toEqual(["DejaVuSans", "DroidSansFallback"]);
    }
  });

  test("brackets in Hebrew enclose their Latin word", async () => {
    const signed = await stamp({ box: [10, 60, 280, 40], label: "נחתם על ידי דוד כהן (Acme) 2026" });
    const html = must("pdftotext", ["-bbox", judge.save(signed), "-"]).stdout;
    const words = [...html.matchAll(/xMin="(.*?)".*>(.*)<\/word/g)]
      .sort((a, b) => a[1] - b[1])
      .map(([, , word]) => word);
    expect(words.filter((word) => !/Pay|100|EUR/.test(word)).slice(0, 2)).toEqual(["2026", "(Acme)"]);
  });

  test("the CLI takes the same", () => {
    writeFileSync(dev.path("a.pdf"), printing([[10, 40, "[(Seller:)]"]]));
    const flags = [
      "--at-text",
      "Seller:",
      "--offset",
      "0,-10",
      "--font",
      JAPANESE,
      "--font-size",
      "10",
      "--color",
      "#003366",
    ];
    expect(cli(["sign", "a.pdf", "--label", label, ...flags], { cwd: dev.folder })).toMatchObject({
      status: 0,
      stderr: "",
    });
    expect(judge.text(readFileSync(dev.path("a.signed.pdf")))).toContain("Иванов");
  });
});

describe("a tagged PDF", () => {
  const tagged = (root, more = {}) =>
    buildPdf({
      1: catalog("/StructTreeRoot 10 0 R/MarkInfo<</Marked true>>"),
      3: page("/StructParents 7"),
      4: stream("/P<</MCID 0>>BDC BT /F1 14 Tf 20 270 Td (Pay) Tj ET EMC"),
      10: `<</Type/StructTreeRoot${root}>>`,
      11: "<</S/Document/P 10 0 R/K 12 0 R>>",
      12: "<</S/P/P 11 0 R/Pg 3 0 R/K 0>>",
      ...more,
    });
  const KINDS = {
    "a flat index": tagged("/K 11 0 R/ParentTree<</Nums[7[12 0 R]]>>"),
    "an index in parts": tagged("/K[11 0 R]/ParentTree 13 0 R/ParentTreeNextKey 2", {
      13: "<</Kids[14 0 R]>>",
      14: "<</Limits[7 7]/Nums[7[12 0 R]]>>",
    }),
    "no one top element": tagged("/K 12 0 R/ParentTree<</Nums 13 0 R>>", {
      12: "<</S/P/P 10 0 R/Pg 3 0 R/K 0>>",
      13: "[7[12 0 R]]",
    }),
    ...(hasCorpus &&
      Object.fromEntries(
        ["pyhanko-minimal-pdf-ua-and-a", "dss-doc"].map((name) => [
          name,
          corpusBytes(`pdf/unsigned/${name}.pdf`),
        ]),
      )),
  };

  test.each(Object.entries(KINDS))(
    "with %s has each stamp and field tagged, and still verifies",
    async (_, pdf) => {
      const first = await stamp({}, await sw.pdf.addField(pdf, { name: "Empty" }), { certify: 2 });
      const signed = await stamp({}, first, { signer: "ec", baseline: "lta" });
      expect((await sw.pdf.verify(signed)).signatures[0].changes).toBe("form-filling");
      expect([judge.validInPoppler(signed), judge.complaints(signed)]).toEqual([2, []]);

      const objects = judge.objects(signed);
      const at = (value) => objects[value] ?? value;
      const pairsOf = (node) =>
        node["/Kids"] ? at(node["/Kids"]).flatMap((kid) => pairsOf(at(kid))) : at(node["/Nums"]);
      const root = at(at(objects.trailer["/Root"])["/StructTreeRoot"]);
      const pairs = pairsOf(at(root["/ParentTree"]));
      const keys = pairs.filter((_, i) => i % 2 === 0);
      expect(keys).toEqual([...new Set(keys)].sort((a, b) => a - b));
      expect(root["/ParentTreeNextKey"]).toBe(keys.at(-1) + 1);
      const before = judge.objects(pdf);
      const widgets = Object.entries(objects).filter(
        ([ref, one]) => !(ref in before) && one?.["/FT"] === "/Sig" && one["/Rect"][2] > 0,
      );
      expect(widgets).toHaveLength(3);
      for (const [ref, widget] of widgets) {
        const element = pairs[2 * keys.indexOf(widget["/StructParent"]) + 1];
        expect(at(element)).toMatchObject({ "/S": "/Form", "/K": { "/Type": "/OBJR", "/Obj": ref } });
        expect(at(at(at(element)["/P"])["/K"])).toContain(element);
        expect(at(widget["/P"])["/Tabs"]).toBe("/S");
      }
      const outline = (file) => must("pdfinfo", ["-struct-text", judge.save(file)]).stdout;
      expect(outline(signed).startsWith(outline(pdf))).toBe(true);
    },
  );

  test("with a damaged index is signed with a warning", async () => {
    const warnings = [];
    await stamp({}, tagged("/K 11 0 R/ParentTree<</Nums[7]>>"), { onWarning: (text) => warnings.push(text) });
    expect(warnings).toEqual([expect.stringContaining("PDF/UA")]);
  });
});

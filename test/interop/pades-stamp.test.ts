import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { testInstance } from "../support/keys.ts";
import { buildPdf, buildPng, bytesOf, catalog, joined, page, stream } from "../support/pdf.ts";
import { changedArea, pdfJudges } from "../support/pdf-judges.ts";
import { must, outcome } from "../support/tools.ts";

const { sw } = await testInstance();
const judge = pdfJudges();
const [RED, GREEN, BLUE, WHITE] = [
  [255, 0, 0],
  [0, 255, 0],
  [0, 0, 255],
  [255, 255, 255],
];
/** Red and green above, blue and clear below. */
const quarters = buildPng({
  width: 2,
  height: 2,
  type: 6,
  rows: [
    [0, ...RED, 255, ...GREEN, 255],
    [0, ...BLUE, 255, 0, 0, 0, 0],
  ],
});
const box = [40, 60, 80, 80];
const picture = (image, more = {}) => ({ appearance: { box, image, label: "", ...more } });

/** The colours near the stamp's corners, in reading order. */
function corners(pdf, options) {
  const { pixel } = judge.render(pdf, options);
  return [
    [46, 134],
    [114, 134],
    [46, 66],
    [114, 66],
  ].map(([x, y]) => pixel(x, y).map((level) => (level > 127 ? 255 : 0)));
}

describe("placing a stamp", () => {
  it.each([0, 90, 180, 270, -90])(
    "is upright and in its box on a cropped page turned by %i",
    async (angle) => {
      const pdf = buildPdf({
        2: `<</Type/Pages/Kids[3 0 R]/Count 1/Rotate ${angle}>>`,
        3: page("/CropBox[30 20 370 290]"),
      });
      const signed = await sw.pdf.sign(pdf, picture(quarters));
      expect(corners(signed)).toEqual([RED, GREEN, BLUE, WHITE]);
      const area = changedArea(judge.render(pdf), judge.render(signed));
      for (const [i, edge] of [40, 60, 120, 140].entries())
        expect(Math.abs(area[i] - edge)).toBeLessThanOrEqual(1);
    },
  );

  it("is upright in an existing field of a turned page", async () => {
    const pdf = buildPdf({
      1: catalog("/AcroForm<</Fields[6 0 R]>>"),
      3: page("/Rotate 90/Annots[6 0 R]"),
      6: "<</Subtype/Widget/FT/Sig/T(here)/Rect[340 120 260 40]>>",
    });
    expect(
      corners(await sw.pdf.sign(pdf, { field: "here", appearance: { image: quarters, label: "" } })),
    ).toEqual([RED, GREEN, BLUE, WHITE]);
  });

  it.each(["", "/V(Filled)"])(
    "survives a form that asks to be redrawn, as does its value %j",
    async (value) => {
      const pdf = buildPdf({
        1: catalog("/AcroForm<</Fields[6 0 R]/NeedAppearances true/DA(/F1 10 Tf)/DR<</Font<</F1 5 0 R>>>>>>"),
        3: page("/Annots[6 0 R]"),
        6: `<</Subtype/Widget/FT/Tx/T(a)/Rect[200 200 300 220]/AP<</N 7 0 R>>${value}>>`,
        7: stream("/Tx BMC EMC", "/Subtype/Form/BBox[0 0 100 20]"),
      });
      const signed = await sw.pdf.sign(pdf, picture(quarters));
      expect(corners(signed)).toEqual([RED, GREEN, BLUE, WHITE]);
      expect(judge.text(signed).includes("Filled")).toBe(value !== "");
      expect(judge.objects(signed)["3 0 R"]["/Annots"]).toHaveLength(value ? 3 : 2);
    },
  );

  it("is not moved by a transform that the page leaves behind", async () => {
    const flipped = buildPdf({ 4: stream("1 0 0 -1 0 300 cm") });
    expect(corners(await sw.pdf.sign(flipped, picture(quarters)))).toEqual([RED, GREEN, BLUE, WHITE]);
  });

  it.each([
    [2, 7],
    [3, 8],
    [-1, 8],
    [-3, 3],
  ])("finds page %i in a nested tree", async (number, num) => {
    const pdf = buildPdf({
      2: "<</Type/Pages/Kids[6 0 R 8 0 R]/Count 3>>",
      6: "<</Type/Pages/Parent 2 0 R/Kids[3 0 R 7 0 R]/Count 2>>",
      7: page(),
      8: page(),
    });
    const objects = judge.objects(await sw.pdf.sign(pdf, { appearance: { page: number } }));
    expect([3, 7, 8].filter((one) => objects[`${one} 0 R`]["/Annots"])).toEqual([num]);
  });

  it("puts a second default stamp beside the first, and fits a tiny page", async () => {
    const once = await sw.pdf.sign(buildPdf(), { appearance: {} });
    const twice = await sw.pdf.sign(once, { appearance: {} });
    const [blank, first, second] = [buildPdf(), once, twice].map((pdf) => judge.render(pdf));
    expect(changedArea(first, second)[1]).toBeGreaterThanOrEqual(changedArea(blank, first)[3]);
    expect(await outcome(sw.pdf.sign(buildPdf({ 3: page("/CropBox[0 0 9 9]") }), { appearance: {} }))).toBe(
      "accepted",
    );
  });
});

describe("a stamp's text", () => {
  it("draws Latin, Vietnamese, Cyrillic and Greek from an embedded subset", async () => {
    const label = "Nguyễn Łukasz Иван Ελλάδα (a\\b)";
    const signed = await sw.pdf.sign(buildPdf(), {
      appearance: { label: label.normalize("NFD"), box: [10, 10, 380, 40] },
    });
    expect(judge.text(signed)).toContain(label);
    expect(must("pdffonts", [judge.save(signed)]).stdout).toMatch(
      /[A-Z]{6}\+DejaVuSans +CID TrueType +Identity-H +yes yes yes/,
    );
    expect(signed.length).toBeLessThan(30_000);
  });

  it("names the characters that the font lacks", async () => {
    await expect(sw.pdf.sign(buildPdf(), { label: "Nguyễn Łukasz Иван 山田" })).rejects.toMatchObject({
      code: "glyph_missing",
      details: { missing: ["U+5C71", "U+7530"] },
    });
  });

  it("takes another font, and refuses what is none", async () => {
    const font = readFileSync(
      new URL("../../node_modules/dejavu-fonts-ttf/ttf/DejaVuSerif.ttf", import.meta.url),
    );
    const signed = await sw.pdf.sign(buildPdf(), { appearance: { font } });
    expect(must("pdffonts", [judge.save(signed)]).stdout).toContain("+DejaVuSerif");
    for (const broken of [bytesOf("no font"), font.subarray(0, 600)]) {
      expect(await outcome(sw.pdf.sign(buildPdf(), { appearance: { font: broken } }))).toBe("invalid_font");
    }
  });

  it("wraps a long label inside its box, and refuses one that cannot fit", async () => {
    const signed = await sw.pdf.sign(buildPdf(), { appearance: { box, label: "many words ".repeat(12) } });
    expect(judge.text(signed).match(/words/g)).toHaveLength(12);
    expect(await outcome(sw.pdf.sign(buildPdf(), { appearance: { box, label: "W".repeat(500) } }))).toBe(
      "invalid_argument",
    );
  });
});

describe("a stamp's image", () => {
  const BLACK = [0, 0, 0];
  const wide = (colour) => colour.flatMap((level) => [level, level]);
  it.each([
    [
      "a palette",
      {
        type: 3,
        depth: 2,
        rows: [
          [0, 0b00010000],
          [0, 0b10110000],
        ],
        chunks: { PLTE: [...RED, ...GREEN, ...BLUE, ...BLACK], tRNS: [255, 255, 255, 0] },
      },
      [RED, GREEN, BLUE, WHITE],
    ],
    [
      "16 bits and a colour key",
      {
        type: 2,
        depth: 16,
        rows: [
          [0, ...wide(RED), ...wide(GREEN)],
          [0, ...wide(BLUE), ...wide(BLACK)],
        ],
        chunks: { tRNS: wide(BLACK) },
      },
      [RED, GREEN, BLUE, WHITE],
    ],
    [
      "interlacing",
      {
        type: 2,
        interlaced: 1,
        rows: [
          [0, ...RED],
          [0, ...GREEN],
          [0, ...BLUE, ...BLACK],
        ],
      },
      [RED, GREEN, BLUE, BLACK],
    ],
    [
      "one bit of grey",
      {
        type: 0,
        depth: 1,
        rows: [
          [0, 0b01000000],
          [0, 0b10000000],
        ],
      },
      [BLACK, WHITE, WHITE, BLACK],
    ],
    [
      "grey and alpha",
      {
        type: 4,
        rows: [
          [0, 0, 255, 0, 0],
          [2, 0, 0, 0, 255],
        ],
      },
      [BLACK, WHITE, BLACK, BLACK],
    ],
  ])("draws a PNG with %s", async (_, png, expected) => {
    expect(
      corners(await sw.pdf.sign(buildPdf(), picture(buildPng({ width: 2, height: 2, ...png })))),
    ).toEqual(expected);
  });

  const jpeg = () => {
    const drawing = "1 0 0 rg 0 32 32 32 re f 0 1 0 rg 32 32 32 32 re f 0 0 1 rg 0 0 32 32 re f";
    const source = judge.save(buildPdf({ 3: page("/CropBox[0 0 64 64]"), 4: stream(drawing) }));
    return must("pdftoppm", ["-cropbox", "-r", "72", "-jpeg", source], { encoding: "buffer" }).stdout;
  };

  it.each([
    [1, [RED, GREEN, BLUE, WHITE]],
    [2, [GREEN, RED, WHITE, BLUE]],
    [3, [WHITE, BLUE, GREEN, RED]],
    [4, [BLUE, WHITE, RED, GREEN]],
    [5, [RED, BLUE, GREEN, WHITE]],
    [6, [BLUE, RED, WHITE, GREEN]],
    [7, [WHITE, GREEN, BLUE, RED]],
    [8, [GREEN, WHITE, RED, BLUE]],
  ])("draws a JPEG with Exif orientation %i", async (orientation, expected) => {
    const exif = Buffer.from(
      `ffe1001e4578696600004d4d002a000000080001011200030000000100${`0${orientation}`}0000`,
      "hex",
    );
    const file = jpeg();
    expect(
      corners(await sw.pdf.sign(buildPdf(), picture(joined(file.subarray(0, 2), exif, file.subarray(2))))),
    ).toEqual(expected);
  });

  it("refuses other formats and damaged files", async () => {
    const short = buildPng({ width: 2, height: 2, type: 0, rows: [[0, 1, 2]] });
    for (const image of [bytesOf("GIF89a"), quarters.subarray(0, 40), short, jpeg().subarray(0, 700)]) {
      expect(await outcome(sw.pdf.sign(buildPdf(), picture(image)))).toBe("invalid_image");
    }
    const huge = buildPng({ width: 100_000, height: 100_000, type: 0, rows: [] });
    expect(await outcome(sw.pdf.sign(buildPdf(), picture(huge)))).toBe("limit_exceeded");
  });
});

it("adds to PDF/A-1 only what it permits", async () => {
  const xmp = '<rdf:Description xmlns:pdfaid="http://www.aiim.org/pdfa/ns/id/" pdfaid:part="1"/>';
  const pdf = buildPdf({ 1: catalog("/Metadata 6 0 R"), 6: stream(xmp, "/Type/Metadata/Subtype/XML") });
  const signed = await sw.pdf.sign(await sw.pdf.sign(pdf, picture(quarters)), { label: "Archived" });
  const objects = judge.objects(await sw.pdf.sign(signed));
  const all = JSON.stringify(objects);
  expect(all).not.toMatch(/SMask|Device(RGB|Gray|CMYK)|XRef|NeedAppearances/);
  expect(all).toMatch(/CIDSet.*CIDToGIDMap/);
  expect(objects.trailer["/ID"]).toHaveLength(2);
  const widgets = Object.values(objects).filter((object) => object["/Subtype"] === "/Widget");
  expect(widgets.map((widget) => [widget["/F"] & 0x27, Object.keys(widget["/AP"])])).toEqual(
    Array(3).fill([4, ["/N"]]),
  );
  expect(corners(signed)).toEqual([RED, GREEN, BLUE, WHITE]);
});

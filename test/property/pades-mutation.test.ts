import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { testInstance } from "../support/keys.ts";
import { buildPdf, catalog, formPdf, joined, textOf } from "../support/pdf.ts";
import { pdfJudges } from "../support/pdf-judges.ts";
import { outcome } from "../support/tools.ts";

const { sw } = await testInstance();
const judge = pdfJudges();
const samples = {
  table: formPdf(),
  streams: judge.rewritten(formPdf(), "--object-streams=generate", "--stream-data=uncompress"),
  encrypted: judge.rewritten(
    formPdf(),
    "--object-streams=generate",
    "--encrypt",
    "",
    "owner",
    "128",
    "--use-aes=y",
    "--",
  ),
};
const TOKENS = [
  "",
  "<<",
  ">>",
  "[",
  "(",
  " 1 0 R",
  " 3 0 R",
  " 7 0 R",
  "/Kids",
  "/Length 99999999999",
  "-1",
  "9".repeat(30),
  " endobj ",
  "\nxref\n",
];

describe.each(Object.keys(samples))("a twice signed PDF (%s)", async (name) => {
  const once = await sw.pdf.sign(samples[name], {
    signer: "ec",
    lock: { action: "include", fields: ["amount"] },
  });
  const signed = await sw.pdf.sign(once, { signer: "ec" });
  const gaps = [...textOf(signed).matchAll(/(?<=\] *\/Contents )<\w+>/g)].map(({ index, 0: hex }) => [
    index,
    index + hex.length,
  ]);
  const outside = (ranges) =>
    [...signed.keys()].filter((at) => !ranges.some(([from, to]) => at >= from && at < to));
  const among = (offsets) => fc.noBias(fc.nat(offsets.length - 1)).map((i) => offsets[i]);

  it("never verifies with a covered byte changed", async () => {
    expect(gaps).toHaveLength(2);
    const property = fc.asyncProperty(
      among(outside(gaps)),
      fc.integer({ min: 1, max: 255 }),
      async (at, mask) => {
        const changed = signed.slice();
        changed[at] ^= mask;
        const code = await outcome(sw.pdf.verify(changed));
        // Damage to the last update can hide its signature, but then the first one objects.
        expect(code).not.toBe("accepted");
      },
    );
    await fc.assert(property, { numRuns: 300 });
  });

  it("verifies cut short only where a revision ends", async () => {
    const property = fc.asyncProperty(among(outside(gaps)), async (length) => {
      expect((await outcome(sw.pdf.verify(signed.subarray(0, length)))) === "accepted").toBe(
        // The next update starts with a line end, which is permitted padding.
        length === once.length || length === once.length + 1,
      );
    });
    await fc.assert(property, { examples: [[once.length], [once.length + 1], [signed.length - 1]] });
  });

  it("ends in a result or a SealwrightError, whatever is done to it", async () => {
    const edits = fc.array(fc.tuple(among(outside(gaps)), fc.constantFrom(...TOKENS), fc.boolean()), {
      minLength: 1,
      maxLength: 4,
    });
    const property = fc.asyncProperty(edits, async (list) => {
      let pdf = signed;
      for (const [at, token, overwrites] of list)
        pdf = joined(pdf.subarray(0, at), token, pdf.subarray(at + (overwrites ? token.length : 1)));
      for (const work of [() => sw.inspect(pdf), () => sw.pdf.sign(pdf, { signer: "ec" })]) {
        expect(await outcome(work)).not.toBe("internal_error");
      }
    });
    await fc.assert(property);
  });
});

describe("structures that do not end", () => {
  const chain = (length, link) =>
    Object.fromEntries(Array.from({ length }, (_, i) => [10 + i, link(11 + i)]));
  it.each([
    ["a page tree that contains itself", { 2: "<</Type/Pages/Kids[2 0 R]/Count 1>>" }, "malformed_pdf"],
    [
      "a form that contains itself",
      { 1: catalog("/AcroForm<</Fields[6 0 R]>>"), 6: "<</T(a)/Kids[6 0 R]>>" },
      "accepted",
    ],
    ["a reference to itself", { 1: catalog("/AcroForm 6 0 R"), 6: "6 0 R" }, "accepted"],
    [
      "a very deep form",
      { 1: catalog("/AcroForm<</Fields[10 0 R]>>"), ...chain(600, (next) => `<</Kids[${next} 0 R]>>`) },
      "limit_exceeded",
    ],
    [
      "a very long outline",
      {
        1: catalog("/Outlines 10 0 R"),
        ...chain(20_000, (next) => `<</Next ${next < 20_010 ? next : 10} 0 R>>`),
      },
      "accepted",
    ],
    [
      "too many signatures",
      { 1: catalog(`/AcroForm<</Fields[${"<</FT/Sig/V<</Contents<30>>>>>".repeat(257)}]>>`) },
      "limit_exceeded",
    ],
  ])("%s", async (_, objects, expected) => {
    expect(
      await outcome(async () => sw.pdf.verify(await sw.pdf.sign(await sw.pdf.sign(buildPdf(objects))))),
    ).toBe(expected);
  });
});

// Updates that one reader takes for validation data, and another for a change to what is shown.
import { describe, expect, it } from "vitest";
import { testInstance } from "../support/keys.ts";
import { appendUpdate, buildPdf, content, extended, objectText, page, patched } from "../support/pdf.ts";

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

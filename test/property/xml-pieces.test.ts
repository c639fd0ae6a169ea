import fc from "fast-check";
import { expect, test } from "vitest";
import { memorySource, readAll } from "../../src/domain/basics/bytes/source.ts";
import { SealwrightError } from "../../src/domain/basics/errors/error.ts";
import { canonicalBytes } from "../../src/domain/encodings/xml/c14n.ts";
import { survey } from "../../src/domain/encodings/xml/characters.ts";
import { isXmlCharacter } from "../../src/domain/encodings/xml/escape.ts";
import { subtree, withoutSubtrees } from "../../src/domain/encodings/xml/node-set.ts";
import { parseXmlSource } from "../../src/domain/encodings/xml/parse.ts";
import { splice } from "../../src/domain/encodings/xml/splice.ts";
import { prefixesInValues } from "../../src/domain/encodings/xml/value-prefixes.ts";
import { bytes, context, inPieces, text } from "../support/xml.ts";
import { anyDocument, junk } from "../support/xml-arbitraries.ts";

const declaring = (label, xml) => `<?xml version="1.0" encoding="${label}"?>\r\n${xml}`;
const narrow = (xml) => xml.replace(/[^\0-\xff]/gu, "ÿ").replace(/ ÿ=/, " þ=");
const SAVED = {
  plain: (xml) => bytes(xml),
  marked: (xml) => bytes(`\ufeff${xml}`),
  "UTF-16LE": (xml) => bytes(`\ufeff${declaring("UTF-16", xml)}`, "utf16le"),
  "UTF-16BE": (xml) => Buffer.from(declaring("UTF-16BE", xml), "utf16le").swap16(),
  "Latin-1": (xml) => bytes(declaring("ISO-8859-1", narrow(xml)), "latin1"),
  "Latin-1 called UTF-8": (xml) => bytes(narrow(xml), "latin1"),
  "marked, called Latin-1": (xml) => bytes(`\ufeff${declaring("ISO-8859-1", xml)}`),
  "with a DTD": (xml) =>
    bytes(
      `<!-- a --><!DOCTYPE r [<!ENTITY x "<e>a:b</e>"><!ATTLIST e d CDATA "1">]>${xml.replaceAll(">x<", ">&x;<")}`,
    ),
};

/** All that the rest of the product learns from a document, or the refusal with its line. */
function reading(file, choice) {
  try {
    const document = parseXmlSource(memorySource(file), context.limits, context.hashing);
    const elements = document.elementsNamed(0, document.size, () => true);
    const element = elements[choice % elements.length];
    const sets = [
      subtree(document, 0, true),
      subtree(document, element),
      withoutSubtrees(subtree(document, 0), [element]),
    ];
    return {
      // Backwards, so that pages are also read out of order.
      rows: Array.from({ length: document.size }, (_, index) => document.size - 1 - index).map((row) => [
        document.kind(row),
        document.parent(row),
        document.next(row),
        document.name(row),
        row > 0 && !elements.includes(row) && document.value(row),
      ]),
      forms: sets.flatMap((set) =>
        ["c14n", "exc-c14n"].map((method) => text(canonicalBytes(set, { method, comments: true }))),
      ),
      prefixes: sets.map(prefixesInValues),
      mislabelledAs: document.text.mislabelledAs,
      spliced: text(
        readAll(splice(document, [{ place: { element, position: "append" }, markup: "<s/>" }])),
        "hex",
      ),
    };
  } catch (error) {
    if (error instanceof SealwrightError) return { code: error.code, message: error.message };
    throw error;
  }
}

const damaged = fc
  .tuple(anyDocument, fc.nat(), fc.nat(3), junk)
  .map(
    ([xml, place, cut, added]) =>
      xml.slice(0, place % xml.length) + added + xml.slice((place % xml.length) + cut),
  );

test.each(Object.keys(SAVED))(
  "XML that is %s reads the same in pieces as whole, sound or damaged",
  async (form) => {
    const sizes = fc.record({
      blockBytes: fc.integer({ min: 4, max: 80 }),
      pageRows: fc.integer({ min: 1, max: 9 }),
    });
    const outcomes = new Set();
    await fc.assert(
      fc.asyncProperty(fc.oneof(anyDocument, damaged), sizes, fc.nat(), async (xml, cut, choice) => {
        const file = SAVED[form](xml);
        const whole = reading(file, choice);
        outcomes.add(whole.code);
        expect(await inPieces(() => reading(file, choice), cut)).toEqual(whole);
      }),
      { numRuns: 150 },
    );
    expect([...outcomes]).toEqual(expect.arrayContaining([undefined, "malformed_xml"]));
  },
);

test("work that jumps about a document does not read it again without end", async () => {
  const file = memorySource(bytes(`<a>${"<b>some text</b>".repeat(500)}</a>`));
  let reads = 0;
  const read = (start, end) => {
    reads++;
    return file.read(start, end);
  };
  const readsAfterPasses = await inPieces(
    () => {
      const document = parseXmlSource({ ...file, read }, context.limits, context.hashing);
      return [1, 2, 3, 4, 5, 6].map(() => {
        expect(document.textOf(0)).toHaveLength(4500);
        return reads;
      });
    },
    { passes: 3 },
  );
  expect(readsAfterPasses[1]).toBeGreaterThan(readsAfterPasses[0]);
  expect(readsAfterPasses[5]).toBe(readsAfterPasses[3]);
});

test("a long text whose only ASCII is its line ends is read in blocks", async () => {
  const file = memorySource(bytes(`<a>${"发票发票\n".repeat(500)}</a>`));
  const lengths = [];
  const read = (start, end) => {
    lengths.push(end - start);
    return file.read(start, end);
  };
  await inPieces(() => parseXmlSource({ ...file, read }, context.limits, context.hashing));
  expect(Math.max(...lengths)).toBe(64);
});

test("the check on UTF-8 agrees with the runtime's decoder", () => {
  const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  const isLegal = (sample) => {
    try {
      return [...decoder.decode(sample)].every((char) => isXmlCharacter(char.codePointAt(0)));
    } catch {
      return false;
    }
  };
  const leads = [
    0x00, 0x09, 0x0d, 0x1f, 0x7f, 0x80, 0xc1, 0xc2, 0xdf, 0xe0, 0xed, 0xef, 0xf0, 0xf4, 0xf5, 0xff,
  ];
  const others = [0x20, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbd, 0xbe, 0xbf, 0xc0];
  const tails = others.flatMap((a) => others.flatMap((b) => [[a], [a, b], [a, b, 0x20], [a, b, 0x80]]));
  const samples = leads.flatMap((lead) =>
    [[], ...tails].map((tail, index) => Uint8Array.of(...bytes("abcdefghi".slice(index % 9)), lead, ...tail)),
  );
  expect(samples.filter((sample) => survey(sample).illegalAt < 0)).toEqual(samples.filter(isLegal));
});

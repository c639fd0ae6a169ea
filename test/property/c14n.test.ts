import { writeFileSync } from "node:fs";
import { DOMParser } from "@xmldom/xmldom";
import fc from "fast-check";
import { expect, test } from "vitest";
import { XmlCanonicalizer } from "xmldsigjs";
import { canonicalize } from "../../src/app/api/canonicalize.ts";
import { must, outcome, scratch } from "../support/tools.ts";
import { bytes, text } from "../support/xml.ts";

const path = scratch();
const joined = (part, maxLength) => fc.array(part, { maxLength }).map((parts) => parts.join(""));
const CHARACTERS = [
  "a",
  " ",
  "é",
  "😀",
  ">",
  "'",
  "\t",
  "\n",
  "\r\n",
  "&#13;",
  "&#x9;",
  "&#10;",
  "&amp;",
  "&lt;",
  "&quot;",
  "&#x10FFFF;",
];
// Plain text half of the time, so that the paths that copy the source are taken too.
const characters = fc.oneof(joined(fc.constantFrom(...CHARACTERS), 5), fc.constantFrom("x", "x&amp;y"));

/** Each prefix has URIs of its own, so that no two attributes can share an expanded name. */
function documents({ declarations, names, asides }) {
  const attributes = fc
    .tuple(
      fc.shuffledSubarray(declarations, { maxLength: 3 }),
      fc.shuffledSubarray(names, { maxLength: 4 }),
      characters,
    )
    .map(([declared, named, value]) => [
      ...named.map((name) => ` ${name}="${value}"`),
      ...new Map(declared.map((declaration) => [declaration.split("=")[0], ` ${declaration}`])).values(),
    ]);
  const { element } = fc.letrec((tie) => ({
    node: fc.oneof({ maxDepth: 4 }, characters, fc.constantFrom(...asides), tie("element"), tie("element")),
    element: fc
      .tuple(
        fc.constantFrom("e", "a:e", "b:e"),
        fc.oneof(attributes, fc.constantFrom([], [' y="1"', ' z="2"'])),
        joined(tie("node"), 3),
        fc.constantFrom("", "", "", " "),
      )
      .map(
        ([name, list, content, space]) =>
          `<${name}${list.join("")}${content ? `>${content}</${name}${space}>` : "/>"}`,
      ),
  }));
  return element.map((inner) => `<r xmlns:b="urn:1" xmlns:a="urn:2" xmlns:u="urn:u">${inner}</r>`);
}

const anyDocument = documents({
  declarations: [
    'xmlns=""',
    'xmlns="urn:d"',
    'xmlns="urn:2"',
    'xmlns:a="urn:2"',
    'xmlns:a="urn:0"',
    'xmlns:b="urn:3"',
    'xmlns:B="urn:B"',
  ],
  names: ["z", "y", "Z", "a:z", "a:y", "b:z", "xml:lang", "\uff21", "\u{10000}"],
  asides: ["<!-- c -->", "<?p  d ?>", "<?p?>", "<![CDATA[<&]]>"],
});

test.each([
  ["c14n", "--c14n"],
  ["c14n11", "--c14n11"],
  ["exc-c14n", "--exc-c14n"],
])("%s agrees with xmllint", (method, flag) => {
  const samples = fc.sample(anyDocument, 800);
  const files = samples.map((sample, index) => {
    writeFileSync(path(`${index}.xml`), sample);
    return path(`${index}.xml`);
  });
  const theirs = must("xmllint", [flag, "--nonet", ...files]).stdout.split(/(?<=<\/r>)/);
  expect(samples.map((sample) => text(canonicalize(bytes(sample), { method, comments: true })))).toEqual(
    theirs,
  );
});

const plainDocument = documents({
  declarations: ['xmlns="urn:d"', 'xmlns:a="urn:2"', 'xmlns:a="urn:0"', 'xmlns:b="urn:3"'],
  names: ["z", "y", "a:z", "a:y", "b:z"],
  asides: ["<!-- c -->", "<?p d?>", "<![CDATA[<&]]>"],
});

test.each(["c14n", "exc-c14n"])("%s agrees with xmldsigjs", (method) => {
  fc.assert(
    fc.property(plainDocument, (sample) => {
      const theirs = new XmlCanonicalizer(true, method === "exc-c14n").Canonicalize(
        new DOMParser().parseFromString(sample, "text/xml"),
      );
      expect(text(canonicalize(bytes(sample), { method, comments: true }))).toBe(theirs);
    }),
  );
});

test("damaged XML is read or refused, and what is read has a stable canonical form", async () => {
  const junk = fc.constantFrom(
    "",
    "<",
    ">",
    "&",
    '"',
    "/",
    "=",
    ":",
    "<!",
    "<?",
    "]]>",
    "<!DOCTYPE r [",
    "\0",
  );
  await fc.assert(
    fc.asyncProperty(anyDocument, fc.nat(), fc.nat(3), junk, async (sample, place, cut, added) => {
      const at = place % sample.length;
      const code = await outcome(() => {
        const once = canonicalize(bytes(sample.slice(0, at) + added + sample.slice(at + cut)), {
          method: "exc-c14n",
        });
        expect(text(canonicalize(once, { method: "exc-c14n" }))).toBe(text(once));
      });
      expect(["accepted", "malformed_xml", "c14n", "xml_encoding"]).toContain(code);
    }),
    { numRuns: 1000 },
  );
});

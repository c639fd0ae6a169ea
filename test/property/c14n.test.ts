import { writeFileSync } from "node:fs";
import { DOMParser } from "@xmldom/xmldom";
import fc from "fast-check";
import { expect, test } from "vitest";
import { XmlCanonicalizer } from "xmldsigjs";
import { canonicalize } from "../../src/app/api/canonicalize.ts";
import { must, outcome, scratch } from "../support/tools.ts";
import { bytes, text } from "../support/xml.ts";
import { anyDocument, documents, junk } from "../support/xml-arbitraries.ts";

const path = scratch();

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

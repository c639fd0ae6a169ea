// A large document is not held, but read again in pieces. Nothing that is decided may depend on that.

import { readFileSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { lend } from "../../src/app/foundations/input.ts";
import { memorySource } from "../../src/domain/basics/bytes/source.ts";
import { openFile } from "../../src/node.ts";
import { corpusBytes, hasCorpus, manifest } from "../support/corpus.ts";
import { DOCUMENTS, optionsFor } from "../support/e-invoices.ts";
import { must, outcome, scratch } from "../support/tools.ts";
import { bytes, inPieces, text } from "../support/xml.ts";
import { reopen, sw, xmlsecAccepts } from "../support/xml-judges.ts";

const path = scratch();
const quiet = { onWarning() {} };
const sign = (input, options) => sw.xml.sign(input, { alg: "RS256", ...quiet, ...options });
const payment = (n) =>
  `\r\n <p:pay n='${n}'><to>João &amp; ${n}</to><sum unit="iso:EUR">10.00</sum><memo/></p:pay>`;
const batch = (count, head = "") =>
  `${head}<batch xmlns="urn:b" xmlns:p="urn:p" xmlns:iso="urn:iso"><head>1</head><body Id="body">${Array.from({ length: count }, (_, n) => payment(n)).join("")}</body><foot>2</foot></batch>`;
const BY_ID = { args: ["--id-attr:Id", "body"] };

/** What `verify` and `inspect` answer, with their messages. */
async function answers(file, options = {}, instance = sw) {
  const refusal = (error) => ({ code: error.code, message: error.message });
  const accepted = ({ signatures, contents }) => ({
    signatures,
    contents: contents.map((each) => text(each)),
  });
  return {
    verify: await instance.xml.verify(lend(memorySource(file)), options).then(accepted, refusal),
    inspect: await instance.inspect(file, { format: "xades", ...quiet }).catch(refusal),
  };
}

async function sameAnswers(file, options, instance) {
  const whole = await answers(file, options, instance);
  expect(await inPieces(() => answers(file, options, instance))).toEqual(whole);
  return whole;
}

const lenient = await reopen({ allowedAlgs: ["RS1", "RS256"] });

describe("signing in pieces", () => {
  const declared = (label) => batch(12, `<?xml version="1.0" encoding="${label}"?>`);
  test.each([
    ["UTF-8", bytes(batch(12)), {}],
    ["UTF-8 with a mark, by id", bytes(`\ufeff${batch(12)}`), { elementId: "body" }],
    ["UTF-16, first in the root", bytes(`\ufeff${declared("UTF-16")}`, "utf16le"), { position: "prepend" }],
    ["Latin-1, inclusive", bytes(declared("ISO-8859-1"), "latin1"), { canonicalization: "c14n" }],
    [
      "GB18030, into an empty element",
      must("iconv", ["-t", "GB18030", "-f", "UTF-8"], {
        input: bytes(declared("GB18030").replaceAll("João", "发票😀")),
        encoding: "buffer",
      }).stdout,
      { xpath: "(//memo)[7]" },
    ],
    [
      "a long text",
      bytes(`<a>${"QUJD+/&#13;\n".repeat(99)}<b Id="body"><![CDATA[${"<a> ".repeat(99)}]]></b></a>`),
      { baseline: "lta" },
    ],
  ])("%s: xmlsec1 accepts it, and a second signature too", async (_name, file, options) => {
    const signed = await inPieces(() => sign(file, options));
    expect(xmlsecAccepts(signed, BY_ID)).toBe(true);
    const twice = await inPieces(() => sign(signed, { ...options, xpath: undefined, baseline: "b" }));
    expect(xmlsecAccepts(twice, BY_ID)).toBe(true);
    const { verify } = await sameAnswers(twice, { expectedElement: options.elementId });
    expect(verify.signatures).toHaveLength(2);
  });

  test("a prefix that only a late value uses is signed", async () => {
    const signed = await inPieces(() => sign(batch(12).replace("<foot>2", '<foot xmlns:z="urn:z">z&#58;2')));
    expect(text(signed)).toContain('PrefixList="iso z"');
  });

  test("the config's limits hold when an element is found by `idAttribute` and timestamped", async () => {
    const deep = await reopen({ limits: { nestingDepth: 700 } });
    const file = `<r key="k">${"<a>".repeat(600)}${"</a>".repeat(600)}</r>`;
    const signed = await deep.xml.sign(file, { idAttribute: "key", baseline: "t", ...quiet });
    expect(text(signed)).toContain("SignatureTimeStamp");
  });

  test("an earlier signature is not broken", async () => {
    const signed = await sign(batch(12), { plain: true });
    expect(await outcome(inPieces(() => sign(signed)))).toBe("would_break_signature");
  });

  test.each(Object.keys(DOCUMENTS))("the preset %s", async (preset) => {
    const signed = await inPieces(() =>
      lenient.xml.sign(DOCUMENTS[preset], { ...optionsFor(preset), ...quiet }),
    );
    expect((await sameAnswers(signed, { preset }, lenient)).verify.contents[0]).toContain("10.00");
    const changed = bytes(text(signed).replace("10.00", "90.00"));
    expect((await sameAnswers(changed, { preset }, lenient)).verify.code).toBe("digest_mismatch");
  });
});

const whole = text(await sign(batch(12)));
const part = text(await sign(batch(12), { elementId: "body" }));

describe("verifying in pieces", () => {
  const EXPECTED = { expectedElement: "body" };
  const wrapped = part.replace(/<body.*<\/body>/s, "<body>forged</body><old>$&</old>");
  test.each([
    ["a changed sum", whole.replace("&amp; 7", "&amp; 8"), {}, "digest_mismatch", false],
    ["a comment", whole.replace("&amp; 7", "&amp;<!-- --> 7"), {}, undefined, true],
    ["a signed part", part, {}, "partial_coverage", true],
    ["an expected part", part, EXPECTED, undefined, true],
    ["a repeated id", part.replace("<foot>", '<foot Id="body">'), EXPECTED, "duplicate_id"],
    ["a wrapped part", wrapped, { expectedElement: "{urn:b}body" }, "partial_coverage", true],
    [
      "content in the signature",
      whole.replace("</ds:Signature>", "<ds:Object><sum/></ds:Object>$&"),
      {},
      "unsigned_content",
      true,
    ],
    ["an external DTD", `<!DOCTYPE batch SYSTEM "batch.dtd">${whole}`, {}, "xml_external_entity"],
    [
      "a wrong end tag outside the part",
      part.replace("</foot>", "</feet>"),
      EXPECTED,
      "malformed_xml",
      false,
    ],
    [
      "a control character outside the part",
      part.replace("<foot>2", "<foot>\x02"),
      EXPECTED,
      "malformed_xml",
      false,
    ],
    [
      "an undeclared prefix outside the part",
      part.replace("<foot>2", "<foot><q:a/>"),
      EXPECTED,
      "malformed_xml",
    ],
    ["a relative namespace", part.replace("<foot>", '<foot xmlns="a">'), EXPECTED, "c14n"],
    ["a second root", `${whole}<batch/>`, {}, "malformed_xml", false],
    ["a cut end", whole.slice(0, -3), {}, "malformed_xml", false],
    ["a misleading label", `\ufeff<?xml version="1.0" encoding="ISO-8859-1"?>${whole}`, {}, "xml_encoding"],
    [
      "deep nesting",
      part.replace("<foot>2", `<foot>${"<a>".repeat(511)}${"</a>".repeat(511)}`),
      EXPECTED,
      "limit_exceeded",
    ],
  ])("%s", async (_name, xml, options, code, isSoundToXmlsec) => {
    expect((await sameAnswers(bytes(xml), options)).verify.code).toBe(code);
    if (isSoundToXmlsec !== undefined) expect(xmlsecAccepts(bytes(xml), BY_ID)).toBe(isSoundToXmlsec);
  });

  test("an instruction outside what is signed", async () => {
    const signed = await sign(batch(12).replace("<batch", '<batch Id="all"'), { elementId: "all" });
    expect((await sameAnswers(bytes(`${text(signed)}<?xml-stylesheet href="a"?>`))).inspect.verdict).toBe(
      "partial",
    );
  });

  test("the limit on size", async () => {
    const strict = await reopen({ limits: { xmlBytes: whole.length - 99 } });
    expect((await sameAnswers(bytes(whole), {}, strict)).verify.code).toBe("limit_exceeded");
  });

  test.skipIf(!hasCorpus)("the corpus gets the same reports", async () => {
    for (const { file } of manifest("xml/signed/")) {
      const report = () => sw.inspect(corpusBytes(file), quiet);
      expect(await inPieces(report, { blockBytes: 2048, pageRows: 32 }), file).toEqual(await report());
    }
  });
});

describe("a file that changes between two passes", () => {
  /** It gives `first` for so many reads, and `later` from then on. */
  function changing(first, later, reads) {
    let count = 0;
    const read = (start, end) => memorySource(count++ < reads ? first : later).read(start, end);
    return { size: first.length, read, chunks: (start, end) => [read(start, end)], reads: () => count };
  }

  /** The outcomes of changing the file at each read in turn. */
  async function atEachRead(first, later, work) {
    const outcomes = new Set();
    await inPieces(
      async () => {
        const steady = changing(first, first, 0);
        await outcome(work(steady));
        for (let reads = 0; reads <= steady.reads(); reads++)
          outcomes.add(await outcome(work(changing(first, later, reads))));
      },
      { blockBytes: 1024, pageRows: 32 },
    );
    return [...outcomes].sort();
  }

  test("never gives content that was not signed", async () => {
    const honest = bytes(text(await sign(batch(60))));
    const forged = bytes(text(honest).replace("&amp; 7<", "&amp; 8<"));
    const signedContent = text((await sw.xml.verify(honest)).content);
    const verify = async (source) =>
      expect(text((await sw.xml.verify(lend(source))).content)).toBe(signedContent);
    const all = ["accepted", "digest_mismatch", "input_unreadable"];
    expect(await atEachRead(honest, forged, verify)).toEqual(all);
    expect(await atEachRead(forged, honest, verify)).toEqual(all);
  });

  test("is not accepted where one pass would miss a repeated id, and the other a changed sum", async () => {
    const signed = text(await sign(batch(60).replace("<head>", '<head No="body">'), { elementId: "body" }));
    const forged = bytes(signed.replace("&amp; 1<", "&amp; 8<"));
    const ambiguous = bytes(signed.replace('No="body"', 'Id="body"'));
    const verify = (source) => sw.xml.verify(lend(source), { expectedElement: "#body" });
    expect(await atEachRead(forged, ambiguous, verify)).toEqual([
      "digest_mismatch",
      "duplicate_id",
      "input_unreadable",
    ]);
  });

  test("is signed as one of its versions, or gives nothing that verifies", async () => {
    const [first, later] = [bytes(batch(60)), bytes(batch(60).replace("&amp; 7<", "&amp; 8<"))];
    const outcomes = await atEachRead(first, later, async (source) => sw.xml.verify(await sign(source)));
    // The mismatch is of a change while the result is copied out, which a real file's time stamp reveals.
    expect(outcomes).toEqual(["accepted", "digest_mismatch", "input_unreadable", "prepared_state_mismatch"]);
  });

  test("an array that its owner changes afterwards leaves the content as it was signed", async () => {
    const file = bytes(whole);
    const content = await inPieces(async () => {
      const result = await sw.xml.verify(file);
      file.fill(0x20);
      return result.content;
    });
    expect(text(content)).toBe(text((await sw.xml.verify(bytes(whole))).content));
  });
});

test("a file that is too large to hold is signed and verified, and its content outlasts it", async () => {
  const [input, output] = [path("large.xml"), path("large.signed.xml")];
  writeFileSync(
    input,
    batch(3).replace("<foot>", `<foot>${`<n>${"filler ".repeat(140)}</n>`.repeat(12_000)}`),
  );
  await sw.signFile(input, output, { alg: "RS256", plain: true });
  expect(xmlsecAccepts(readFileSync(output))).toBe(true);
  expect((await sw.verifyFile(output)).subject).toBe("test");
  const file = openFile(output);
  const result = await sw.xml.verify(file).finally(() => file.close());
  expect(result.content.length).toBeGreaterThan(11e6);
});

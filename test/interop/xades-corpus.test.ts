import { describe, expect, test } from "vitest";
import { readXml } from "../../src/domain/encodings/xml/element.ts";
import { corpusBytes, hasCorpus, manifest } from "../support/corpus.ts";
import { outcome } from "../support/tools.ts";
import { bytes, parseSigned, text } from "../support/xml.ts";
import { santuario, sw, xmlsecAccepts } from "../support/xml-judges.ts";

const signedFiles = [
  ...manifest("xml/signed/"),
  ...manifest("trust/eu/").filter(({ file }) => file.endsWith(".xml")),
];
const unsignedFiles = manifest("xml/unsigned/");

/** What a caller must name, for the files whose signatures cover less than the root. */
const EXPECTED = [
  [/nfephp-|nfelib-/, "infNFe"],
  [/sped-/, "#ID1101105318101102879300017355001000006670120427680001"],
  [/afirma-(XAdES-Detached|firma_cofirma)/, "CONTENT"],
  [/okta/, ["Assertion", "Response"]],
];

describe.skipIf(!hasCorpus)("signed XML of the corpus", () => {
  test.each(signedFiles)("$file is reported as the manifest says", async ({ file, expect: row }) => {
    const { format, signatures } = await sw.inspect(corpusBytes(file));
    expect(format).toBe("xades");
    expect(signatures).toHaveLength(Number(row.signatures));
    expect(signatures.filter(({ intact }) => intact)).toHaveLength(Number(row.intact));
  });

  test.each(signedFiles)("$file names its signer and covers what it should", async ({ file }) => {
    const expectedElement = EXPECTED.find(([pattern]) => pattern.test(file))?.[1];
    const coverage = async (options) => {
      const parsed = await parseSigned(corpusBytes(file), options);
      for (const signature of parsed.signatures) {
        signature.checkSigner(signature.hint.certificate);
        await signature.checkCoverage();
      }
      expect(parsed.verified().content.length).toBeGreaterThan(0);
    };
    expect(await outcome(coverage({}))).toBe(expectedElement ? "partial_coverage" : "accepted");
    expect(await outcome(coverage({ expectedElement }))).toBe("accepted");
  });

  test("every timestamp's imprint is reproduced", async () => {
    const counts = {};
    for (const { file } of signedFiles) {
      for (const { timestamps } of (await parseSigned(corpusBytes(file))).signatures) {
        for (const { kind, token, imprint } of timestamps) {
          expect(text(await imprint(token.hash), "hex"), `${kind} in ${file}`).toBe(
            text(token.imprint, "hex"),
          );
          counts[kind] = (counts[kind] ?? 0) + 1;
        }
      }
    }
    expect(counts).toEqual({ signature: 14, archive: 6, references: 6, content: 1 });
  });

  test("counter-signatures are marked", async () => {
    const { signatures } = await parseSigned(corpusBytes("xml/signed/ubl-5_KULLANICI_SILME.xml"));
    const facts = await Promise.all(signatures.map((signature) => signature.describe()));
    expect(facts).toMatchObject([
      { counterSignature: false, covers: "the whole document" },
      { counterSignature: true, covers: "the signature above it" },
    ]);
  });

  test("a policy and validation data are read", async () => {
    const read = async (name) => (await parseSigned(corpusBytes(`xml/signed/${name}`))).signatures[0];
    expect((await read("demoiselle-nfe_assinado.xml")).policy.id).toBe("2.16.76.1.7.1.6.2.4");
    const { evidence } = await read("dss-Signature-X-UK_ELD-4.xml");
    expect([evidence.certificates.length, evidence.crls.length, evidence.ocspResponses.length]).toEqual([
      3, 0, 1,
    ]);
  });

  test("a trusted list is read from its signed content, and a change to it shows", async () => {
    const list = corpusBytes("trust/eu/eu-lotl.xml");
    const root = readXml((await parseSigned(list)).verified().content);
    expect(root.all("SchemeInformation/PointersToOtherTSL/OtherTSLPointer")).toHaveLength(43);
    const changed = bytes(text(list).replace("Number>388<", "Number>389<"));
    expect((await sw.inspect(changed)).signatures[0].intact).toBe(false);
  });
});

describe.skipIf(!hasCorpus)("unsigned XML of the corpus", () => {
  test.each(unsignedFiles)("xmlsec1 accepts our signatures on $file", async ({ file, expect: row }) => {
    const input = corpusBytes(file);
    const sign = (options) => sw.xml.sign(input, { alg: "RS256", ...options });
    for (const packaging of ["enveloping", "detached"]) {
      const signed = await sign({ packaging });
      const payload = packaging === "detached" ? input : undefined;
      expect(xmlsecAccepts(signed, { payload }), packaging).toBe(true);
      expect(text((await sw.xml.verify(signed, { payload })).content, "hex")).toBe(text(input, "hex"));
    }
    if (!row.c14n_sha256) return expect(await outcome(sign({}))).toBe("c14n");
    for (const canonicalization of [undefined, "c14n"]) {
      const signed = await sign({ canonicalization });
      expect(xmlsecAccepts(signed), canonicalization).toBe(true);
      expect(await outcome(sw.xml.verify(signed))).toBe("accepted");
    }
  });

  test("Santuario accepts our PSS signatures in each packaging, and refuses a changed one", async () => {
    const cases = [];
    for (const { file, expect: row } of unsignedFiles) {
      const payload = corpusBytes(file);
      for (const packaging of ["enveloping", "detached", ...(row.c14n_sha256 ? ["enveloped"] : [])]) {
        cases.push({ signed: await sw.xml.sign(payload, { alg: "PS256", packaging }), payload });
      }
    }
    const changed = { signed: cases[1].signed, payload: bytes("other") };
    expect(santuario([...cases, changed])).toEqual([...cases.map(() => true), false]);
  });
});

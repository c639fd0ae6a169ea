import { describe, expect, test } from "vitest";
import { readAll } from "../../src/domain/basics/bytes/source.ts";
import { DEFAULT_LIMITS } from "../../src/domain/basics/limits.ts";
import { cades } from "../../src/domain/formats/cades/format.ts";
import { withSigners, withUnsignedAttributes } from "../../src/domain/formats/cms/unsigned-attributes.ts";
import { AttributeOid } from "../../src/domain/pki/cms/oids.ts";
import { attribute } from "../../src/domain/pki/cms/signed-attributes.ts";
import { parseSignedData } from "../../src/domain/pki/cms/signed-data.ts";
import { attributeValues } from "../../src/domain/pki/cms/signer-info.ts";
import { open, SealwrightError } from "../../src/node.ts";
import { corpusBytes, hasCorpus, manifest } from "../support/corpus.ts";
import { testInstance } from "../support/keys.ts";
import { appendUpdate, buildPdf, content, patched } from "../support/pdf.ts";
import { outcome } from "../support/tools.ts";
import { bytes, text } from "../support/xml.ts";

const { sw, reopen, pki, certificates } = await testInstance();
const stranger = await open({ allowedAlgs: ["PS256", "RS256", "ES256"] });
const believer = await reopen({ anchors: pki.ca });

async function said(document, options, on = stranger) {
  const { verdict, problem } = await on.inspect(document, options);
  return ["intact", "trusted"].includes(verdict) ? verdict : `${verdict} ${problem.code}`;
}

const ORDER = '<order Id="all"><item Id="a">1</item><total Id="b">2</total></order>';
const xml = async (options, input = ORDER) => text(await sw.xml.sign(bytes(input), options));
const signatureOf = (signed) => /<ds:Signature .*<\/ds:Signature>/s.exec(signed)[0];
const signerOf = (cms) => parseSignedData(cms, DEFAULT_LIMITS).signers[0];
const withAttribute = (cms, oid, value) =>
  readAll(
    withSigners(parseSignedData(cms, DEFAULT_LIMITS), [
      withUnsignedAttributes(signerOf(cms), attribute(oid, value)),
    ]),
  );

describe("in every format", () => {
  const image = '{"schemaVersion":2,"mediaType":"application/vnd.oci.image.index.v1+json","manifests":[]}';
  const online = { online: true };

  test.each([
    ["pades", buildPdf(), {}],
    ["xades", ORDER, {}],
    ["cades", "data", { payload: "data" }],
    ["jws", "data", { payload: "data" }],
    ["oci", image, { payload: image, format: "oci" }],
  ])("%s is intact, and trusted only with an anchor and a status", async (format, input, options) => {
    const signed = await (format === "oci" ? sw.oci : sw.format(format)).sign(input);
    expect(await said(signed, options)).toBe("intact");
    expect((await believer.inspect(signed, options)).problem.code).toBe("revocation_unknown");
    expect(await believer.inspect(signed, { ...options, ...online })).toMatchObject({
      verdict: "trusted",
      problem: null,
    });
    if (!options.payload) return;
    expect(await said(signed, { ...options, payload: undefined })).toBe("broken payload_required");
    expect(await said(signed, { ...options, ...online, payload: "other" }, believer)).toMatch(/^broken/);
  });

  test("a custom format's refusal of coverage counts, whatever its words", async () => {
    const signed = await sw.cms.sign("data", { packaging: "attached" });
    const refusing = (code) => ({
      ...cades,
      name: code.replace("_", "-"),
      async parse(...call) {
        const [signature] = (await cades.parse(...call)).signatures;
        const checkCoverage = () => Promise.reject(new SealwrightError(code, "All is well."));
        return { signatures: [{ ...signature, checkCoverage }] };
      },
    });
    const on = await reopen({ formats: [refusing("partial_coverage"), refusing("digest_mismatch")] });
    expect(await said(signed, { format: "partial-coverage" }, on)).toBe("partial partial_coverage");
    expect(await said(signed, { format: "digest-mismatch" }, on)).toBe("broken digest_mismatch");
  });
});

test("a PDF is unsigned, broken, or changed later", async () => {
  const signed = await sw.pdf.sign(buildPdf());
  expect(await said(buildPdf())).toBe("unsigned no_signature");
  expect(await said(patched(signed, "/F1 14 Tf", "/F1 41 Tf"))).toBe("broken message_digest_mismatch");
  expect(await said(appendUpdate(signed, { 4: content("Pay twice") }), { online: true }, believer)).toBe(
    "partial incremental_update_after_signature",
  );
});

describe("timestamps", async () => {
  const stamped = await sw.cms.sign("data", { baseline: "t", packaging: "attached" });
  const { unsignedAttributes, signature } = signerOf(stamped);
  const token = attributeValues(unsignedAttributes, AttributeOid.signatureTimestamp)[0].raw;

  test("one alone is no signature, however well its TSA is trusted", async () => {
    expect(await said(token, { payload: signature }, believer)).toBe("unsigned no_signature");
    expect(await said(token, {}, believer)).toBe("unsigned payload_required");
    expect(await said(token, { payload: "other" }, believer)).toBe("broken message_digest_mismatch");
  });

  test("one that is over something else breaks an intact signature", async () => {
    const other = await sw.cms.sign("other", { packaging: "attached" });
    const misstamped = withAttribute(other, AttributeOid.signatureTimestamp, token);
    expect(await said(misstamped)).toBe("broken timestamp_invalid");
    expect((await stranger.inspect(misstamped)).signatures).toMatchObject([{ intact: true, baseline: "b" }]);
  });

  test("one from an unknown TSA takes no trust away", async () => {
    const archived = await sw.pdf.sign(buildPdf(), { baseline: "lta" });
    expect(await said(archived, {}, await reopen({ anchors: pki.ca, tsa: undefined }))).toBe("trusted");
  });

  test("a counter-signature that does not hold breaks the document", async () => {
    const junk = withAttribute(stamped, AttributeOid.counterSignature, signerOf(stamped).raw);
    const { verdict, signatures } = await stranger.inspect(junk);
    expect([verdict, signatures[0].verdict]).toEqual(["broken", "intact"]);
  });
});

describe("XML", async () => {
  const enveloping = signatureOf(await xml({ packaging: "enveloping" }));
  const STYLE = '<?xml-stylesheet href="other.xsl" type="text/xsl"?>';

  test("a signature wrapped in unsigned content is partial, and may hide nothing besides", async () => {
    expect(await said(enveloping)).toBe("intact");
    const wrapped = `<invoice><amount>999999</amount>${enveloping}</invoice>`;
    expect(await said(wrapped, { online: true }, believer)).toBe("partial partial_coverage");
    const hiding = wrapped.replace("</ds:Signature>", "<ds:Object><iban>X</iban></ds:Object>$&");
    expect(await said(hiding)).toBe("partial unsigned_content");
    expect((await stranger.inspect(hiding)).signatures[0].indication).toBe("TOTAL_FAILED");
  });

  test("signatures over parts do not add up, but may lie inside one over the whole", async () => {
    const parts = await xml({ elementId: "b" }, await xml({ elementId: "a" }));
    expect(await said(parts)).toBe("partial partial_coverage");
    expect(await said(parts, { expectedElement: ["#a", "#b"] })).toBe("partial partial_coverage");
    const whole = await xml({}, parts);
    expect(await said(whole)).toBe("intact");
    expect(await said(whole.replace("</order>", `${enveloping}$&`))).toBe("partial partial_coverage");
  });

  test("an unreadable signature breaks the document, even beside a good one", async () => {
    const empty = '<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"/>';
    expect(await said((await xml()).replace("</order>", `${empty}$&`))).toBe(
      "broken malformed_xml_signature",
    );
  });

  test("a stylesheet must be signed", async () => {
    expect(await said(await xml({}, STYLE + ORDER))).toBe("intact");
    const byId = await xml({ elementId: "all" });
    expect(await said(byId)).toBe("intact");
    for (const styled of [STYLE + byId, byId + STYLE, STYLE + enveloping])
      expect(await said(styled)).toBe("partial partial_coverage");
  });

  const archived = await xml({ baseline: "lt" });
  const before = (mark, added) => [mark, added + mark];
  const on = (name, attribute) => [new RegExp(`<${name}(?=[ >])`), `$& ${attribute}`];

  test.each([
    on("ds:Signature", 'unit="USD"'),
    on("ds:Signature", 'xml:lang="fr"'),
    on("ds:Signature", 'ds:Id="x"'),
    on("ds:X509Data", 'URI="x"'),
    on("ds:KeyInfo", 'xmlns:o="urn:o" o:Id="x"'),
    on("ds:Object", 'amount="9"'),
    on("ds:X509Certificate", 'amount="9"'),
    on("xades:QualifyingProperties", 'amount="9"'),
    on("xades:EncapsulatedTimeStamp", 'amount="9"'),
    before("</ds:KeyInfo>", "<ds:Number>666</ds:Number>"),
    before("</ds:KeyInfo>", "<ds:Modulus>AA==</ds:Modulus>"),
    before("</ds:KeyInfo>", "<ds:KeyName><ds:KeyName>x</ds:KeyName></ds:KeyName>"),
    before("</ds:X509Data>", "<ds:X509SKI>Pay 9.99!</ds:X509SKI>"),
    before("</ds:X509Data>", "<X509SKI xmlns='http://uri.etsi.org/01903/v1.3.2#'/>"),
    before("</ds:X509Data>", "<![CDATA[666]]>"),
    before("</xades:UnsignedSignatureProperties>", "<xades:Number>666</xades:Number>"),
    before("</xades:UnsignedProperties>", "<xades:UnsignedDataObjectProperties/>".repeat(2)),
    before("</xades:RevocationValues>", "<xades:Description>x</xades:Description>"),
  ])("%s as %s is unsigned content", async (from, to) => {
    const changed = archived.replace(from, to);
    expect(changed).not.toBe(archived);
    expect(await outcome(sw.xml.verify(changed))).toBe("unsigned_content");
    expect(await said(changed)).toBe("partial unsigned_content");
  });

  test("standard parts in their places are no such content", async () => {
    const named = archived
      .replace(...before("</ds:KeyInfo>", "<!-- key --> <ds:KeyName>signer</ds:KeyName>"))
      .replace(
        ...before(
          "</ds:X509Data>",
          `<ds:X509SubjectName>${certificates.signing.subject.text}</ds:X509SubjectName>`,
        ),
      );
    expect(await outcome(sw.xml.verify(named))).toBe("accepted");
  });
});

describe.skipIf(!hasCorpus)("the corpus", () => {
  const rows = ["xml/signed/", "e-invoices/"].flatMap(manifest).filter(({ expect: row }) => row.signatures);

  test("honest XML is never broken, and holds no unsigned content", async () => {
    for (const { file, expect: row } of rows) {
      const expected = row.intact === row.signatures ? /^(intact|partial partial_coverage)$/ : /^broken/;
      expect(await said(corpusBytes(file)), file).toMatch(expected);
    }
  });

  test.each([
    ["e-invoices/saml/xml-valid_saml.xml", "intact"],
    ["xml/signed/ubl-5_KULLANICI_SILME.xml", "intact"],
    ["e-invoices/wss/signxml-request.xml", "partial partial_coverage"],
    ["pdf/signed/dss-timestamped-fields.pdf", "unsigned no_signature"],
  ])("%s is %s", async (file, expected) => expect(await said(corpusBytes(file))).toBe(expected));

  test.each([
    ["xml/signed/dss-xades-lta-valid.xml", "lta", "its responder is the root's"],
    ["pdf/signed/dss-DSS-1983.pdf", "lta", "its root is left out"],
    ["pdf/signed/dss-DSS-2199.pdf", "lta", "its path ends at an issuing CA"],
    ["pdf/signed/dss-Signature-P-FR_CS-5.pdf", "t", "the signer of its CRL is missing"],
  ])("%s has baseline %s: %s", async (file, baseline) => {
    expect((await stranger.inspect(corpusBytes(file))).signatures[0].baseline).toBe(baseline);
  });
});

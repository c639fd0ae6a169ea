import { verify, X509Certificate } from "node:crypto";
import { describe, expect, test } from "vitest";
import { readXml } from "../../src/domain/encodings/xml/element.ts";
import { must, outcome } from "../support/tools.ts";
import { bytes, parseSigned, text } from "../support/xml.ts";
import { SIGNERS, santuario, sw, xmlsecAccepts } from "../support/xml-judges.ts";

const INVOICE = `<Invoice xmlns="urn:invoice" xmlns:unused="urn:unused" xml:lang="pt">
  <!-- note -->
  <Extensions><Content/></Extensions>
  <Body Id="body" code="b1"><Issuer>São João</Issuer><Total>10<![CDATA[.00]]></Total></Body>
</Invoice>
`;

const sign = (input, options) =>
  sw.xml.sign(typeof input === "string" ? bytes(input) : input, { alg: "RS256", ...options });
const content = async (signed, options) => text((await sw.xml.verify(signed, options)).content);
const withoutSignature = (signed) => signed.replace(/<(ds:)?Signature .*<\/(ds:)?Signature>/s, "");
const siblings = (signed) => {
  const [signature] = readXml(signed).search("Signature");
  return `${signature.parent.name.local}: ${signature.parent
    .children()
    .map(({ name }) => name.local)
    .join(" ")}`;
};

describe("algorithms", () => {
  test.each([
    ["RS256", SIGNERS.rsa],
    ["RS384", SIGNERS.rsa],
    ["RS512", SIGNERS.rsa],
    ["ES256", SIGNERS.ec],
  ])("xmlsec1 accepts %s, and refuses it once changed", async (alg, signer) => {
    const signed = await sign(INVOICE, { alg, signer });
    const changed = bytes(text(signed).replace(">10<", ">90<"));
    expect([xmlsecAccepts(signed), xmlsecAccepts(changed)]).toEqual([true, false]);
    expect([await outcome(sw.xml.verify(signed)), await outcome(sw.xml.verify(changed))]).toEqual([
      "accepted",
      "digest_mismatch",
    ]);
  });

  test("EdDSA signs the SignedInfo that xmllint canonicalizes", async () => {
    const signed = text(await sign(INVOICE, { alg: "EdDSA", signer: SIGNERS.ed }));
    const part = (name) => new RegExp(`<ds:${name}[^>]*>(.*?)</ds:${name}>`).exec(signed)[1];
    const input = `<ds:SignedInfo xmlns:ds="http://www.w3.org/2000/09/xmldsig#">${part("SignedInfo")}</ds:SignedInfo>`;
    const canonical = must("xmllint", ["--exc-c14n", "-"], { input }).stdout;
    const { publicKey } = new X509Certificate(bytes(part("X509Certificate"), "base64"));
    expect(signed).toContain("http://www.w3.org/2021/04/xmldsig-more#eddsa-ed25519");
    expect(verify(null, bytes(canonical), publicKey, bytes(part("SignatureValue"), "base64"))).toBe(true);
    expect(await outcome(sw.xml.verify(bytes(signed)))).toBe("accepted");
  });
});

describe("the file around the signature", () => {
  const convert = (data, from, to) =>
    must("iconv", ["-f", from, "-t", to], { input: data, encoding: "buffer" }).stdout;

  test.each([
    ["UTF-8", "UTF-8", "", "\n"],
    ["UTF-8", "UTF-8", "\ufeff", "\r\n"],
    ["UTF-8", "UTF-8", "", "\r"],
    ["UTF-16", "UTF-16LE", "\ufeff", "\r\n"],
    ["UTF-16", "UTF-16BE", "\ufeff", "\n"],
    ["ISO-8859-1", "ISO-8859-1", "", "\r\n"],
    ["ISO-8859-15", "ISO-8859-15", "", "\n"],
    ["windows-1252", "windows-1252", "", "\r\n"],
  ])("is kept byte for byte in %s (%s %j %j)", async (label, encoding, mark, lineEnd) => {
    const source = `${mark}<?xml version="1.0" encoding="${label}"?>\n${INVOICE}<!-- > < -->`.replaceAll(
      "\n",
      lineEnd,
    );
    const role = 'João 承認 😀 <&"\r\n\\>';
    const signed = await sign(convert(bytes(source), "UTF-8", encoding), { role });
    expect(withoutSignature(text(convert(signed, encoding, "UTF-8")))).toBe(source);
    expect(xmlsecAccepts(signed)).toBe(true);
    expect(await content(signed)).toBe(await content(await sign(INVOICE)));
    expect(readXml(signed).search("ClaimedRole")[0].text).toBe(role);
  });

  test.each(["utf8", "latin1", "utf16le"])("a self-closed root is opened, in %s", async (encoding) => {
    const head = { utf8: "", latin1: '<?xml version="1.0" encoding="ISO-8859-1"?>', utf16le: "\ufeff" }[
      encoding
    ];
    const signed = await sign(bytes(`${head}<ação a=">" />\n`, encoding));
    expect(withoutSignature(text(signed, encoding))).toBe(`${head}<ação a=">" ></ação>\n`);
    expect(xmlsecAccepts(signed)).toBe(true);
  });

  test("line ends may change after signing", async () => {
    const converted = bytes(text(await sign(INVOICE)).replaceAll("\n", "\r\n"));
    expect(await outcome(sw.xml.verify(converted))).toBe("accepted");
  });

  test("a character reference to CR survives", async () => {
    const signed = await sign("<a>x&#13;y</a>");
    expect(xmlsecAccepts(signed)).toBe(true);
    expect(await content(signed)).toBe("<a>x&#xD;y</a>");
  });

  test.each(["c14n", "c14n11", "exc-c14n"])(
    "inherited namespaces and xml: attributes count under %s",
    async (canonicalization) => {
      const input = INVOICE.replace("xml:lang", 'xml:base="http://example.org/a/" xml:id="r" xml:lang');
      const signed = await sign(input, { canonicalization, xpath: "//Content" });
      expect(xmlsecAccepts(signed)).toBe(true);
      const stripped = bytes(text(signed).replace(' xmlns:unused="urn:unused"', ""));
      expect((await sw.inspect(stripped)).signatures[0].intact).toBe(canonicalization === "exc-c14n");
    },
  );

  test("an internal DTD applies to the content and to the signature", async () => {
    const dtd =
      '<!DOCTYPE a [<!ENTITY e "<b>&#233;</b>"><!ATTLIST b k CDATA "v"><!ATTLIST ds:SignedInfo Id CDATA "i">]>';
    const signed = await sign(`${dtd}<a>&e;</a>`);
    // xmlsec1 1.2 neither expands entities in content nor applies defaults, as Canonical XML §2.1 requires.
    expect(santuario([{ signed }])).toEqual([true]);
    expect(xmlsecAccepts(await sign('<!DOCTYPE a [<!ELEMENT a ANY><!ENTITY e "x">]><a b="&e;"/>'))).toBe(
      true,
    );
    expect(await content(signed)).toBe('<a><b k="v">é</b></a>');
  });

  test.each([
    ['<!DOCTYPE a SYSTEM "a.dtd"><a/>', "xml_external_entity"],
    ['<?xml version="1.0" encoding="UTF-16"?><a/>', "xml_encoding"],
    ['<a xmlns="relative"/>', "c14n"],
    ['<a><Signature xmlns="http://www.w3.org/2000/09/xmldsig#"/></a>', "malformed_xml_signature"],
    ["not XML", "malformed_xml"],
  ])("%s can be signed only as bytes", async (input, code) => {
    expect(await outcome(sign(input))).toBe(code);
    expect(await content(await sign(input, { packaging: "enveloping" }))).toBe(input);
  });
});

describe("placement", () => {
  test.each([
    [{}, "Invoice: Extensions Body Signature", undefined],
    [{ position: "prepend" }, "Invoice: Signature Extensions Body", undefined],
    [{ xpath: "/Invoice/Extensions/Content" }, "Content: Signature", undefined],
    [{ xpath: "//i:Content", namespaces: { i: "urn:invoice" } }, "Content: Signature", undefined],
    [{ elementId: "body" }, "Invoice: Extensions Body Signature", "body"],
    [{ elementId: "body", position: "before" }, "Invoice: Extensions Signature Body", "Body"],
    [
      { elementId: "body", position: "after", plain: true, canonicalization: "c14n" },
      "Invoice: Extensions Body Signature",
      "#body",
    ],
    [
      { elementId: "body", xpath: "//Issuer", position: "after" },
      "Body: Issuer Signature Total",
      "{urn:invoice}Body",
    ],
    [{ idAttribute: "Id", xpath: "/Invoice" }, "Invoice: Extensions Body Signature", "body"],
    [{ idAttribute: "code", elementId: "b1" }, "Invoice: Extensions Body Signature", "b1"],
  ])("%j", async (options, place, expectedElement) => {
    const signed = await sign(INVOICE, options);
    expect(siblings(signed)).toBe(place);
    expect(xmlsecAccepts(signed, { args: [`--id-attr:${options.idAttribute ?? "Id"}`, "Body"] })).toBe(true);
    expect(readXml(bytes(await content(signed, { expectedElement }))).name.local).toBe(
      expectedElement ? "Body" : "Invoice",
    );
    expect(await outcome(sw.xml.verify(signed))).toBe(expectedElement ? "partial_coverage" : "accepted");
    expect((await sw.inspect(signed)).signatures[0].intact).toBe(true);
  });

  test.each([
    [{ xpath: "//Missing" }, "xml_target_not_found"],
    [{ xpath: "/Invoice/*" }, "xml_target_not_found"],
    [{ xpath: "//@Id" }, "xml_target_not_found"],
    [{ xpath: "//p:a" }, "invalid_xpath"],
    [{ position: "after" }, "xml_target_not_found"],
    [{ elementId: "missing" }, "xml_target_not_found"],
    [{ packaging: "attached" }, "invalid_argument"],
    [{ packaging: "detached", xpath: "/*" }, "invalid_argument"],
    [{ plain: true, role: "Clerk" }, "invalid_argument"],
    [{ role: "a\u0000b" }, "invalid_argument"],
    [{ commitment: "sure" }, "invalid_argument"],
  ])("%j is refused", async (options, code) => {
    expect(await outcome(sign(INVOICE, options))).toBe(code);
  });

  test("only the id that is signed has to be unique", async () => {
    const input = '<a><b id="1"/><c id="1"/></a>';
    expect(await outcome(sw.xml.verify(await sign(input)))).toBe("accepted");
    expect(await outcome(sign(input, { elementId: "1" }))).toBe("duplicate_id");
  });
});

describe("several signatures", () => {
  test("each leaves the earlier ones valid", async () => {
    const twice = await sign(await sign(INVOICE), { signer: SIGNERS.ec, alg: "ES256" });
    const thrice = await sign(twice, { plain: true });
    for (const nth of [1, 2, 3]) {
      expect(
        xmlsecAccepts(thrice, { args: ["--node-xpath", `(//*[local-name()='Signature'])[${nth}]`] }),
      ).toBe(true);
    }
    expect((await sw.xml.verify(thrice)).signatures).toHaveLength(3);
  });

  test.each([{ plain: true }, { allowCosigning: false }])(
    "one made with %j is not broken",
    async (options) => {
      const signed = await sign(INVOICE, options);
      expect(text(signed)).not.toContain("XPath");
      expect(await outcome(sign(signed))).toBe("would_break_signature");
    },
  );

  test.each([{}, { plain: true, allowCosigning: true }])(
    "no rebound prefix widens the filter with %j",
    async (options) => {
      const signed = text(await sign(INVOICE, options));
      const rebound = signed
        .replace(/( xmlns:ds="[^"]*")? Filter=/, ' xmlns:ds="urn:invoice" Filter=')
        .replace("</Body>", "<Signature>added</Signature>$&");
      expect([xmlsecAccepts(signed), xmlsecAccepts(rebound)]).toEqual([true, false]);
      expect(await outcome(sw.xml.verify(bytes(rebound)))).toBe("digest_mismatch");
    },
  );

  test("an element's signature permits another outside it", async () => {
    const signed = await sign(await sign(INVOICE, { plain: true, elementId: "body", position: "append" }));
    expect((await sw.xml.verify(signed, { expectedElement: "Body" })).signatures).toHaveLength(2);
  });

  test("nothing is put inside an enveloping signature", async () => {
    expect(await outcome(sign(await sign(INVOICE, { packaging: "enveloping" })))).toBe(
      "xml_target_not_found",
    );
  });
});

describe("bytes", () => {
  const binary = Uint8Array.from({ length: 256 }, (_, index) => index);

  test.each([binary, new Uint8Array(0)])("enveloping returns them exactly", async (input) => {
    const signed = await sign(input, { packaging: "enveloping", mimeType: "image/png" });
    expect(xmlsecAccepts(signed)).toBe(true);
    expect((await sw.xml.verify(signed)).content).toEqual(input);
  });

  test("detached needs the right payload", async () => {
    const fileName = "relatório #1 & 50%.bin";
    const signed = await sign(binary, { packaging: "detached", fileName });
    expect(xmlsecAccepts(signed, { payload: binary, fileName })).toBe(true);
    expect(await outcome(sw.xml.verify(signed, { payloads: { [fileName]: binary } }))).toBe("accepted");
    expect(await outcome(sw.xml.verify(signed, { payload: binary.slice(1) }))).toBe("digest_mismatch");
    expect(await outcome(sw.xml.verify(signed))).toBe("payload_required");
  });
});

test("the signed properties are read back", async () => {
  const policy = {
    id: "2.16.76.1.7.1.6.2.5",
    hash: "sha256",
    digest: new Uint8Array(32).fill(7),
    uri: "http://example.org/p?a&b",
  };
  const claims = { role: "Treasurer", commitment: "approval", description: "I agree <in full>" };
  const signed = await sign(INVOICE, { alg: "RS512", policy, signingCertificateV1: true, ...claims });
  const [signature] = (await parseSigned(signed)).signatures;
  expect(signature.policy).toEqual(policy);
  expect(await signature.describe()).toMatchObject({
    ...claims,
    signedProperties: [
      "SigningTime",
      "SigningCertificate",
      "SignaturePolicyIdentifier",
      "SignerRole",
      "DataObjectFormat",
      "CommitmentTypeIndication",
    ],
  });
  expect(text(signed)).toContain(
    'Qualifier="OIDAsURN">urn:oid:2.16.76.1.7.1.6.2.5</xades:Identifier></xades:SigPolicyId><ds:Transforms>',
  );
  expect(xmlsecAccepts(signed)).toBe(true);
  expect(await outcome(sw.xml.verify(signed))).toBe("accepted");
});

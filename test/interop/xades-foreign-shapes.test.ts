import { X509Certificate } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { must, outcome, scratch } from "../support/tools.ts";
import { bytes, text } from "../support/xml.ts";
import { trusting } from "../support/xml-judges.ts";

const W3 = "http://www.w3.org";
const DS = `${W3}/2000/09/xmldsig#`;
const EXCLUSIVE = `${W3}/2001/10/xml-exc-c14n#`;

const path = scratch();
must("openssl", "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=rsa".split(" "), {
  cwd: path(),
});
const sw = await trusting([new X509Certificate(readFileSync(path("cert.pem"))).raw]);

const transform = (algorithm, inside = "") =>
  `<ds:Transform Algorithm="${algorithm}">${inside}</ds:Transform>`;
const xpath = (expression) =>
  transform(`${W3}/TR/1999/REC-xpath-19991116`, `<ds:XPath>${expression}</ds:XPath>`);
const C14N = transform(`${W3}/TR/2001/REC-xml-c14n-20010315`);
const NO_SIGNATURES = "not(ancestor-or-self::ds:Signature)";

const template = (uri, transforms, { objects = "", keyInfo = "<ds:X509Data/>" } = {}) =>
  `<ds:Signature xmlns:ds="${DS}"><ds:SignedInfo><ds:CanonicalizationMethod Algorithm="${EXCLUSIVE}"/>` +
  `<ds:SignatureMethod Algorithm="${W3}/2001/04/xmldsig-more#rsa-sha256"/><ds:Reference URI="${uri}">` +
  `<ds:Transforms>${transforms}</ds:Transforms><ds:DigestMethod Algorithm="${W3}/2001/04/xmlenc#sha256"/>` +
  `<ds:DigestValue/></ds:Reference></ds:SignedInfo><ds:SignatureValue/><ds:KeyInfo>${keyInfo}</ds:KeyInfo>${objects}</ds:Signature>`;

function xmlsec(document) {
  writeFileSync(path("template.xml"), document);
  const { stdout } = must("xmlsec1", ["--sign", "--privkey-pem", "key.pem,cert.pem", "template.xml"], {
    cwd: path(),
  });
  return stdout.replace(/^<\?xml.*\n/, "");
}

const content = async (signed, options) => text((await sw.xml.verify(bytes(signed), options)).content);

/** The signature must still hold, or the refusal would prove nothing about coverage. */
async function expectPartial(signed, code = "partial_coverage") {
  expect(await outcome(sw.xml.verify(bytes(signed)))).toBe(code);
  expect((await sw.inspect(bytes(signed))).verdict).toBe("partial");
}

describe("a filter after a canonicalization", () => {
  const order = (transforms, body = "<item>pen</item>") =>
    xmlsec(`<order>${body}${template("", transforms)}</order>`);

  test.each([C14N, transform(EXCLUSIVE)])("covers the document after %s", async (first) => {
    const signed = order(first + xpath(NO_SIGNATURES));
    expect(await content(signed)).toBe("<order><item>pen</item></order>");
    expect((await sw.inspect(bytes(signed))).verdict).toBe("intact");
  });

  test("stays within the budget of work for a large document", async () => {
    const body = '<item n="1">pen</item>'.repeat(5_000);
    expect(await content(order(C14N + xpath(NO_SIGNATURES), body))).toHaveLength(body.length + 15);
  });

  test("refuses what the filter leaves out", async () => {
    const signed = order(C14N + xpath(`${NO_SIGNATURES} and not(ancestor-or-self::note)`));
    await expectPartial(signed.replace("<item>", "<note>unsigned</note><item>"));
  });

  test("refuses what is left out only of the copy", async () => {
    // The copy has lost the declaration, so the filter drops the note there, and keeps it in the original.
    const filter = xpath(`${NO_SIGNATURES} and not(ancestor-or-self::note[not(namespace::u)])`);
    const signed = order(transform(EXCLUSIVE) + filter);
    await expectPartial(signed.replace("<item>", '<note xmlns:u="urn:u">unsigned</note><item>'));
  });

  test("refuses data in the signature", async () => {
    const signed = order(C14N + xpath(NO_SIGNATURES));
    await expectPartial(
      signed.replace("</ds:Signature>", "<ds:Object><item>car</item></ds:Object>$&"),
      "unsigned_content",
    );
  });

  test("returns no declaration that the first canonicalization dropped", async () => {
    const signed = order(transform(EXCLUSIVE) + xpath(NO_SIGNATURES)).replace(
      "<item>",
      '<item xmlns:u="urn:u">',
    );
    expect(await content(signed, { expectedElement: "item" })).toBe("<item>pen</item>");
  });
});

describe("UBL's signature wrapper", () => {
  const declarations = Object.entries({
    ext: "CommonExtension",
    sig: "CommonSignature",
    sac: "SignatureAggregate",
    sbc: "SignatureBasic",
    cbc: "CommonBasic",
  })
    .map(
      ([prefix, name]) =>
        `xmlns:${prefix}="urn:oasis:names:specification:ubl:schema:xsd:${name}Components-2"`,
    )
    .join(" ");
  const WRAPPERS = "ancestor-or-self::sig:UBLDocumentSignatures";
  const invoice = (expression) =>
    xmlsec(
      `<Invoice ${declarations}><ext:UBLExtensions><ext:UBLExtension><ext:ExtensionContent><sig:UBLDocumentSignatures>
      <sac:SignatureInformation><cbc:ID>urn:signature:1</cbc:ID><sbc:ReferencedSignatureID>urn:invoice</sbc:ReferencedSignatureID>
      ${template("", xpath(expression))}</sac:SignatureInformation></sig:UBLDocumentSignatures></ext:ExtensionContent>` +
        "</ext:UBLExtension></ext:UBLExtensions><cbc:ID>7</cbc:ID></Invoice>",
    );
  const standard = invoice(
    `count(${WRAPPERS} | here()/ancestor::sig:UBLDocumentSignatures[1]) > count(${WRAPPERS})`,
  );

  test("is excused, and left out of the content", async () => {
    expect(await content(standard)).toMatch(/<ext:ExtensionContent><\/ext:ExtensionContent>.*<cbc:ID>7</);
    expect((await sw.inspect(bytes(standard))).verdict).toBe("intact");
  });

  test.each([
    ["an element", "<sac:SignatureInformation>", "<cbc:Note>pay</cbc:Note>$&"],
    ["an element beside the signature", "<sac:SignatureInformation>", "$&<cbc:Note>pay</cbc:Note>"],
    ["a second identifier", "<sac:SignatureInformation>", "$&<cbc:ID>8</cbc:ID>"],
    [
      "an entry with no signature",
      "<sac:SignatureInformation>",
      "$&<cbc:ID>8</cbc:ID></sac:SignatureInformation>$&",
    ],
    ["an element in an identifier", "urn:invoice", "<cbc:Note>pay</cbc:Note>"],
    ["prose in an identifier", "urn:invoice", "pay to another account"],
    ["text", "<sac:SignatureInformation>", "pay$&"],
    ["an attribute", "<sig:UBLDocumentSignatures", '$& total="9"'],
    ["an instruction", "<sac:SignatureInformation>", "$&<?pay x?>"],
  ])("refuses %s in it", (_, from, to) => expectPartial(standard.replace(from, to)));

  test("is not excused outside an extension", async () => {
    const signed = invoice(`not(${WRAPPERS})`);
    const [wrapper] = /<sig:UBLDocumentSignatures>.*<\/sig:UBLDocumentSignatures>/s.exec(signed);
    await expectPartial(signed.replace(wrapper, "").replace("<cbc:ID>7", `$&${wrapper}`));
  });
});

const enveloping = (id, inside, transforms = transform(EXCLUSIVE), options = {}) =>
  xmlsec(
    template(`#${id}`, transforms, { objects: `<ds:Object Id="${id}">${inside}</ds:Object>`, ...options }),
  );

describe("a root of enveloping signatures", () => {
  const [first, second] = ["a", "b"].map((id) => enveloping(id, "<pay>1</pay>"));
  const root = (inside, attributes = "") => `<AFIRMA Id="root"${attributes}>${inside}</AFIRMA>`;

  test("gives the content that all of them sign", async () => {
    expect(await content(root(first + second))).toContain("<pay>1</pay>");
    const encoded = ["a", "b"].map((id) => enveloping(id, "aGk=", transform(`${DS}base64`)));
    expect(await content(root(encoded.join("")))).toBe("hi");
  });

  test.each([
    ["an element", root(`<pay>9</pay>${first}`)],
    ["text", root(`pay 9${first}`)],
    ["an instruction", root(`<?pay 9?>${first}`)],
    ["an attribute", root(first, ' pay="9"')],
    ["an attribute in a namespace", root(first, ' xmlns:u="urn:u" u:pay="9"')],
    ["a signature over other content", root(first + enveloping("b", "<pay>9</pay>"))],
  ])("refuses %s in it", (_, signed) => expectPartial(signed));

  test("does not pass for a preset's document", async () => {
    const forged = `<u:Invoice xmlns:u="urn:oasis:names:specification:ubl:schema:xsd:Invoice-2">${first}</u:Invoice>`;
    expect(await outcome(sw.xml.verify(bytes(forged)))).toBe("accepted");
    expect(await outcome(sw.xml.verify(bytes(forged), { preset: "ubl" }))).toBe("partial_coverage");
  });

  test("refuses an object that nothing signs", () =>
    expectPartial(
      root(first + second.replace("</ds:Signature>", "<ds:Object><pay>9</pay></ds:Object>$&")),
      "unsigned_content",
    ));
});

describe("an evidence record", () => {
  const record =
    '<ds:Object><QualifyingProperties xmlns="http://uri.etsi.org/01903/v1.3.2#"><UnsignedProperties><UnsignedSignatureProperties>' +
    '<SealingEvidenceRecords xmlns="http://uri.etsi.org/19132/v1.1.1#"><EvidenceRecord xmlns="urn:ietf:params:xml:ns:ers" Version="1.0">' +
    '<ArchiveTimeStampSequence><ArchiveTimeStampChain Order="1"><ArchiveTimeStamp Order="1"><TimeStamp><TimeStampToken Type="RFC3161">AAAA' +
    "</TimeStampToken></TimeStamp></ArchiveTimeStamp></ArchiveTimeStampChain></ArchiveTimeStampSequence></EvidenceRecord>" +
    "</SealingEvidenceRecords></UnsignedSignatureProperties></UnsignedProperties></QualifyingProperties></ds:Object>";
  const signed = enveloping("a", "<pay>1</pay>").replace("</ds:Signature>", `${record}$&`);

  test("is reported, and proves no time", async () => {
    const { signatures } = await sw.xml.verify(bytes(signed));
    expect(signatures[0]).toMatchObject({
      evidenceRecord: "present, not checked",
      baseline: "b",
      timestamps: [],
    });
  });

  test.each([
    ["an element", "AAAA</TimeStampToken>", "<pay>9</pay></TimeStampToken>"],
    ["text", "<TimeStamp>", "$&pay 9"],
    ["an attribute", 'Version="1.0"', '$& pay="9"'],
    ["free attributes", "</TimeStamp>", "$&<Attributes><Attribute><pay>9</pay></Attribute></Attributes>"],
  ])("refuses %s in it", (_, from, to) => expectPartial(signed.replace(from, to), "unsigned_content"));
});

describe("KeyInfoReference", () => {
  const pointer = `<ds:KeyInfo><KeyInfoReference xmlns="${W3}/2009/xmldsig11#" URI="#key"/></ds:KeyInfo>`;
  const referring = (keyInfo) =>
    enveloping("a", "<pay>1</pay>", undefined, { keyInfo }).replace(
      /<ds:KeyInfo>(.*)<\/ds:KeyInfo>/s,
      `${pointer}<ds:Object><ds:KeyInfo Id="key">$1</ds:KeyInfo></ds:Object>`,
    );
  const signed = referring("<ds:X509Data/>");

  test.each(["<ds:X509Data/>", "<ds:KeyValue/>"])("leads to %s in an object", async (keyInfo) => {
    expect(await content(referring(keyInfo))).toContain("<pay>1</pay>");
    expect((await sw.inspect(bytes(referring(keyInfo)))).verdict).toBe("intact");
  });

  test.each([
    ["data in its target", '<ds:KeyInfo Id="key">', "$&<pay>9</pay>"],
    ["data beside its target", '<ds:KeyInfo Id="key">', "<pay>9</pay>$&"],
    [
      "a KeyInfo that it does not name",
      '<ds:KeyInfo Id="key">',
      "<ds:KeyInfo><ds:KeyName>x</ds:KeyName></ds:KeyInfo>$&",
    ],
    ["a target that is no KeyInfo", /ds:KeyInfo( Id="key">.*)ds:KeyInfo>/s, "pay$1pay>"],
  ])("refuses %s", (_, from, to) => expectPartial(signed.replace(from, to), "unsigned_content"));
});

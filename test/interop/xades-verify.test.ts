import { createHash, X509Certificate } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { portableName } from "../../src/domain/formats/xades/markup.ts";
import { parseCertificate } from "../../src/domain/pki/x509/certificate.ts";
import { must, outcome, scratch } from "../support/tools.ts";
import { bytes, parseSigned, text } from "../support/xml.ts";
import { sw, trusting } from "../support/xml-judges.ts";

const W3 = "http://www.w3.org";
const DS = `${W3}/2000/09/xmldsig#`;
const C14N = `${W3}/TR/2001/REC-xml-c14n-20010315`;
const EXCLUSIVE = `${W3}/2001/10/xml-exc-c14n#`;
const XADES = "http://uri.etsi.org/01903/v1.3.2#";
const SHA256 = `<ds:DigestMethod Algorithm="${W3}/2001/04/xmlenc#sha256"/>`;

const path = scratch();
const openssl = (command, ...rest) => must("openssl", [...command.split(" "), ...rest], { cwd: path() });
const CA_NAME = "/C=PT/organizationIdentifier=VATPT-1/CN=Autoridade Ação/emailAddress=ca@example.org";
openssl(
  "req -x509 -utf8 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ca.key -out ca.pem -subj",
  CA_NAME,
);
openssl(
  "req -x509 -newkey rsa:2048 -nodes -keyout rsa.key -out rsa.pem -subj /CN=rsa -CA ca.pem -CAkey ca.key -set_serial 4660 -addext basicConstraints=CA:false",
);
openssl("genpkey -genparam -algorithm DSA -pkeyopt pbits:1024 -pkeyopt qbits:160 -out dsa.params");
openssl("req -x509 -newkey dsa:dsa.params -nodes -keyout dsa.key -out dsa.pem -subj /CN=dsa");
const certificate = (name) => new X509Certificate(readFileSync(path(`${name}.pem`))).raw;
const verifier = await trusting([certificate("rsa")]);

const transform = (algorithm, inside = "") =>
  `<ds:Transform Algorithm="${algorithm}">${inside}</ds:Transform>`;
const ENVELOPED = transform(`${DS}enveloped-signature`);
const xpath = (expression) =>
  transform(`${W3}/TR/1999/REC-xpath-19991116`, `<ds:XPath>${expression}</ds:XPath>`);
const FILTER2 = `${W3}/2002/06/xmldsig-filter2`;
const filter2 = (...steps) =>
  transform(
    FILTER2,
    steps
      .map(
        ([operation, expression]) =>
          `<f:XPath xmlns:f="${FILTER2}" Filter="${operation}">${expression}</f:XPath>`,
      )
      .join(""),
  );
const reference = (uri, transforms = "", attributes = "") =>
  `<ds:Reference URI="${uri}" ${attributes}>${transforms && `<ds:Transforms>${transforms}</ds:Transforms>`}${SHA256}<ds:DigestValue/></ds:Reference>`;

/** A signature that xmlsec1 makes from a template. */
function foreign(
  references,
  {
    key = "rsa",
    keyInfo = "<ds:X509Data/>",
    objects = "",
    method = `${W3}/2001/04/xmldsig-more#rsa-sha256`,
  } = {},
) {
  const signature =
    `<ds:Signature xmlns:ds="${DS}" Id="s"><ds:SignedInfo><!-- i --><ds:CanonicalizationMethod Algorithm="${C14N}#WithComments"/>` +
    `<ds:SignatureMethod Algorithm="${method}"/>${references}</ds:SignedInfo><ds:SignatureValue/>` +
    `<ds:KeyInfo>${keyInfo}</ds:KeyInfo>${objects}</ds:Signature>`;
  writeFileSync(
    path("template.xml"),
    `<?pi x?><order xmlns:u="urn:u" xml:lang="en"><!-- c --><item Id="item" price="1">pen<!-- d --></item><note>hi</note><data Id="data">aGk=</data>${signature}</order>`,
  );
  const args = [
    "--sign",
    "--privkey-pem",
    `${key}.key,${key}.pem`,
    "--id-attr:Id",
    "item",
    "--id-attr:Id",
    "data",
    "template.xml",
  ];
  return must("xmlsec1", args, { cwd: path() }).stdout;
}

const verdict = (signed, options) => outcome(verifier.xml.verify(bytes(signed), options));
const intact = async (signed, options) =>
  (await sw.inspect(bytes(signed), options)).signatures.map((signature) => signature.intact);

describe("references and transforms that xmlsec1 writes", () => {
  test.each([
    ["the enveloped transform", reference("", ENVELOPED)],
    [
      "xpointer(/) with comments",
      reference("#xpointer(/)", ENVELOPED + transform(`${EXCLUSIVE}WithComments`)),
    ],
    ["two canonicalizations", reference("", ENVELOPED + transform(C14N) + transform(EXCLUSIVE))],
    [
      "a prefix list",
      reference(
        "",
        ENVELOPED +
          transform(EXCLUSIVE, `<InclusiveNamespaces xmlns="${EXCLUSIVE}" PrefixList="u #default"/>`),
      ),
    ],
    ["XPath", reference("", xpath("not(ancestor-or-self::ds:Signature)"))],
    ["XPath by name", reference("", xpath("not(ancestor-or-self::*[local-name()='Signature'])"))],
    ["XPath at each node", reference("", xpath("not(ancestor::ds:Signature or self::ds:Signature)"))],
    [
      "here()",
      reference(
        "",
        xpath(
          "count(ancestor-or-self::ds:Signature | here()/ancestor::ds:Signature[1]) > count(ancestor-or-self::ds:Signature)",
        ),
      ),
    ],
    ["Filter 2.0 with here()", reference("", filter2(["subtract", "here()/ancestor::ds:Signature[1]"]))],
    [
      "Filter 2.0 in steps",
      reference(
        "",
        filter2(["intersect", "/order"], ["subtract", "/order/*"], ["union", "//item | //note | //data"]),
      ),
    ],
  ])("%s covers the document", async (_name, references) => {
    const signed = foreign(references);
    expect(await verdict(signed)).toBe("accepted");
    expect(await verdict(signed.replace('price="1"', 'price="2"'))).toBe("digest_mismatch");
  });

  test.each([
    ["one element", reference("#item")],
    ["an element by XPointer", reference("#xpointer(id('item'))", transform(`${C14N}#WithComments`))],
    ["an XPointer with a namespace", reference("#xmlns(u=urn:u)xpointer(/order/item[not(u:x)])")],
    ["an XPointer to several elements", reference("#xpointer(//item|//note)")],
    ["an XPath that drops an element", reference("", ENVELOPED + xpath("not(ancestor-or-self::note)"))],
    ["an XPath that drops text", reference("", ENVELOPED + xpath("not(self::text() and parent::note)"))],
    ["an XPath that drops a tag", reference("", ENVELOPED + xpath("not(self::note)"))],
    ["a filter that drops an attribute", reference("", ENVELOPED + filter2(["subtract", "//data/@Id"]))],
    ["a filter that keeps one element", reference("", filter2(["intersect", "//item"]))],
  ])("%s is intact, and passes only when the element is expected", async (_name, references) => {
    const signed = foreign(references);
    expect(await intact(signed)).toEqual([true]);
    expect(await verdict(signed)).toBe("partial_coverage");
    expect(await verdict(signed, { expectedElement: "order" })).toBe("partial_coverage");
    const { content } = await verifier.xml.verify(bytes(signed), { expectedElement: "item" });
    expect(text(content)).toMatch(
      /^<item xmlns:u="urn:u" Id="item" price="1" xml:lang="en">pen(<!-- d -->)?<\/item>$/,
    );
  });

  test("a filter after canonicalization covers only what it keeps", async () => {
    const signed = foreign(reference("", ENVELOPED + transform(C14N) + xpath("not(ancestor-or-self::note)")));
    expect([await intact(signed), await verdict(signed)]).toEqual([[true], "partial_coverage"]);
  });

  test("base64 signs text and not the elements beside it", async () => {
    const signed = foreign(reference("#data", transform(`${DS}base64`)));
    expect(text((await verifier.xml.verify(bytes(signed), { expectedElement: "data" })).content)).toBe("hi");
    expect(await verdict(signed.replace("aGk=", "aGk=<paid/>"), { expectedElement: "data" })).toBe(
      "partial_coverage",
    );
  });

  test("a manifest's references are checked", async () => {
    writeFileSync(path("annex.txt"), "annex");
    const objects = `<ds:Object><ds:Manifest Id="m">${reference("", ENVELOPED)}${reference("annex.txt")}</ds:Manifest></ds:Object>`;
    const signed = foreign(reference("#m", "", `Type="${DS}Manifest"`), { objects });
    const payload = bytes("annex");
    expect(await intact(signed)).toEqual([true]);
    expect(await verdict(signed)).toBe("payload_required");
    expect(await verdict(signed, { payload })).toBe("accepted");
    expect(await verdict(signed, { payload: bytes("other") })).toBe("digest_mismatch");
    expect(await verdict(signed.replace(">hi<", ">ho<"), { payload })).toBe("digest_mismatch");
  });

  test("XSLT is refused by name", async () => {
    const sheet = `<stylesheet xmlns="${W3}/1999/XSL/Transform" version="1.0"><template match="/"><x xmlns=""/></template></stylesheet>`;
    const signed = foreign(reference("", ENVELOPED + transform(`${W3}/TR/1999/REC-xslt-19991116`, sheet)));
    await expect(verifier.xml.verify(bytes(signed))).rejects.toMatchObject({
      code: "unsupported_transform",
      message: expect.stringContaining("XSLT"),
    });
  });
});

describe("keys", () => {
  const whole = reference("", ENVELOPED);

  test("DSA and SHA-1 are read, and refused as weak", async () => {
    const dsa = foreign(whole, { key: "dsa", method: `${DS}dsa-sha1` });
    const sha1 = foreign(whole.replace(SHA256, `<ds:DigestMethod Algorithm="${DS}sha1"/>`));
    expect([await intact(dsa), await intact(sha1)]).toEqual([[true], [true]]);
    expect(await verdict(sha1)).toBe("disallowed_alg");
  });

  test("a bare key shows integrity", async () => {
    const keyInfo = "<ds:KeyValue/>";
    for (const signed of [
      foreign(whole, { keyInfo }),
      foreign(whole, { keyInfo, key: "dsa", method: `${DS}dsa-sha1` }),
    ]) {
      expect([await intact(signed), await intact(signed.replace(">hi<", ">ho<"))]).toEqual([[true], [false]]);
    }
  });

  test("certificates may come in any order", async () => {
    const first = ["ca", "dsa"].map(
      (name) => `<ds:X509Certificate>${text(certificate(name), "base64")}</ds:X509Certificate>`,
    );
    expect(await verdict(foreign(whole).replace("<ds:X509Data>", `$&${first.join("")}`))).toBe("accepted");
  });

  test("a WS-Security token is found by its reference", async () => {
    const wsse = 'xmlns="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd"';
    const token = `<BinarySecurityToken ${wsse} Id="t">${text(certificate("rsa"), "base64")}</BinarySecurityToken>`;
    const keyInfo = `<SecurityTokenReference ${wsse}><Reference URI="#t"/></SecurityTokenReference>`;
    const signed = foreign(reference("#item"), { keyInfo }).replace("<note>", `${token}$&`);
    expect(await verdict(signed, { expectedElement: "item" })).toBe("accepted");
  });

  test("PSS parameters are read, and HMAC is refused", async () => {
    const more = `${W3}/2007/05/xmldsig-more#`;
    const withMethod = (uri, inside = "") =>
      foreign(whole).replace(
        /<ds:SignatureMethod [^>]*>/,
        `<ds:SignatureMethod Algorithm="${uri}">${inside}</ds:SignatureMethod>`,
      );
    const parameters = `<RSAPSSParams xmlns="${more}"><ds:DigestMethod Algorithm="${W3}/2001/04/xmlenc#sha512"/><SaltLength>20</SaltLength></RSAPSSParams>`;
    const [{ scheme }] = (await parseSigned(bytes(withMethod(`${more}rsa-pss`, parameters)))).signatures;
    expect(scheme).toEqual({ family: "rsa-pss", hash: "sha512", mgfHash: "sha512", saltLength: 20 });
    expect(await verdict(withMethod(`${DS}hmac-sha1`))).toBe("unsupported_alg");
  });

  test("a counter-signature that is moved to the front does not become the signer", async () => {
    const first = text(await sw.xml.sign(bytes("<order>pen</order>")));
    const [value, id] = /<ds:SignatureValue Id="([^"]*)">[^<]*<\/ds:SignatureValue>/.exec(first);
    const type = 'Type="http://uri.etsi.org/01903#CountersignedSignature"';
    const made = foreign(reference(`#${id}`, transform(EXCLUSIVE), type), {
      objects: `<ds:Object>${value}</ds:Object>`,
    });
    const counter = /<ds:Signature .*<\/ds:Signature>/s
      .exec(made)[0]
      .replace(/<ds:Object>.*<\/ds:Object>/s, "")
      .replace("<ds:Signature ", '$&xmlns:u="urn:u" xml:lang="en" ');
    const both = await trusting([
      certificate("rsa"),
      bytes(/X509Certificate>([^<]+)/.exec(first)[1], "base64"),
    ]);
    const { signatures } = await both.xml.verify(bytes(first.replace("<order>", `$&${counter}`)));
    expect(signatures.map(({ counterSignature }) => counterSignature)).toEqual([false, true]);
  });

  const xadesNaming = (issuer, serial = 4660, named = "rsa") =>
    foreign(whole + reference("#p", "", 'Type="http://uri.etsi.org/01903#SignedProperties"'), {
      objects:
        `<ds:Object><QualifyingProperties xmlns="${XADES}" Target="#s"><SignedProperties Id="p"><SignedSignatureProperties>` +
        `<SigningCertificate><Cert><CertDigest>${SHA256}<ds:DigestValue>${createHash("sha256").update(certificate(named)).digest("base64")}` +
        `</ds:DigestValue></CertDigest><IssuerSerial><ds:X509IssuerName>${issuer}</ds:X509IssuerName>` +
        `<ds:X509SerialNumber>${serial}</ds:X509SerialNumber></IssuerSerial></Cert></SigningCertificate>` +
        "</SignedSignatureProperties></SignedProperties></QualifyingProperties></ds:Object>",
    });
  const ISSUER = "E=ca@example.org, CN=Autoridade Ação, OID.2.5.4.97=VATPT-1, C=PT";
  const ENCODED = `1.2.840.113549.1.9.1=#160e${text(bytes("ca@example.org"), "hex")},CN=Autoridade Ação,2.5.4.97=#0c0756415450542d31,C=PT`;

  test.each([ISSUER, ENCODED, ENCODED.replace("#0c", "#13")])(
    "the issuer %s matches by value",
    async (issuer) => {
      expect(await verdict(xadesNaming(issuer))).toBe("accepted");
    },
  );

  test("we write an issuer with the attribute names that everyone knows", () => {
    expect(portableName(parseCertificate(certificate("rsa")).issuer.der)).toBe(ENCODED);
  });

  test("another issuer, serial or certificate is refused", async () => {
    expect(await verdict(xadesNaming(ISSUER.replace("PT-1", "PT-2")))).toBe("xades_issuer_serial_mismatch");
    expect(await verdict(xadesNaming(ISSUER, 4661))).toBe("xades_issuer_serial_mismatch");
    expect(await verdict(xadesNaming(ISSUER, 4660, "ca"))).toBe("xades_cert_digest_mismatch");
  });
});

describe("content that is added after signing", async () => {
  const ORDER = '<order><item Id="item">pen</item></order>';
  const ours = async (options, input = ORDER) => text(await sw.xml.sign(bytes(input), options));
  const check = (signed, options) => outcome(sw.xml.verify(bytes(signed), options));
  const signatureOf = (signed) => /<ds:Signature .*<\/ds:Signature>/s.exec(signed)[0];
  const signed = await ours();
  const FORGED = "<item>gold</item>";

  test.each([
    ["</ds:Signature>", `<ds:Object>${FORGED}</ds:Object>`],
    ["</ds:Signature>", "<ds:Object>gold</ds:Object>"],
    ["</ds:Signature>", "<ds:Object><ds:KeyName>gold</ds:KeyName></ds:Object>"],
    ["</ds:Signature>", FORGED],
    ["</ds:KeyInfo>", FORGED],
    ["</ds:KeyInfo>", "<ds:item>gold</ds:item>"],
    ["</ds:KeyInfo>", "<?item gold?>"],
    ["</ds:SignatureValue>", "<item/>"],
    ["</xades:QualifyingProperties>", `<xades:UnsignedProperties>${FORGED}</xades:UnsignedProperties>`],
  ])("before %s, %s is refused", async (end, added) => {
    expect(await check(signed.replace(end, added + end))).toBe("unsigned_content");
  });

  test("an enveloping signature's object cannot gain an element or a neighbour", async () => {
    const enveloping = await ours({ packaging: "enveloping" });
    expect(await check(enveloping.replace("</ds:Object></ds:Signature>", "<paid/>$&"))).toBe(
      "unsigned_content",
    );
    expect(await check(enveloping.replace("</ds:Signature>", "<ds:Object>aGk=</ds:Object>$&"))).toBe(
      "unsigned_content",
    );
  });

  test("a later ds:Signature must itself pass, and does not hide the first from inspect", async () => {
    const padded = signed.replace("</order>", `<ds:Signature xmlns:ds="${DS}">${FORGED}</ds:Signature>$&`);
    expect(await check(padded)).not.toBe("accepted");
    expect(await intact(padded)).toEqual([true, false]);
  });

  test("the same signer's signature on something else cannot be brought in", async () => {
    const other = signatureOf(await ours({ packaging: "enveloping" }, FORGED));
    expect(await check(signed.replace("</order>", `${other}$&`))).toBe("partial_coverage");
    const properties = (inside) =>
      `<xades:UnsignedProperties><xades:UnsignedSignatureProperties>${inside}</xades:UnsignedSignatureProperties></xades:UnsignedProperties>`;
    const asCounter = properties(`<xades:CounterSignature>${other}</xades:CounterSignature>`);
    expect(await check(signed.replace("</xades:QualifyingProperties>", `${asCounter}$&`))).toBe(
      "partial_coverage",
    );
  });

  test("a signed element cannot be moved aside for a forged one", async () => {
    const one = await ours({ elementId: "item" });
    const wrapped = (forged) => one.replace(/<item.*?<\/item>/, `${forged}<old>$&</old>`);
    expect(await check(wrapped('<item Id="item">gold</item>'), { expectedElement: "item" })).toBe(
      "duplicate_id",
    );
    expect(await check(wrapped('<x id="item"/>'), { expectedElement: "#item" })).toBe("duplicate_id");
    expect(await check(wrapped(FORGED), { expectedElement: "item" })).toBe("partial_coverage");
    expect(await check(one, { expectedElement: ["item", "order"] })).toBe("partial_coverage");
  });

  test("a detached signature does not vouch for a document that it is pasted into", async () => {
    const detached = signatureOf(await ours({ packaging: "detached" }));
    const payload = bytes(ORDER);
    expect(await check(`<order>${FORGED}${detached}</order>`, { payload })).toBe("partial_coverage");
    expect(await check(`<signatures>${detached}</signatures>`, { payload })).toBe("accepted");
  });

  test("a payload that is not referred to does not pass", async () => {
    expect(await check(signed, { payload: bytes(FORGED) })).toBe("digest_mismatch");
  });

  test("signed properties cannot be swapped for unsigned ones", async () => {
    const [real] = /<xades:SignedProperties .*<\/xades:SignedProperties>/.exec(signed);
    const forged = real.replace(/ Id="[^"]*"/, "").replace(/Time>\d{4}/, "Time>1999");
    const swapped = signed
      .replace(real, forged)
      .replace("</ds:Signature>", `<ds:Object xmlns:xades="${XADES}">${real}</ds:Object>$&`);
    expect(await check(swapped)).toBe("malformed_xml_signature");
    expect((await parseSigned(bytes(swapped))).signatures[0].signingTime).toBeUndefined();
  });

  test("a second SignedInfo, or an external DTD, is refused", async () => {
    expect(await check(signed.replace(/<ds:SignedInfo>.*<\/ds:SignedInfo>/, "$&$&"))).not.toBe("accepted");
    expect(await check(`<!DOCTYPE order SYSTEM "order.dtd">${signed}`)).toBe("xml_external_entity");
  });

  test("a comment cannot split the content", async () => {
    const { content } = await sw.xml.verify(bytes(signed.replace(">pen<", ">p<!-- -->en<")));
    expect(text(content)).toBe(ORDER);
  });

  test("no signature, and too many, are refused", async () => {
    expect(await check(ORDER)).toBe("no_signature_element");
    expect(await check(`<a xmlns="${DS}">${"<Signature/>".repeat(257)}</a>`)).toBe("limit_exceeded");
  });
});

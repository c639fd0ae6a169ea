import { writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { readXml } from "../../src/domain/encodings/xml/element.ts";
import { PRESET_NAMES } from "../../src/domain/formats/xades/preset-names.ts";
import { DS } from "../../src/domain/formats/xades/uris.ts";
import { corpusBytes, corpusPath, hasCorpus, manifest } from "../support/corpus.ts";
import { dssJudge } from "../support/dss.ts";
import {
  assertion,
  DOCUMENTS,
  dte,
  EXT,
  extensions,
  NFE,
  nfe,
  optionsFor,
  outline,
  response,
  signaturesIn,
  soap,
  ubl,
  unsigned,
  WSU,
} from "../support/e-invoices.ts";
import { pemOf } from "../support/keys.ts";
import { outcome, run, scratch } from "../support/tools.ts";
import { bytes, parseSigned, text } from "../support/xml.ts";
import { certificates, pki, reopen, xmlsecAccepts } from "../support/xml-judges.ts";

const sw = await reopen({ allowedAlgs: ["RS1", "RS256", "PS256", "ES256", "EdDSA"] });
const [path, dss] = [scratch(), dssJudge(pki.ca)];
const sign = (input, preset, options) => sw.xml.sign(input, { ...optionsFor(preset), ...options });
const signed = {};
for (const preset of PRESET_NAMES) signed[preset] = await sign(DOCUMENTS[preset], preset);
writeFileSync(path("signer.pem"), pemOf(certificates.signing));

const IDS = [
  ...["infNFe", "infCte", "infMDFe", "infEvento", "Body", "Timestamp", "To", "a", "b"].map((name) => [
    "Id",
    name,
  ]),
  ...["Documento", "SetDTE", "Assertion", "Response", "AuthnRequest"].map((name) => ["ID", name]),
  ["id", "factura"],
].flatMap(([attribute, element]) => [`--id-attr:${attribute}`, element]);

/** Of every signature. xmlsec1 does not follow a token reference, so there it is given the certificate. */
function xmlsec(document, args = []) {
  const key = text(document).includes("SecurityTokenReference")
    ? ["--pubkey-cert-pem", path("signer.pem")]
    : [];
  const count = readXml(document).search("SignedInfo").length;
  return (
    count > 0 &&
    Array.from({ length: count }).every((_, index) =>
      xmlsecAccepts(document, {
        args: [...IDS, ...key, ...args, "--node-xpath", `(//*[local-name()='SignedInfo'])[${index + 1}]/..`],
      }),
    )
  );
}

describe("what each preset writes", () => {
  test.each(PRESET_NAMES)("%s: xmlsec1 and verify accept it, and refuse it once changed", async (preset) => {
    const changed = bytes(text(signed[preset]).replace("10.00", "90.00"));
    expect([xmlsec(signed[preset]), xmlsec(changed)]).toEqual([true, false]);
    expect(text((await sw.xml.verify(signed[preset], { preset })).content)).toContain("10.00");
    expect(await outcome(sw.xml.verify(changed, { preset }))).toBe("digest_mismatch");
  });

  test("DSS reads each XAdES as an intact baseline signature", async () => {
    const names = ["facturae", "ticketbai", "sri", "dian", "costa-rica", "ksef", "fatturapa", "ubl"];
    const more = {
      "ksef with ECDSA": await sign(DOCUMENTS.ksef, "ksef", { signer: "ec" }),
      "two elements": await sw.xml.sign('<r><a Id="a"/><b Id="b"/></r>', {
        elementId: ["a", "b"],
        signKeyInfo: true,
        keyValue: "after",
        signer: "ec",
      }),
      timestamped: await sign(DOCUMENTS.ubl, "ubl", { baseline: "t" }),
    };
    const all = Object.entries({ ...Object.fromEntries(names.map((name) => [name, signed[name]])), ...more });
    const verdicts = dss(all.map(([, document]) => ({ signed: document })));
    expect(
      verdicts.map(([{ level, intact, schemaValid }], n) => [all[n][0], level, intact, schemaValid]),
    ).toEqual(
      all.map(([name]) => [name, `XAdES-BASELINE-${name === "timestamped" ? "T" : "B"}`, true, true]),
    );
  });

  const ENVELOPED = '"" enveloped-signature';
  test.each([
    [
      "sii",
      {
        after: "Documento",
        method: "rsa-sha1",
        references: ["Documento REC-xml-c14n-20010315"],
        keyInfo: ["KeyValue", "X509Data"],
      },
    ],
    [
      "dian",
      {
        parent: "ExtensionContent",
        references: [ENVELOPED, "KeyInfo", "SignedProperties"],
        policy: [{ hash: "sha256" }],
      },
    ],
    [
      "costa-rica",
      {
        after: "total",
        references: [ENVELOPED, "KeyInfo", "SignedProperties"],
        policy: [{ hash: "sha256" }],
      },
    ],
    ["ksef", { method: "rsa-sha256", properties: ["SigningTime", "SigningCertificate", "DataObjectFormat"] }],
    ["ubl", { parent: "SignatureInformation" }],
    [
      "wss",
      {
        parent: "Security",
        references: ["Body xml-exc-c14n", "Timestamp xml-exc-c14n"],
        keyInfo: ["SecurityTokenReference"],
      },
    ],
  ])("%s has the outline that its source describes", (preset, expected) =>
    expect(outline(signed[preset])).toMatchObject(expected),
  );

  test("each territory has its own policy, and none is guessed", async () => {
    const policyIn = async (territory) =>
      outline(await sign(DOCUMENTS.ticketbai, "ticketbai", { territory })).policy[0].id;
    expect(await policyIn("araba")).toContain("ticketbai.araba.eus");
    expect(await policyIn("Bizkaia")).toContain("batuz.eus");
    for (const territory of [undefined, "navarra"])
      expect(await outcome(policyIn(territory))).toBe("invalid_argument");
    expect(await outcome(sign(DOCUMENTS.nfe, "nfe", { territory: "araba" }))).toBe("invalid_argument");
    expect(await outcome(sign(DOCUMENTS.nfe, "zatca"))).toBe("invalid_argument");
  });

  test("the caller overrides any value", async () => {
    const policy = { id: "urn:own", hash: "sha512", digest: new Uint8Array(64) };
    const own = await sign(DOCUMENTS.facturae, "facturae", {
      alg: "PS256",
      policy,
      role: "third party",
      keyValue: "none",
      signKeyInfo: false,
    });
    expect(outline(own)).toMatchObject({
      method: "sha256-rsa-MGF1",
      references: [ENVELOPED, "SignedProperties"],
      keyInfo: ["X509Data"],
      policy: [{ id: "urn:own", hash: "sha512" }],
    });
    expect(text(own)).toContain(">third party<");
    expect(outline(await sign(DOCUMENTS.facturae, "facturae", { plain: true })).properties).toEqual([]);
    expect(outline(await sign(DOCUMENTS.ubl, "ubl", { xpath: "//total" })).parent).toBe("total");
  });

  test.each(PRESET_NAMES)("%s: it is suggested when left out, and signs in two phases", async (preset) => {
    const warnings = [];
    const onWarning = (message) => warnings.push(message);
    await sw.xml.sign(DOCUMENTS[preset], { onWarning });
    const chain = [certificates.signing];
    const { state, message, alg } = await sw.xml.prepare(DOCUMENTS[preset], {
      ...optionsFor(preset),
      chain,
      onWarning,
    });
    expect(warnings).toEqual([expect.stringContaining(`set \`preset\` to ${preset}.`)]);
    const result = await sw.xml.assemble(DOCUMENTS[preset], state, await sw.signBytes(message, { alg }));
    expect(await outcome(sw.xml.verify(result, { preset }))).toBe("accepted");
  });
});

describe("finding the place", () => {
  const childrenOf = (element) => element.children().map(({ name }) => name.local);

  test("each unsigned document of a batch is signed, after any supplement", async () => {
    const supplemented = nfe(3).replace("</NFe>", "<infNFeSupl/></NFe>");
    const batch = `<enviNFe ${NFE}><idLote>1</idLote>${text(signed.nfe)}${nfe(2)}${supplemented}</enviNFe>`;
    const result = await sign(batch, "nfe");
    expect(readXml(result).children("NFe").map(childrenOf)).toEqual([
      ["infNFe", "Signature"],
      ["infNFe", "Signature"],
      ["infNFe", "infNFeSupl", "Signature"],
    ]);
    expect(xmlsec(result)).toBe(true);
    const { contents } = await sw.xml.verify(result, { preset: "nfe" });
    expect(contents.map((each) => readXml(each).attribute("Id"))).toEqual(["NFe1", "NFe2", "NFe3"]);
    expect(await outcome(sign(result, "nfe"))).toBe("already_signed");
    expect(signaturesIn(await sign(batch, "nfe", { elementId: "NFe3" }))).toHaveLength(2);
    const chain = [certificates.signing];
    expect(await outcome(sw.xml.prepare(batch, { preset: "nfe", chain }))).toBe("invalid_argument");
  });

  test("a Chilean envelope is signed after its documents", async () => {
    const result = await sign(
      `<EnvioDTE xmlns="http://www.sii.cl/SiiDte"><SetDTE ID="set">${dte(1)}${dte(2)}</SetDTE></EnvioDTE>`,
      "sii",
    );
    expect([signaturesIn(result).length, xmlsec(result)]).toEqual([3, true]);
    expect((await sw.xml.verify(result, { preset: "sii" })).contents).toHaveLength(3);
  });

  test("a SAML response is signed at both levels, each after its Issuer", async () => {
    const result = await sign(signed.saml, "saml", { elementId: "r" });
    expect(childrenOf(readXml(result))).toEqual(["Issuer", "Signature", "Assertion"]);
    expect(childrenOf(readXml(result).child("Assertion"))).toEqual(["Issuer", "Signature", "total"]);
    expect(xmlsec(result)).toBe(true);
    expect(readXml((await sw.xml.verify(result, { preset: "saml" })).content).name.local).toBe("Assertion");
  });

  test.each([
    ["none", ubl(""), 0, 1],
    ["an empty list", ubl("<ext:UBLExtensions/>", EXT), 0, 1],
    ["a full one", ubl(extensions("<x/>"), EXT), 1, 2],
    ["a full and an empty one", ubl(extensions("<x/>", " "), EXT), 1, 2],
    ["the prefix ext in other use", ubl("<ext:x/>", 'xmlns:ext="urn:other"'), 0, 1],
  ])("UBL extensions: %s", async (_, invoice, index, count) => {
    for (const preset of ["ubl", "dian"]) {
      const result = await sign(invoice, preset);
      const all = readXml(result)
        .children()[0]
        .children("UBLExtension", /"(.*)"/.exec(EXT)[1]);
      expect([all.findIndex((each) => each.search("Signature").length), all.length]).toEqual([index, count]);
      expect(xmlsec(result)).toBe(true);
    }
  });

  const WSSE = WSU.replace("utility", "secext");
  const SOAP_12 = '<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope"><Header/><Body/></Envelope>';
  test.each([
    ["SOAP 1.2 with empty parts and no prefix", SOAP_12],
    ["UTF-16", bytes(`\ufeff${SOAP_12}`, "utf16le")],
    ["a body with an id", soap(`<s:Body xmlns:u="${WSU}" u:Id="own">ã</s:Body>`)],
    ["the prefix wsu in other use", soap('<s:Body xmlns:wsu="urn:other" note="a>b"><wsu:x/></s:Body>')],
    [
      "a header with a password and a timestamp",
      soap(
        `<s:Header><o:Security xmlns:o="${WSSE}"><Timestamp xmlns="${WSU}"/><o:UsernameToken/></o:Security></s:Header><s:Body/>`,
      ),
    ],
  ])("WS-Security: %s", async (_, message) => {
    const result = await sign(message, "wss");
    const root = readXml(result);
    expect(childrenOf(root)).toEqual(["Header", "Body"]);
    expect([
      root.all("Header/Security/Timestamp").length,
      root.all("Header/Security/Signature").length,
    ]).toEqual([1, 1]);
    expect(xmlsec(result, ["--pubkey-cert-pem", path("signer.pem")])).toBe(true);
    expect(await outcome(sw.xml.verify(result, { preset: "wss" }))).toBe("accepted");
  });

  test("several ids are several references in one signature", async () => {
    const result = await sw.xml.sign('<r><a Id="a">1</a><b Id="b">2</b></r>', {
      elementId: ["a", "b", "a"],
      alg: "RS256",
      signKeyInfo: true,
    });
    expect(outline(result).references.map((each) => each.split(" ")[0])).toEqual([
      "a",
      "b",
      "SignedProperties",
      "KeyInfo",
    ]);
    expect([xmlsec(result), xmlsec(bytes(text(result).replace(">2<", ">3<")))]).toEqual([true, false]);
    const addressed = soap('<s:Header><To Id="to">bank</To></s:Header><s:Body/>');
    expect(outline(await sign(addressed, "wss", { elementId: "to" })).references).toHaveLength(3);
  });

  test.each([
    ["no element of the preset", `<consStatServ ${NFE}/>`, { preset: "nfe" }, "preset_mismatch"],
    ["no id", nfe(1).replace("Id=", "x="), { preset: "nfe" }, "preset_mismatch"],
    ["one id twice", `<enviNFe ${NFE}>${nfe(1)}${nfe(1)}</enviNFe>`, { preset: "nfe" }, "duplicate_id"],
    [
      "an eSocial batch",
      `<eSocial xmlns="http://www.esocial.gov.br/schema/lote/eventos/envio/v1_1_1">${DOCUMENTS.esocial}</eSocial>`,
      { preset: "esocial" },
      "preset_mismatch",
    ],
    ["a detached preset", nfe(1), { preset: "nfe", packaging: "detached" }, "invalid_argument"],
    ["an EC key", nfe(1), { preset: "nfe", signer: "ec" }, "incompatible_alg"],
    ["a second signature", signed.facturae, { preset: "facturae" }, "would_break_signature"],
    ["no ids", "<a/>", { elementId: [] }, "invalid_argument"],
    ["no enveloped transform", "<a/>", { transforms: "none" }, "invalid_argument"],
    ["a taken id", '<a Id="x"/>', { signatureId: "x" }, "duplicate_id"],
    ["an Ed25519 KeyValue", "<a/>", { keyValue: "after", signer: "ed" }, "invalid_argument"],
    ["WS-Security outside SOAP", "<a/>", { wsSecurity: true }, "xml_target_not_found"],
  ])("signing refuses %s", async (_, input, options, code) =>
    expect(await outcome(sw.xml.sign(input, options))).toBe(code),
  );
});

describe("verifying", () => {
  const verdict = (document, preset, options) => outcome(sw.xml.verify(document, { preset, ...options }));
  const whole = (local, document) => new RegExp(`<${local}[ >].*</${local}>`, "s").exec(text(document))[0];
  const [inf, saml, body] = [
    whole("infNFe", signed.nfe),
    whole("saml:Assertion", signed.saml),
    whole("s:Body", signed.wss),
  ];
  const SAML = "urn:oasis:names:tc:SAML:2.0";
  const forged = '<infNFe Id="NFe2"><total>90.00</total></infNFe>';
  const [nfeText, wssText] = [text(signed.nfe), text(signed.wss)];
  const inHeader = (extra) => wssText.replace("</s:Header>", `${extra}</s:Header>`);

  test.each([
    ["nfe", "a second infNFe before", nfeText.replace(inf, forged + inf)],
    ["nfe", "a second infNFe after", nfeText.replace(inf, inf + forged)],
    ["nfe", "one with no id", nfeText.replace(inf, `<infNFe/>${inf}`)],
    ["nfe", "one in another namespace", nfeText.replace(inf, `<infNFe xmlns="urn:x"/>${inf}`)],
    ["nfe", "one around", `<NFe ${NFE}><infNFe Id="NFe2">${nfeText}</infNFe></NFe>`],
    [
      "nfe",
      "one inside the signature",
      nfeText.replace("</Signature>", `<Object>${forged}</Object></Signature>`),
    ],
    ["nfe", "the signed one moved", nfeText.replace(inf, `<x>${inf}</x>`)],
    ["nfe", "a batch with one unsigned", `<enviNFe ${NFE}>${nfeText}${nfe(2)}</enviNFe>`],
    [
      "nfe",
      "a batch with a copied signature",
      `<enviNFe ${NFE}>${nfeText}${nfeText.replace(inf, forged)}</enviNFe>`,
    ],
    [
      "nfe",
      "a reply before the document",
      `<nfeProc ${NFE}><retEvento><infEvento/></retEvento>${nfeText}</nfeProc>`,
    ],
    ["nfe", "one around, as the root", `<infNFe ${NFE} Id="NFe2">${nfeText}</infNFe>`],
    [
      "saml",
      "one around, as the root",
      `<p:Assertion xmlns:p="${SAML}:assertion" ID="b">${text(signed.saml)}</p:Assertion>`,
    ],
    [
      "saml",
      "a forged request around",
      `<p:LogoutRequest xmlns:p="${SAML}:protocol" ID="b">${text(signed.saml)}</p:LogoutRequest>`,
    ],
    ["saml", "a second Assertion before", response(assertion("b") + saml)],
    ["saml", "a second Assertion after", response(saml + assertion("b"))],
    ["saml", "one around", response(assertion("b", saml))],
    ["saml", "the signed one moved", response(`<samlp:Extensions>${saml}</samlp:Extensions>`)],
    ["saml", "an encrypted one beside", response(`<saml:EncryptedAssertion/>${saml}`)],
    ["wss", "a second Body", wssText.replace(body, `${body}<s:Body/>`)],
    [
      "wss",
      "the signed Body in the header",
      wssText.replace(body, "<s:Body/>").replace("</s:Header>", `${body}</s:Header>`),
    ],
    ["wss", "a Body around", wssText.replace(body, `<s:Body Id="x">${body}</s:Body>`)],
    ["wss", "a Body in the header", inHeader("<s:Body/>")],
    ["wss", "an unsigned timestamp", inHeader(`<Timestamp xmlns="${WSU}" Id="t"/>`)],
  ])("%s refuses %s", async (preset, _, document) =>
    expect(await verdict(document, preset)).toBe("partial_coverage"),
  );

  test("a duplicate id, and data hidden in a signature beside its element, are refused", async () => {
    expect(await verdict(nfeText.replace(inf, inf + inf), "nfe")).toBe("duplicate_id");
    expect(await verdict(response(saml + assertion("a")), "saml")).toBe("duplicate_id");
    const hidden = nfeText.replace("</Signature>", "<Object><total>90.00</total></Object></Signature>");
    expect(await verdict(hidden, "nfe")).toBe("unsigned_content");
  });

  test("a signature over less than the preset's element is refused", async () => {
    const part = await sign(DOCUMENTS.facturae.replace("<total", '<total Id="t"'), "facturae", {
      elementId: "t",
    });
    expect(await verdict(part, "facturae")).toBe("partial_coverage");
    expect(await verdict(part, "facturae", { expectedElement: "t" })).toBe("accepted");
    const envelope = `<EnvioDTE xmlns="http://www.sii.cl/SiiDte"><SetDTE ID="set">${dte(1)}</SetDTE></EnvioDTE>`;
    expect(await verdict(await sign(envelope, "sii", { elementId: "set" }), "sii")).toBe("partial_coverage");
  });

  test("an authority's unsigned reply, and a response that alone is signed, are accepted", async () => {
    const event = text(await sign(`<evento ${NFE}><infEvento Id="e"/></evento>`, "nfe"));
    expect(
      await verdict(
        `<procEventoNFe ${NFE}>${event}<retEvento><infEvento/></retEvento></procEventoNFe>`,
        "nfe",
      ),
    ).toBe("accepted");
    expect(await verdict(`<nfeProc ${NFE}>${nfeText}<protNFe><infProt/></protNFe></nfeProc>`, "nfe")).toBe(
      "accepted",
    );
    expect(await verdict(await sign(DOCUMENTS.saml, "saml", { elementId: "r" }), "saml")).toBe("accepted");
    expect(await verdict(await sign(response("<saml:EncryptedAssertion/>"), "saml"), "saml")).toBe(
      "accepted",
    );
  });

  test("an assertion is accepted alone, and in an artifact's response", async () => {
    const alone = assertion("a").replace(" ID", ` xmlns:saml="${SAML}:assertion" ID`);
    expect(await verdict(await sign(alone, "saml"), "saml")).toBe("accepted");
    const carried = `<p:ArtifactResponse xmlns:p="${SAML}:protocol" ID="b">${text(signed.saml)}</p:ArtifactResponse>`;
    expect(await verdict(carried, "saml")).toBe("accepted");
  });

  test("a KSeF request may stand inside its signature, once", async () => {
    const objects = (...contents) =>
      contents.map((each) => `<Object xmlns="${DS}" Id="o">${each}</Object>`).join("");
    // Exclusive canonicalization lets the signed element move into the signature.
    const beside = await sw.xml.sign(`<r>${objects(DOCUMENTS.ksef)}</r>`, {
      elementId: "o",
      plain: true,
      transforms: "canonical",
    });
    const enveloping = signaturesIn(beside)[0].replace(
      "</Signature>",
      `${objects(DOCUMENTS.ksef)}</Signature>`,
    );
    expect(text((await sw.xml.verify(enveloping, { preset: "ksef" })).content)).toBe(DOCUMENTS.ksef);
    const twice = enveloping.replace("</Signature>", `<Object>${DOCUMENTS.ksef}</Object></Signature>`);
    expect(await verdict(twice, "ksef")).toBe("partial_coverage");
    expect(await verdict(enveloping, "facturae")).toBe("preset_mismatch");
  });

  test("a timestamp can be demanded", async () => {
    const bare = await sw.xml.sign(soap('<s:Header/><s:Body Id="b"/>'), {
      elementId: "b",
      xpath: "//s:Header",
      onWarning() {},
    });
    const options = { expectedElement: ["Body", "Timestamp"] };
    expect([
      await verdict(bare, "wss"),
      await verdict(bare, "wss", options),
      await verdict(signed.wss, "wss", options),
    ]).toEqual(["accepted", "partial_coverage", "accepted"]);
  });

  test("a WS-Security timestamp must hold now, wherever it is moved", async () => {
    const minutes = (n) => new Date(Date.now() + n * 60_000);
    const old = await sign(DOCUMENTS.wss, "wss", { signingTime: minutes(-6) });
    expect(await verdict(old, "wss")).toBe("message_expired");
    expect(await verdict(old, "wss", { expectedElement: "Body" })).toBe("message_expired");
    expect(await verdict(old, "wss", { maxClockSkew: 120_000 })).toBe("accepted");
    const stamp = whole("wsu:Timestamp", old);
    expect(
      await verdict(text(old).replace(stamp, "").replace("</s:Header>", `<x>${stamp}</x></s:Header>`), "wss"),
    ).toBe("message_expired");
    expect(await verdict(text(old).replace(stamp, ""), "wss")).toBe("reference_not_found");
    expect(await verdict(signed.wss, "wss", { at: minutes(10) })).toBe("message_expired");
    expect(await verdict(await sign(DOCUMENTS.wss, "wss", { signingTime: minutes(2) }), "wss")).toBe(
      "message_expired",
    );
    expect(
      await verdict(await sign(DOCUMENTS.wss, "wss", { signingTime: minutes(-6), expiresIn: 600 }), "wss"),
    ).toBe("accepted");
  });

  test("a preset for another kind of document is refused, and the right one named", async () => {
    const family = (preset) => (["sunat", "dian"].includes(preset) ? "ubl" : preset);
    for (const preset of PRESET_NAMES) {
      for (const other of PRESET_NAMES.filter((each) => family(each) !== family(preset))) {
        const refusal = { code: "preset_mismatch", message: expect.stringContaining(`to ${other}.`) };
        await expect(sw.xml.verify(signed[other], { preset })).rejects.toMatchObject(refusal);
        await expect(sign(DOCUMENTS[other], preset)).rejects.toMatchObject(refusal);
      }
    }
    const cms = await sw.cms.sign("text", { packaging: "attached" });
    expect(await outcome(sw.cms.verify(cms, { preset: "nfe" }))).toBe("invalid_argument");
    expect(await outcome(sw.cms.sign("text", { preset: "nfe" }))).toBe("invalid_argument");
  });
});

describe.skipIf(!hasCorpus)("beside others' samples and the official schemas", () => {
  const sample = (file) => corpusBytes(`e-invoices/${file}.xml`);
  const TBAI = "ticketbai/tbai-TicketBAI_Alta_Faktura__Alta_Factura_01_lehena__primera";

  // The last column is where ours is meant to differ from the sample.
  test.each([
    ["nfe", "nfe/sped-nfe_epec", {}],
    ["nfe", "nfe-event/sped-exemplo_xml_sefazCancela", {}],
    ["esocial", "esocial/sped-evtAdmPrelim", {}],
    ["sri", "sri/ec-signed", {}],
    ["sunat", "sunat/greenter-20600055519-01-F001-00000001", {}],
    ["sunat", "sunat/greenter-20600995805-RA-20170719-01", {}],
    [
      "facturae",
      "facturae/gobl.facturae-invoice-vat",
      { certificates: 1, references: ['"" enveloped-signature', "SignedProperties", "KeyInfo"] },
    ],
    [
      "ticketbai",
      TBAI,
      { certificates: 1, references: ['"" enveloped-signature', "SignedProperties", "KeyInfo"] },
    ],
    [
      "fatturapa",
      "fatturapa/gobl.fatturapa-invoice-simple",
      { certificates: 1, keyInfo: ["X509Data"], references: ['"" enveloped-signature', "SignedProperties"] },
    ],
    ["saml", "saml/xml-valid_saml", { method: "rsa-sha256" }],
    [
      "wss",
      "wss/signxml-request",
      {
        after: "BinarySecurityToken",
        certificates: 0,
        keyInfo: ["SecurityTokenReference"],
        references: ["Body xml-exc-c14n", "Timestamp xml-exc-c14n"],
      },
    ],
  ])("%s gives the outline of %s", async (preset, file, differences) => {
    const theirs = sample(file);
    const elementId = preset === "saml" ? readXml(theirs).attribute("ID") : undefined;
    const ours = await sign(unsigned(theirs), preset, { elementId });
    expect(outline(ours)).toEqual({ ...outline(theirs), ...differences });
    expect(xmlsec(ours)).toBe(true);
  });

  const intact = manifest("e-invoices/").filter((row) => row.expect.intact !== "0");
  test.each(intact.map(({ file }) => file))("%s passes under its preset", async (file) => {
    const document = corpusBytes(file);
    const signer = (await parseSigned(document)).signatures[0].hint.certificate;
    const trusting = await reopen({
      allowedAlgs: ["RS1", "RS256", "PS256", "SHA1", "RSA1024"],
      trustPolicy: { type: "pinned", pins: [{ certificate: signer.der, subject: "other" }] },
    });
    const options = { preset: file.split("/")[1].replace("-event", ""), at: new Date(signer.notBefore) };
    expect(await outcome(trusting.xml.verify(document, options))).toBe("accepted");
  });

  function schemaFaults(schema, document) {
    const local = `file://${corpusPath("schemas/xmldsig/xmldsig-core-schema.xsd")}`;
    writeFileSync(
      path("catalog.xml"),
      `<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog"><uri name="http://www.w3.org/TR/xmldsig-core/xmldsig-core-schema.xsd" uri="${local}"/></catalog>`,
    );
    const { status, stderr } = run(
      "xmllint",
      ["--nonet", "--noout", "--schema", corpusPath(`schemas/${schema}.xsd`), "-"],
      {
        input: document,
        env: { ...process.env, XML_CATALOG_FILES: path("catalog.xml") },
      },
    );
    return status === 0 ? "" : stderr;
  }

  test.each([
    ["facturae", "facturae/gobl.facturae-invoice-vat", "facturae/facturaev3_2_2"],
    ["fatturapa", "fatturapa/gobl.fatturapa-invoice-simple", "fatturapa/FatturaPA_v1.2.2"],
  ])("a whole %s invoice fits its schema", async (preset, file, schema) =>
    expect(schemaFaults(schema, await sign(unsigned(sample(file)), preset))).toBe(""),
  );

  test.each([
    ["nfe", "nfe/xmldsig-core-schema_v1.01"],
    ["sii", "sii/xmldsignature_v10"],
  ])("%s's signature fits its schema, which refuses SHA-256", async (preset, schema) => {
    expect(schemaFaults(schema, signaturesIn(signed[preset])[0])).toBe("");
    const [strong] = signaturesIn(await sign(DOCUMENTS[preset], preset, { alg: "RS256" }));
    expect(schemaFaults(schema, strong)).toContain("SignatureMethod");
  });

  test("a KSeF request fits its schema, which describes it unsigned", async () => {
    const request = DOCUMENTS.ksef.replace(
      "<total>10.00</total>",
      "<Challenge>20250625-CR-20F5EE4000-DA48AE4124-46</Challenge><ContextIdentifier><Nip>5265877635</Nip></ContextIdentifier><SubjectIdentifierType>certificateSubject</SubjectIdentifierType>",
    );
    const { content } = await sw.xml.verify(await sign(request, "ksef"), { preset: "ksef" });
    expect(schemaFaults("ksef/schemat_auth_v2-1", content)).toBe("");
  });

  test.each([
    ["nfe", "lacuna-SampleNFe"],
    ["nfe", "nfelib-26999999999999999999999999999999999999999991-mdfe"],
    ["nfe", "nfelib-35190602427026001207570040000522031000522035-cte-multimodal"],
    ["nfe", "nfelib-42210775277525000178550030000266631762885493-procNFe"],
    ["facturae", "afirma-facturae_32v1"],
    ["sunat", "ubl-EjemploRetencion"],
    ["ubl", "en16931-ubl-tc434-creditnote1"],
    ["saml", "saml-authn_request"],
    ["saml", "xmlcrypto-unsigned_saml_response"],
  ])("%s signs %s", async (preset, file) => {
    const result = await sign(corpusBytes(`xml/unsigned/${file}.xml`), preset);
    expect([xmlsec(result), await outcome(sw.xml.verify(result, { preset }))]).toEqual([true, "accepted"]);
  });
});

import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { issuingKey } from "../../src/adapters/in/dev-pki/authority.ts";
import { nativeCrypto } from "../../src/adapters/out/crypto/node/crypto.ts";
import { generateKey } from "../../src/adapters/out/crypto/node/private-keys.ts";
import { utf8 } from "../../src/domain/basics/bytes/bytes.ts";
import { memorySource } from "../../src/domain/basics/bytes/source.ts";
import { DEFAULT_LIMITS } from "../../src/domain/basics/limits.ts";
import { parseDer } from "../../src/domain/encodings/der/node.ts";
import { readOid, readTime } from "../../src/domain/encodings/der/values.ts";
import { octetString, oid, sequence, tagged, utf8String } from "../../src/domain/encodings/der/write.ts";
import { readXml } from "../../src/domain/encodings/xml/element.ts";
import { cades } from "../../src/domain/formats/cades/format.ts";
import { issueCertificate } from "../../src/domain/pki/issuing/certificates.ts";
import { parseNameText } from "../../src/domain/pki/x509/name-text.ts";
import {
  BRAZIL_POLICIES,
  newestPolicy,
  policyById,
} from "../../src/domain/rules/jurisdiction/brazil-policies.ts";
import { startTestPki } from "../../src/testing.ts";
import { corpusBytes, corpusPath, hasCorpus, manifest } from "../support/corpus.ts";
import { DOCUMENTS, outline } from "../support/e-invoices.ts";
import { encodeExtension } from "../support/extensions.ts";
import { DAY, policies, profileWorld, refusal } from "../support/jurisdiction-world.ts";
import { pemOf } from "../support/keys.ts";
import { buildPdf } from "../support/pdf.ts";
import { pdfJudges } from "../support/pdf-judges.ts";
import { must, scratch } from "../support/tools.ts";

const world = await profileWorld({ signing: "RSA-2048", ec: "P-256", big: "P-384" });
const { pki, uses } = world;
const inBrazil = (changes = {}) =>
  world.reopen({ anchors: undefined, jurisdictions: { br: { bundle: pki.ca } }, ...changes });
const sw = await inBrazil();
const at = scratch();
const judges = pdfJudges();
const br = { jurisdiction: "br" };
const TEXT = "Contrato de locação";
const XML = "<contrato><valor>10</valor></contrato>";
const hex = (bytes) => Buffer.from(bytes).toString("hex");
const save = (name, content) => {
  writeFileSync(at(name), content);
  return at(name);
};
const CA = save("ca.pem", pki.ca);
const first = async (signed, options = {}) => (await sw.inspect(signed, { ...br, ...options })).signatures[0];

const otherNames = (fields, encode = (text) => octetString(utf8(text))) =>
  encodeExtension(
    "2.5.29.17",
    sequence(
      ...Object.entries(fields).map(([arc, text]) =>
        tagged(0, oid(`2.16.76.1.3.${arc}`), tagged(0, encode(text))),
      ),
    ),
  );

describe("what the profile writes", () => {
  const AA = "1.2.840.113549.1.9.16.2";
  it.each([
    ["AD-RB", "2.16.76.1.7.1.1.2.4", []],
    ["ad-rt", "2.16.76.1.7.1.2.2.4", [14]],
    ["Ad-Rv", "2.16.76.1.7.1.3.2.4", [14, 21, 22, 25]],
  ])("CAdES %s, by openssl", async (policy, id, unsigned) => {
    const signed = await sw.cms.sign(TEXT, { ...br, policy });
    const file = ["-inform", "der", "-in", save("a.p7s", signed)];
    must("openssl", [
      "cms",
      "-verify",
      "-cades",
      "-binary",
      ...file,
      "-content",
      save("a.txt", TEXT),
      "-CAfile",
      CA,
      "-purpose",
      "any",
    ]);
    const printed = must("openssl", ["cms", "-cmsout", "-print", ...file]).stdout;
    expect(printed).toContain(id);
    expect(printed).not.toContain("rsassaPss");
    expect(hex(signed)).toContain(hex(policyById(id).digest));
    const present = [14, 21, 22, 25].filter((arc) => printed.includes(`(${AA}.${arc})`));
    expect(present).toEqual(unsigned);
    expect((await first(signed, { payload: TEXT })).jurisdiction.policy).toMatchObject({
      id,
      conforms: true,
    });
    expect((await sw.cms.verify(signed, { payload: TEXT })).subject).toBe("test");
  });

  it("stamps AD-RV's references as RFC 5126 §6.3.5 lays them out, and refers to the data that LT then stores", async () => {
    const signed = await sw.cms.sign(TEXT, { ...br, policy: "AD-RV", baseline: "lta" });
    const signer = parseDer(signed).children()[1].inner().children().at(-1).inner().children();
    const attribute = (arc) =>
      signer
        .at(-1)
        .children()
        .find((one) => readOid(one.inner()) === `${AA}.${arc}`);
    const covered = Buffer.concat([
      signer.at(-2).content,
      ...[14, 21, 22].map((arc) => attribute(arc).content),
    ]);
    const token = save("esc.tst", attribute(25).children()[1].inner().raw);
    must("openssl", [
      "ts",
      "-verify",
      "-token_in",
      "-in",
      token,
      "-data",
      save("covered", covered),
      "-CAfile",
      CA,
    ]);
    const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");
    const { signatures } = await cades.parse(memorySource(signed), {}, { limits: DEFAULT_LIMITS });
    const { certificates, ocspResponses } = signatures[0].evidence;
    expect(certificates.filter((one) => hex(attribute(21).raw).includes(one.sha256)).map(pemOf)).toContain(
      pki.ca,
    );
    expect(hex(attribute(21).raw)).not.toContain(world.certificates.signing.sha256);
    expect(ocspResponses.filter((der) => hex(attribute(22).raw).includes(sha256(der)))).toHaveLength(1);
    expect(await first(signed, { payload: TEXT })).toMatchObject({
      baseline: "lta",
      indication: "TOTAL_PASSED",
    });
  });

  it.each([
    ["AD-RB", "2.16.76.1.7.1.6.2.5", []],
    ["AD-RT", "2.16.76.1.7.1.7.2.5", ["SignatureTimeStamp"]],
    [
      "AD-RV",
      "2.16.76.1.7.1.8.2.5",
      ["SignatureTimeStamp", "CompleteCertificateRefs", "CompleteRevocationRefs", "SigAndRefsTimeStamp"],
    ],
  ])("XAdES %s, by xmlsec1", async (policy, id, unsignedProperties) => {
    for (const signer of ["signing", "ec"]) {
      const signed = await sw.xml.sign(XML, { ...br, policy, signer });
      must("xmlsec1", [
        "--verify",
        "--trusted-pem",
        CA,
        "--id-attr:Id",
        "SignedProperties",
        save("a.xml", signed),
      ]);
      const report = await first(signed);
      expect(report).toMatchObject({
        policy: id,
        unsignedProperties,
        jurisdiction: { policy: { conforms: true } },
      });
      expect(report.signedProperties).toContain("SigningCertificate");
      expect(report.timestamps.every(({ trusted }) => trusted)).toBe(true);
    }
  });

  it("writes ordinary PAdES unless a policy is asked for", async () => {
    const ordinary = await sw.pdf.sign(buildPdf(), br);
    expect(judges.validInPoppler(ordinary)).toBe(1);
    expect(await first(ordinary)).toMatchObject({
      subFilter: "ETSI.CAdES.detached",
      policy: null,
      alg: "RS256",
    });
    const pdfs = [
      await sw.pdf.sign(buildPdf(), { policy: "AD-RB" }),
      await sw.pdf.sign(buildPdf(), { policy: "AD-RT" }),
    ];
    expect(
      judges
        .pdfbox(pdfs.map((pdf) => ({ pdf })))
        .flat()
        .map(({ valid }) => valid),
    ).toEqual([true, true]);
    expect(Object.values(judges.objects(pdfs[0]))).toContainEqual(
      expect.objectContaining({ "/Filter": "/PBAD_PAdES", "/SubFilter": "/PBAD.PAdES" }),
    );
    expect((await first(pdfs[1])).jurisdiction.policy).toMatchObject({
      id: "2.16.76.1.7.1.12.1.3",
      conforms: true,
    });
  });

  it("defaults to AD-RB, to AD-RT from baseline t, and leaves a policy object or plain XML alone", async () => {
    const policyOf = async (options) =>
      (await first(await sw.xml.sign(XML, { ...br, ...options }))).jurisdiction.policy;
    expect((await policyOf({})).name).toBe("AD-RB");
    expect((await policyOf({ baseline: "lt" })).name).toBe("AD-RT");
    expect(await policyOf({ plain: true })).toBeNull();
    const own = { id: "1.2.3", hash: "sha256", digest: new Uint8Array(32) };
    expect(await policyOf({ policy: own })).toMatchObject({
      id: "1.2.3",
      conforms: false,
      brokenRules: ["br.policy_known"],
    });
  });

  it("signs an NF-e with SHA-1 under its preset alone, and still judges the key", async () => {
    const allowedAlgs = ["RS256", "RS1"];
    const [signer, nfe] = [await inBrazil({ allowedAlgs }), { ...br, preset: "nfe" }];
    const signed = await signer.xml.sign(DOCUMENTS.nfe, nfe);
    expect(outline(signed)).toMatchObject({ method: "rsa-sha1", certificates: 1, properties: [] });
    for (const options of [
      { ...br, plain: true, alg: "RS1" },
      { ...nfe, plain: false },
    ])
      expect(await refusal(signer.xml.sign(DOCUMENTS.nfe, options))).toBe("profile_violation br.algorithm");
    await expect(sw.xml.sign(DOCUMENTS.nfe, nfe)).rejects.toThrow('Add "RS1" to allowedAlgs.');
    const foreign = await inBrazil({
      allowedAlgs,
      jurisdictions: { br: { bundle: pemOf(world.certificates.ec) } },
    });
    expect(await refusal(foreign.xml.sign(DOCUMENTS.nfe, nfe))).toMatch(/ br\.chain$/);
  });

  it("signs AD-RV in two phases, and completes one by extending", async () => {
    const prepared = await sw.cms.prepare(TEXT, {
      ...br,
      policy: "AD-RV",
      chain: pemOf(world.certificates.signing),
    });
    expect(prepared.alg).toBe("RS256");
    const signed = await sw.cms.assemble(
      TEXT,
      prepared.state,
      await sw.signBytes(prepared.message, { alg: "RS256" }),
    );
    const report = await first(signed, { payload: TEXT });
    expect(report.jurisdiction.policy).toMatchObject({ name: "AD-RV", conforms: true });
    expect(hex(signed)).toContain(hex(world.certificates.signing.der));

    const bare = await sw.cms.sign(TEXT, { policy: newestPolicy("cades", "AD-RV"), alg: "RS256" });
    expect((await first(bare, { payload: TEXT })).jurisdiction.policy.brokenRules).toEqual(["br.timestamp"]);
    const extended = await sw.cms.extend(bare, { ...br, baseline: "t", payload: TEXT });
    expect((await first(extended, { payload: TEXT })).jurisdiction.policy.conforms).toBe(true);
  });

  it("completes a chain from the bundle, in which only roots are anchors", async () => {
    const ca = async (name, issuer) => {
      const { pkcs8, spki } = await generateKey({ type: "ec", curve: "P-256" });
      const key = issuingKey(pkcs8);
      return { key, certificate: await issue("ca", name, spki, issuer ?? { key }) };
    };
    const dates = { notBefore: new Date(Date.now() - DAY), notAfter: new Date(Date.now() + DAY) };
    const issue = (role, name, spki, { certificate, key }) =>
      issueCertificate(
        { role, spki, subject: parseNameText(name), serial: 1n, ...dates },
        certificate,
        key,
        nativeCrypto,
      );
    const root = await ca("CN=Raiz");
    const middle = await ca("CN=AC", root);
    const leaf = await issue("signer", "CN=Titular", world.certificates.signing.publicKey.spki, middle);
    const section = { bundle: [middle, root].map(({ certificate }) => certificate.der), revocation: [] };
    const signer = await inBrazil({
      slots: world.slots({ certificate: leaf }),
      jurisdictions: { br: section },
    });
    const signed = await signer.cms.sign(TEXT, { ...br, packaging: "attached" });
    must("openssl", [
      "cms",
      "-verify",
      "-inform",
      "der",
      "-in",
      save("b.p7m", signed),
      "-CAfile",
      save("root.pem", pemOf(root.certificate)),
    ]);
    const { chain } = (await signer.inspect(signed, br)).signatures[0].jurisdiction;
    expect(chain.path.map(({ subject }) => subject)).toEqual(["CN=Titular", "CN=AC", "CN=Raiz"]);
  });

  it("asks the profile's own TSA, which verification then believes", async ({ onTestFinished }) => {
    const other = await startTestPki();
    onTestFinished(() => other.close());
    const own = await inBrazil({ jurisdictions: { br: { bundle: pki.ca, tsa: other.tsa } } });
    const signed = await own.xml.sign(XML, { ...br, policy: "AD-RT" });
    const trustedBy = async (verifier) =>
      (await verifier.xml.verify(signed)).signatures[0].timestamps[0].trusted;
    expect([await trustedBy(own), await trustedBy(sw)]).toEqual([true, false]);
  });
});

describe("refusals", () => {
  it("name their rule, and come before the key is used", async ({ onTestFinished }) => {
    const stranger = await startTestPki();
    onTestFinished(() => stranger.close());
    const under = async (extensions, type) =>
      inBrazil({ slots: world.slots({ certificate: await world.certify(extensions), type }) });
    const revoked = await world.certify([]);
    pki.revoke(revoked, new Date(Date.now() - 60_000));
    const cases = [
      [world.sw, "cms", {}, "jurisdiction_not_configured br.bundle"],
      [
        await inBrazil({ jurisdictions: { br: { bundle: stranger.ca } } }),
        "cms",
        {},
        "profile_violation br.chain",
      ],
      [
        await inBrazil({ slots: world.slots({ certificate: revoked }) }),
        "cms",
        {},
        "profile_violation br.revocation",
      ],
      [await under([policies("2.16.76.1.2.3.7")], "software"), "cms", {}, "profile_violation br.hardware"],
      [await under([policies("2.16.76.1.2.3.7")], "memory"), "cms", {}, "profile_violation br.hardware"],
      [await under([policies("2.16.76.1.2.101.7")]), "cms", {}, "profile_violation br.certificate_type"],
      [await inBrazil({ allowedAlgs: ["PS256"] }), "cms", {}, "profile_violation br.algorithm"],
      [await inBrazil({ tsa: undefined }), "cms", { policy: "AD-RT" }, "tsa_not_configured"],
      [sw, "cms", { alg: "PS256" }, "profile_violation br.algorithm"],
      [sw, "cms", { signer: "big" }, "profile_violation br.algorithm"],
      [sw, "cms", { signingTime: new Date("2024-01-01") }, "profile_violation br.policy_period"],
      [sw, "cms", { policy: "AD-RT", baseline: "b" }, "invalid_argument br.timestamp"],
      [sw, "cms", { policy: "AD-RA" }, "invalid_argument br.policy"],
      [sw, "cms", { level: "qes" }, "invalid_argument br.level"],
      [sw, "cms", { intent: "Sim" }, "invalid_argument br.intent"],
      [sw, "cms", { jurisdiction: "ar" }, "invalid_argument jurisdiction"],
      [sw, "pdf", { policy: "AD-RV" }, "invalid_argument br.policy"],
      [sw, "pdf", { policy: "AD-RB", subFilter: "adbe.pkcs7.detached" }, "invalid_argument br.subfilter"],
      [sw, "jws", { policy: "AD-RB" }, "invalid_argument br.policy"],
    ];
    const before = uses.count;
    for (const [signer, format, options, expected] of cases)
      expect(await refusal(signer[format].sign(buildPdf(), { ...br, ...options }))).toBe(expected);
    expect(uses.count).toBe(before);
    await (await under([policies("2.16.76.1.2.1.7")], "software")).cms.sign(TEXT, br);
    await (await under([policies("2.16.76.1.2.3.7")], "token")).cms.sign(TEXT, br);
    expect(uses.count).toBe(before + 2);
  });

  it("include an expired certificate", async () => {
    const dates = { notBefore: new Date(Date.now() - 9 * DAY), notAfter: new Date(Date.now() - DAY) };
    const expired = await inBrazil({ slots: world.slots({ certificate: await world.certify([], dates) }) });
    await expect(expired.cms.sign(TEXT, br)).rejects.toMatchObject({
      details: { rule: "br.chain", reason: "cert_expired" },
    });
  });
});

describe("reports", () => {
  const person = (cpf) => `01011980${cpf}${"0".repeat(26)}SSPSP`;
  it.each([
    [
      "a person",
      [policies("2.16.76.1.2.3.1"), otherNames({ 1: person("01234567890") })],
      "CN=A",
      { certificateType: "A3", cpf: "01234567890", cnpj: null, responsible: null },
    ],
    [
      "a company",
      [
        policies("2.16.76.1.2.1.1"),
        otherNames({ 2: "FULANO", 3: "00123456000195", 4: person("01234567890") }, utf8String),
      ],
      "CN=B",
      {
        certificateType: "A1",
        cpf: null,
        cnpj: "00123456000195",
        responsible: { name: "FULANO", cpf: "01234567890" },
      },
    ],
    [
      "a seal of the new profile",
      [policies("2.16.76.1.2.201.1")],
      "serialNumber=12ABC34501DE35,CN=C",
      { certificateType: "SE-S", cnpj: "12ABC34501DE35", cpf: null },
    ],
    ["a field of zeros", [otherNames({ 1: person("00000000000") })], "CN=D", { cpf: null }],
    ["a foreign serial number", [], "serialNumber=38001085718,CN=E", { certificateType: null, cpf: null }],
  ])("the holder of %s", async (_, extensions, subject, holder) => {
    const signer = await inBrazil({
      slots: world.slots({ certificate: await world.certify(extensions, { subject }) }),
    });
    const { jurisdiction } = await first(await signer.xml.sign(XML, br));
    expect(jurisdiction).toMatchObject({ holder, chain: { trusted: true } });
  });

  it("each rule of a claimed policy that a signature breaks", async () => {
    const policy = { ...newestPolicy("cades", "AD-RT"), digest: new Uint8Array(32) };
    const signed = await sw.xml.sign(XML, { policy, alg: "PS256", signingTime: new Date("2020-01-01") });
    expect((await first(signed)).jurisdiction.policy.brokenRules).toEqual(
      ["policy_format", "policy_hash", "policy_period", "algorithm", "timestamp", "signing_certificate"].map(
        (rule) => `br.${rule}`,
      ),
    );
  });

  it("no trust from the config's own anchors", async () => {
    const signed = await sw.xml.sign(XML, { ...br, baseline: "lt" });
    const [report] = (await world.sw.inspect(signed, br)).signatures;
    expect(report).toMatchObject({
      indication: "INDETERMINATE",
      jurisdiction: { chain: { trusted: false } },
    });
    expect(report.jurisdiction.chain.problem).toContain("jurisdictions.br.bundle");
  });
});

describe.skipIf(!hasCorpus)("the corpus", () => {
  const files = manifest("trust/icp-brasil/policies/");

  function stated(file) {
    if (file.endsWith(".der")) {
      const [, info, hash] = parseDer(corpusBytes(file)).children();
      const rules = info.children().at(4) ?? info.children().at(-1);
      return {
        id: readOid(info.inner()),
        digest: hex(hash.content),
        period: rules.inner().children().map(readTime),
      };
    }
    const root = readXml(corpusBytes(file));
    const period = root
      .search("SigningPeriod")[0]
      .children()
      .map(({ text }) => new Date(text));
    return {
      id: root.search("Identifier")[0].text.replace("urn:oid:", ""),
      digest: hex(root.child("SignPolicyDigest").bytes),
      period,
    };
  }

  it.each(files.map(({ file }) => file))("the table agrees with %s", (file) => {
    const { id, digest, period } = stated(file);
    const policy = policyById(id);
    expect([hex(policy.digest), policy.notBefore, policy.notAfter]).toEqual([digest, ...period]);
    expect(file.endsWith(`/${policy.format}/${policy.uri.split("/").at(-1)}`)).toBe(true);
  });

  it("signs under the newest version of each", () => {
    const newest = files
      .filter(({ notes }) => /newest version(,|$)/.test(notes))
      .map((row) => row.expect.oid);
    const chosen = new Set(BRAZIL_POLICIES.map(({ format, name }) => newestPolicy(format, name).id));
    expect([...chosen].sort()).toEqual(newest.sort());
  });

  it.each([
    ["xml/signed/demoiselle-teste_assinatura_rt_signed.xml", undefined, "AD-RT"],
    ["xml/signed/demoiselle-nfe_assinado.xml", undefined, "AD-RB"],
    ["cms/lacuna-SampleDetachedSignature2.p7s", "cms/content/lacuna-SampleDocument.pdf", "AD-RB"],
  ])("%s conforms, and names a CPF whose check digits hold", async (file, content, name) => {
    const { signer, jurisdiction } = await first(corpusBytes(file), {
      payload: content && corpusBytes(content),
    });
    expect(jurisdiction.policy).toMatchObject({ name, brokenRules: [] });
    const { cpf, cnpj, responsible } = jurisdiction.holder;
    if (!cpf) expect(signer.subject).toContain(cnpj);
    const digits = [...(cpf ?? responsible.cpf)].map(Number);
    const check = (length) =>
      ((digits.slice(0, length).reduce((sum, digit, n) => sum + digit * (length + 1 - n), 0) * 10) % 11) % 10;
    expect([check(9), check(10)]).toEqual(digits.slice(9));
    expect(jurisdiction.chain.trusted).toBe(false);
  });

  it("loads every root", async () => {
    const bundle = manifest("trust/icp-brasil/roots/").map(({ file }) => corpusPath(file));
    const { sources } = await (await inBrazil({ jurisdictions: { br: { bundle } } })).trust.status(br);
    expect(sources).toMatchObject([{ state: "fresh", certificates: 10 }]);
  });
});

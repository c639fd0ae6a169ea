import { createHash, generateKeyPairSync, sign as signBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import { readXml } from "../../src/domain/encodings/xml/element.ts";
import { xades } from "../../src/domain/formats/xades/format.ts";
import { corpusBytes, hasCorpus } from "../support/corpus.ts";
import { testInstance } from "../support/keys.ts";
import { must, outcome } from "../support/tools.ts";
import { bytes, parseSigned, text } from "../support/xml.ts";
import { pki, reopen, sw, xmlsecAccepts } from "../support/xml-judges.ts";

const ORDER = bytes('<order xmlns="urn:order" xml:lang="pt"><item Id="item">ação</item></order>');
const YEAR = 365 * 86_400_000;
const T = ["SignatureTimeStamp"];

const sign = (input, options) => sw.xml.sign(input, { alg: "RS256", ...options });
const reports = async (signed, options) => (await sw.inspect(signed, options)).signatures;
const stampsOf = ({ timestamps }) =>
  timestamps.map(({ kind, intact }) => `${kind} ${intact ? "holds" : "broken"}`);

/** The format with some of its steps replaced, to reach one step alone. */
async function withSteps(steps) {
  const format = { ...xades, name: "variant", extender: { ...xades.extender, ...steps } };
  return (await reopen({ formats: [format] })).format("variant");
}

describe.each(["enveloped", "enveloping", "detached"])("%s", (packaging) => {
  const payload = packaging === "detached" ? ORDER : undefined;

  test.each(["t", "lt", "lta"])(
    "reaches %s at signing and by extension, and xmlsec1 accepts both",
    async (baseline) => {
      const direct = await sign(ORDER, { packaging, baseline });
      const extended = await sw.xml.extend(await sign(ORDER, { packaging }), { baseline, payload });
      for (const signed of [direct, extended]) {
        expect(xmlsecAccepts(signed, { payload })).toBe(true);
        const [signature] = (await sw.xml.verify(signed, { payload })).signatures;
        expect(signature.baseline).toBe(baseline);
        expect(stampsOf(signature)).toEqual(
          baseline === "lta" ? ["signature holds", "archive holds"] : ["signature holds"],
        );
      }
    },
  );
});

test("a step that is already done changes nothing", async () => {
  const signed = await sign(ORDER, { baseline: "lt" });
  expect(text(await sw.xml.extend(signed, { baseline: "lt" }))).toBe(text(signed));
});

test("the signer's validation data is kept apart from the TSA's", async () => {
  const [signature] = await reports(await sign(ORDER, { baseline: "lta", includeChain: false }));
  expect(signature.unsignedProperties).toEqual([
    ...T,
    "CertificateValues",
    "RevocationValues",
    "TimeStampValidationData",
    "ArchiveTimeStamp",
  ]);
});

test("an archive timestamp is renewed, in any encoding and with inclusive canonicalization", async () => {
  const input = bytes(`\ufeff<?xml version="1.0" encoding="UTF-16"?>\r\n${text(ORDER)}\r\n`, "utf16le");
  const renewed = await sw.xml.extend(await sign(input, { baseline: "lta", canonicalization: "c14n" }), {
    baseline: "lta",
  });
  expect(stampsOf((await sw.xml.verify(renewed)).signatures[0])).toEqual([
    "signature holds",
    "archive holds",
    "archive holds",
  ]);
  expect(text(renewed, "utf16le").replace(/<ds:Signature .*<\/ds:Signature>/, "")).toBe(
    text(input, "utf16le"),
  );
  expect(xmlsecAccepts(renewed)).toBe(true);
});

test("an archive timestamp protects the validation data", async () => {
  const signed = text(await sign(ORDER, { baseline: "lta" }));
  const stripped = bytes(signed.replace(/<xades:RevocationValues>.*?<\/xades:RevocationValues>/, ""));
  expect(stampsOf((await reports(stripped))[0])).toEqual(["signature holds", "archive broken"]);
  expect(await outcome(sw.xml.verify(stripped))).toBe("timestamp_invalid");
});

test("a damaged timestamp leaves the signature intact, and fails verify", async () => {
  const damaged = bytes(
    text(await sign(ORDER, { baseline: "t" })).replace(/(EncapsulatedTimeStamp>)[^<]+/, "$1AAAA"),
  );
  expect((await reports(damaged))[0].intact).toBe(true);
  expect(await outcome(sw.xml.verify(damaged))).not.toBe("accepted");
});

test("LTA verifies offline after its certificate has expired, where B does not", async () => {
  const own = await testInstance({ keys: { signing: "P-256" } });
  const [plain, archived] = [await own.sw.xml.sign(ORDER), await own.sw.xml.sign(ORDER, { baseline: "lta" })];
  await own.pki.close();
  const later = await own.reopen({}, { clock: { now: () => new Date(Date.now() + 5 * YEAR) } });
  expect(await outcome(later.xml.verify(plain))).toBe("cert_expired");
  expect(await outcome(later.xml.verify(archived))).toBe("accepted");
  expect((await later.inspect(archived)).signatures[0].indication).toBe("TOTAL_PASSED");
});

test("signing extends only the new signature, and extend takes them all", async () => {
  const both = await sign(await sign(ORDER), { baseline: "lta" });
  expect((await reports(both)).map(({ baseline }) => baseline)).toEqual(["b", "lta"]);
  const { signatures } = await sw.xml.verify(await sw.xml.extend(both, { baseline: "lta" }));
  expect(signatures.map((signature) => stampsOf(signature).length)).toEqual([2, 3]);
});

test("a signature that a later one covers is not extended", async () => {
  const covered = await sign(await sign(ORDER), { allowCosigning: false });
  expect(await outcome(sw.xml.extend(covered, { baseline: "t" }))).toBe("would_break_signature");
});

test("a plain signature has no baseline above B", async () => {
  expect(await outcome(sign(ORDER, { plain: true, baseline: "t" }))).toBe("xades_required");
  expect(await outcome(sw.xml.extend(await sign(ORDER, { plain: true }), { baseline: "t" }))).toBe(
    "xades_required",
  );
});

test("two-phase signing gives the same kind of file, and only for the same document", async () => {
  const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const certificate = await pki.issue({
    subject: "CN=Remote",
    spki: publicKey.export({ type: "spki", format: "der" }),
  });
  const { state, message } = await sw.xml.prepare(ORDER, { chain: [certificate] });
  const value = signBytes("sha256", message, privateKey);
  expect(xmlsecAccepts(await sw.xml.assemble(ORDER, state, value))).toBe(true);
  expect(await outcome(sw.xml.assemble(bytes(text(ORDER).replace("pt", "en")), state, value))).toBe(
    "prepared_state_mismatch",
  );
});

test("AD-RV refers to the chain and its revocation data, under a timestamp", async () => {
  const { addTimestamps, addReferences } = xades.extender;
  const withReferences = await withSteps({
    addTimestamps: async (document, ...rest) =>
      addReferences(await addTimestamps(document, ...rest), ...rest),
  });
  const signed = await withReferences.sign(ORDER, {
    alg: "RS256",
    baseline: "lt",
    signingCertificateV1: true,
  });
  const [signature] = (await sw.xml.verify(signed)).signatures;
  expect(signature.unsignedProperties.slice(0, 4)).toEqual([
    ...T,
    "CompleteCertificateRefs",
    "CompleteRevocationRefs",
    "SigAndRefsTimeStamp",
  ]);
  expect(stampsOf(signature)).toEqual(["signature holds", "references holds"]);
  expect(xmlsecAccepts(signed)).toBe(true);
  const only = (name) => readXml(signed).search(name)[0];
  const digest = (der) => createHash("sha256").update(der).digest("base64");
  const ca = must("openssl", ["x509", "-outform", "DER"], {
    input: bytes(pki.ca),
    encoding: "buffer",
  }).stdout;
  expect(only("CertRefs").first("Cert/CertDigest/DigestValue").text).toBe(digest(ca));
  expect(only("OCSPRef").first("DigestAlgAndValue/DigestValue").text).toBe(
    digest(only("EncapsulatedOCSPValue").bytes),
  );
});

test("a reference to a CRL names its issuer and time as openssl reads them", async () => {
  const crl = new Uint8Array(await (await fetch(`${pki.url}/ca.crl`)).arrayBuffer());
  const withCrl = await withSteps({
    addTimestamps: (document, options, context) =>
      xades.extender.addReferences(document, options, {
        ...context,
        evidenceFor: async (signature) => ({ ...(await context.evidenceFor(signature)), crls: [crl] }),
      }),
  });
  const [identifier] = readXml(await withCrl.sign(ORDER, { baseline: "t" })).search("CRLIdentifier");
  const args = "crl -inform DER -noout -issuer -lastupdate -nameopt RFC2253 -dateopt iso_8601".split(" ");
  expect(must("openssl", args, { input: crl }).stdout).toBe(
    `issuer=${identifier.child("Issuer").text}\nlastUpdate=${identifier.child("IssueTime").text.replace("T", " ")}\n`,
  );
});

// Evidence is left out, since these certificates name real responders.
describe.skipIf(!hasCorpus)("others' signatures", async () => {
  const stamping = await withSteps({ addEvidence: async (document) => document });

  test.each([
    "dss-Signature-X-UK_ASC-2.xml",
    "dss-Signature-X-HU_POL-3.xml",
    "dss-doubleSignedTest.xml",
    "afirma-firma_cofirma_xades_longeva.xml",
    "ubl-5_KULLANICI_SILME.xml",
    "ubl-CreditNote.xml",
  ])("%s gains timestamps, and what it had still holds", async (name) => {
    const extended = await stamping.extend(corpusBytes(`xml/signed/${name}`), { baseline: "lta" });
    const { signatures } = await parseSigned(extended);
    for (const { timestamps } of signatures) {
      expect(timestamps.map(({ kind }) => kind)).toContain("signature");
      expect(timestamps.at(-1).kind).toBe("archive");
      for (const { token, imprint } of timestamps)
        expect(text(await imprint(token.hash), "hex")).toBe(text(token.imprint, "hex"));
    }
    expect((await reports(extended)).map(({ intact }) => intact)).toEqual(signatures.map(() => true));
    const args = ["--insecure", "--enabled-key-data", "x509", "--id-attr:Id", "CONTENT"];
    expect(xmlsecAccepts(extended, { args })).toBe(true);
  });
});

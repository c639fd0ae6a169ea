import { createHash, sign, X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { readAll } from "../../src/domain/basics/bytes/source.ts";
import { DEFAULT_LIMITS } from "../../src/domain/basics/limits.ts";
import { parseDer } from "../../src/domain/encodings/der/node.ts";
import { constructedTag, Tag } from "../../src/domain/encodings/der/tags.ts";
import {
  element,
  integer,
  octetString,
  oid,
  retag,
  sequence,
  setOf,
} from "../../src/domain/encodings/der/write.ts";
import { encapsulate, encodeSignedData } from "../../src/domain/pki/cms/build.ts";
import { AttributeOid, ContentType } from "../../src/domain/pki/cms/oids.ts";
import { attribute } from "../../src/domain/pki/cms/signed-attributes.ts";
import { parseSignedData } from "../../src/domain/pki/cms/signed-data.ts";
import { encodeQuery, readReply } from "../../src/domain/pki/timestamp/protocol.ts";
import { parseCertificate } from "../../src/domain/pki/x509/certificate.ts";
import { allowAll } from "../../src/testing.ts";
import { testInstance } from "../support/keys.ts";
import { appendUpdate, buildPdf, bytesOf, catalog, content, patched, textOf } from "../support/pdf.ts";
import { must, outcome, scratch } from "../support/tools.ts";

const path = scratch();
const { sw, pki, reopen } = await testInstance({ keys: { signing: "P-256" } });
const lenient = await reopen({ trustPolicy: allowAll(), allowedAlgs: ["EdDSA", "RS256", "RS512"] });

function newKey(kind) {
  must("openssl", `req -x509 -newkey ${kind} -nodes -keyout key.pem -out cert.pem -subj /CN=x`.split(" "), {
    cwd: path(),
  });
  return {
    key: readFileSync(path("key.pem")),
    der: new Uint8Array(new X509Certificate(readFileSync(path("cert.pem"))).raw),
  };
}

describe("Ed448 with SHAKE256", () => {
  const { key, der } = newKey("ed448");
  const { issuer, serialDer } = parseCertificate(der);
  const shake = (bits) => sequence(oid("2.16.840.1.101.3.4.2.18"), integer(bits));

  function signed(algorithm, bits = 512) {
    const digest = createHash("shake256", { outputLength: bits / 8 })
      .update("pay 1")
      .digest();
    const attributes = setOf([
      attribute(AttributeOid.contentType, oid(ContentType.data)),
      attribute(AttributeOid.messageDigest, octetString(digest)),
    ]);
    const raw = sequence(
      integer(1),
      sequence(issuer.der, serialDer),
      algorithm,
      retag(attributes, constructedTag(0)),
      sequence(oid("1.3.101.113")),
      octetString(sign(null, attributes, key)),
    );
    return readAll(
      encodeSignedData({
        version: 1,
        digestAlgorithms: [algorithm],
        encapsulated: encapsulate(),
        certificates: [der],
        crls: [],
        signers: [{ raw }],
      }),
    );
  }

  test.each([
    ["with its length", shake(512)],
    ["without", sequence(oid("2.16.840.1.101.3.4.2.12"))],
  ])("named %s covers its content and no more", async (_, algorithm) => {
    const verdict = (payload) => outcome(lenient.cms.verify(signed(algorithm), { payload }));
    expect([await verdict("pay 1"), await verdict("pay 10")]).toEqual([
      "accepted",
      "message_digest_mismatch",
    ]);
  });

  test("a short digest is refused", async () => {
    expect(await outcome(lenient.cms.verify(signed(shake(8), 8), { payload: "pay 1" }))).toBe(
      "unsupported_alg",
    );
  });
});

describe("adbe.x509.rsa_sha1", () => {
  const { key, der } = newKey("rsa:2048");
  const hex = (bytes) => Buffer.from(bytes).toString("hex");
  const [RANGE, GAP] = ["0 ".repeat(16), "0".repeat(600)];

  function signed(hash, cert = `[<${hex(der)}>]`) {
    const draft = textOf(
      buildPdf({
        1: catalog("/AcroForm<</Fields[6 0 R]/SigFlags 3>>"),
        6: "<</FT/Sig/T(old)/V 7 0 R>>",
        7: `<</Type/Sig/SubFilter/adbe.x509.rsa_sha1/Cert ${cert}/ByteRange[${RANGE}]/Contents<${GAP}>>>`,
      }),
    );
    const start = draft.indexOf(`<${GAP}>`);
    const end = start + GAP.length + 2;
    const pdf = draft.replace(RANGE, `0 ${start} ${end} ${draft.length - end}`.padEnd(RANGE.length));
    const value = octetString(sign(hash, bytesOf(pdf.slice(0, start) + pdf.slice(end)), key));
    return bytesOf(pdf.replace(GAP, hex(value).padEnd(GAP.length, "0")));
  }

  test("the hash is told from the signature, and SHA-1 must be allowed", async () => {
    expect((await lenient.pdf.verify(signed("sha256"))).signatures[0].alg).toBe("RS256");
    expect((await lenient.pdf.verify(signed("sha512", `<${hex(der)}>`))).signatures[0].alg).toBe("RS512");
    expect(await outcome(lenient.pdf.verify(signed("sha1")))).toBe("disallowed_alg");
    expect((await sw.inspect(signed("sha1"))).signatures[0]).toMatchObject({ intact: true, weak: true });
  });

  test.each([
    ["changed text", () => patched(signed("sha256"), "Pay 100", "Pay 900"), "signature_invalid"],
    [
      "a later update",
      () => appendUpdate(signed("sha256"), { 4: content("Pay 900") }),
      "incremental_update_after_signature",
    ],
    ["text in the padding", () => patched(signed("sha256"), /0{8}>>>/, " junk 00>>>"), "byte_range_invalid"],
    ["no certificate", () => signed("sha256", "[]"), "malformed_signature_contents"],
  ])("refuses %s", async (_, make, code) => {
    expect(await outcome(lenient.pdf.verify(make()))).toBe(code);
  });
});

describe("unsigned attributes", async () => {
  const data = parseSignedData(
    await sw.cms.sign("a", { baseline: "t", packaging: "attached" }),
    DEFAULT_LIMITS,
  );
  const [signer] = data.signers;
  const stamp = signer.unsignedAttributes[0].node.raw;
  const [certificates, revocations] = [AttributeOid.certificateRefs, AttributeOid.revocationRefs].map(
    (id, n) => attribute(id, sequence(integer(n))),
  );
  const inFile = [revocations, certificates, stamp];
  const listed = [stamp, certificates, revocations];
  const body = (raw) => parseDer(raw).content;
  const value = (raw) => parseDer(raw).children()[1].expect(Tag.set).content;

  function holding(...attributes) {
    const raw = sequence(...signer.signedFields, element(constructedTag(1), attributes));
    return readAll(encodeSignedData({ ...data, signers: [{ raw }] }));
  }

  async function escOver(parts) {
    const digest = createHash("sha256")
      .update(Buffer.concat([signer.signature, ...parts]))
      .digest();
    const reply = await fetch(pki.tsa.url, {
      method: "POST",
      headers: { "content-type": "application/timestamp-query" },
      body: encodeQuery({ hash: "sha256", digest, nonce: 1n }),
    });
    return attribute(
      AttributeOid.escTimestamp,
      readReply(new Uint8Array(await reply.arrayBuffer()), DEFAULT_LIMITS).der,
    );
  }

  test.each([
    ["as RFC 5126 lists them", listed.map(body)],
    ["in file order", inFile.map(body)],
    ["their values alone", listed.map(value)],
  ])("a CAdES-C timestamp over %s holds, until one is added", async (_, parts) => {
    const esc = await escOver(parts);
    const { signatures } = await sw.cms.verify(holding(...inFile, esc));
    expect(signatures[0].timestamps.map(({ intact }) => intact)).toEqual([true, true]);
    const added = attribute(AttributeOid.certificateRefs, sequence(integer(9)));
    expect(await outcome(sw.cms.verify(holding(...inFile, added, esc)))).toBe("timestamp_invalid");
  });

  test("an imprint that cannot be reproduced is not called a changed document", async () => {
    const { signatures, problem } = await sw.inspect(holding(...inFile, await escOver([])));
    expect(signatures[0].intact).toBe(true);
    expect(problem.message).toMatch(/are intact, but its references timestamp could not be confirmed/);
  });

  test("an evidence record is reported as not checked", async () => {
    const { signatures } = await sw.cms.verify(
      holding(attribute(AttributeOid.internalEvidenceRecord, sequence())),
    );
    expect(signatures[0]).toMatchObject({ evidenceRecord: "present, not checked", baseline: "b" });
  });
});

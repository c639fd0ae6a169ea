import { readFileSync, writeFileSync } from "node:fs";
import { zipSync } from "fflate";
import { describe, expect, test } from "vitest";
import { open } from "../../src/index.ts";
import { testInstance } from "../support/keys.ts";
import { buildPdf, patched } from "../support/pdf.ts";
import { must, scratch } from "../support/tools.ts";

const path = scratch();
const [{ sw, pki, certificates }, other] = await Promise.all([
  testInstance(),
  testInstance({ keys: { signing: "P-256" } }),
]);
const bare = await open({});
const ca = pki.ca;
const currentCrl = async () => new Uint8Array(await (await fetch(`${pki.url}/ca.crl`)).arrayBuffer());
const found = async (document, options) => {
  const { verdict, problem } = await bare.inspect(document, options);
  return [verdict, problem?.code];
};
const wrap = (content, signer = "signing") => sw.cms.sign(content, { packaging: "attached", signer });
const text = (bytes) => Buffer.from(bytes).toString();

describe("roots and CRLs that a call brings", () => {
  test("trusted takes the right root and a status", async () => {
    const [b, lt] = [await sw.pdf.sign(buildPdf()), await sw.pdf.sign(buildPdf(), { baseline: "lt" })];
    expect(await found(b)).toEqual(["intact", "chain_invalid"]);
    expect(await found(b, { ca })).toEqual(["intact", "revocation_unknown"]);
    expect(await found(b, { ca: [other.pki.ca, ca], crl: await currentCrl() })).toEqual([
      "trusted",
      undefined,
    ]);
    expect((await found(lt, { ca: other.pki.ca }))[0]).toBe("intact");
    const report = await bare.inspect(lt, { ca, require: "trusted" });
    expect(report.signatures[0].timestamps[0].trusted).toBe(true);
    expect(report).not.toHaveProperty("subject");
    // They take the place of the config's, and for that call only.
    expect((await sw.inspect(lt, { ca: other.pki.ca })).verdict).toBe("intact");
    expect((await found(lt))[0]).toBe("intact");
  });

  test("a revoked signer is not trusted, and `require` rejects it", async () => {
    const signed = await wrap("data", "ed");
    await pki.revoke(certificates.ed);
    const options = { ca, crl: await currentCrl(), at: new Date(Date.now() + 5000) };
    expect(await found(signed, options)).toEqual(["intact", "cert_revoked"]);
    await expect(bare.inspect(signed, { ...options, require: "trusted" })).rejects.toMatchObject({
      code: "verdict_too_low",
      details: { verdict: "intact", problem: "cert_revoked" },
    });
  });

  test.each([{ ca: "root.pem" }, { crl: ca }, { ca, jurisdiction: "eu" }, { require: "broken" }])(
    "wrong options %#",
    async (options) => {
      await expect(bare.inspect(await wrap("a"), options)).rejects.toMatchObject({
        code: "invalid_argument",
      });
    },
  );
});

describe("content that is itself signed", () => {
  test("OpenSSL's envelope inside ours is reported, and the innermost content comes out", async () => {
    writeFileSync(path("bill"), "the bill");
    const [key, cert] = [path("key.pem"), path("cert.pem")];
    must("openssl", [
      "req",
      "-x509",
      "-newkey",
      "ec",
      "-pkeyopt",
      "ec_paramgen_curve:P-256",
      "-nodes",
      "-subj",
      "/CN=Inner",
      "-keyout",
      key,
      "-out",
      cert,
    ]);
    for (const form of ["DER", "PEM"]) {
      must("openssl", [
        "cms",
        "-sign",
        "-binary",
        "-nodetach",
        "-in",
        path("bill"),
        "-signer",
        cert,
        "-inkey",
        key,
        "-outform",
        form,
        "-out",
        path("inner"),
      ]);
      const report = await bare.inspect(await wrap(readFileSync(path("inner"))), { extract: true });
      expect(report.inner.signatures[0]).toMatchObject({ intact: true, signer: { subject: "CN=Inner" } });
      expect(text(report.content)).toBe("the bill");
      expect(JSON.parse(JSON.stringify(report))).not.toHaveProperty("content");
    }
  });

  test("the verdict is the worst of the layers, and nothing comes out of a broken one", async () => {
    const inner = await wrap("pay 100");
    for (const damaged of [patched(inner, "pay 100", "pay 900"), inner.subarray(0, 200)]) {
      const outer = await wrap(damaged);
      expect(await bare.inspect(outer)).toMatchObject({
        verdict: "broken",
        signatures: [{ intact: true }],
        inner: { verdict: "broken" },
      });
      await expect(bare.inspect(outer, { extract: true })).rejects.toMatchObject({ code: "verdict_too_low" });
    }
    const stranger = await other.sw.cms.sign("a", { packaging: "attached" });
    expect((await found(await wrap(stranger), { ca, crl: await currentCrl() }))[0]).toBe("intact");
  });

  test("a signed PDF inside comes out whole, and unsigned content is no layer", async () => {
    const pdf = await sw.pdf.sign(buildPdf());
    const report = await bare.inspect(await wrap(pdf), { extract: true });
    expect(report.inner.format).toBe("pades");
    expect(Buffer.compare(report.content, pdf)).toBe(0);
    for (const content of [buildPdf(), "<a/>", "<a><b></a>", '{"payload": 1}'])
      expect(await bare.inspect(await wrap(content))).not.toHaveProperty("inner");
    await expect(bare.inspect(await sw.cms.sign("a"), { payload: "a", extract: true })).rejects.toMatchObject(
      { code: "invalid_argument" },
    );
  });

  test("eight layers are read, and a ninth is not taken on trust", async () => {
    let document = "a";
    for (let layer = 0; layer < 8; layer++) document = await wrap(document, "ec");
    expect((await found(document))[0]).toBe("intact");
    expect(await found(await wrap(document))).toEqual(["broken", "limit_exceeded"]);
  });
});

describe("a format that we know and do not read", () => {
  const zip = (...names) => zipSync(Object.fromEntries(names.map((name) => [name, new Uint8Array(1)])));
  const hex = (digits) => Buffer.from(digits, "hex");
  writeFileSync(path("ca.pem"), ca);
  writeFileSync(path("mail"), "hello");
  const openssl = (...args) =>
    must("openssl", [...args, "-in", path("mail"), "-out", path("out")]) && readFileSync(path("out"));

  test.each([
    ["ZIP archive", () => zip("a.txt")],
    ["Office document", () => zip("word/document.xml", "[Content_Types].xml")],
    ["older Office", () => hex("d0cf11e0a1b11ae10000")],
    ["OpenPGP", () => "-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n"],
    ["OpenPGP", () => hex("8901330400010800")],
    ["S/MIME", () => openssl("smime", "-sign", "-signer", path("cert.pem"), "-inkey", path("key.pem"))],
    ["encrypted CMS", () => openssl("cms", "-encrypt", "-outform", "DER", "-recip", path("cert.pem"))],
    ["evidence record (RFC 4998)", () => hex("30820100020101300d300b0609608648016503040201")],
    [
      "XML evidence record",
      () => '<?xml version="1.0"?>\n<ers:EvidenceRecord xmlns:ers="urn:ietf:params:xml:ns:ers"/>',
    ],
  ])("%s is named", async (name, make) => {
    await expect(bare.inspect(make())).rejects.toMatchObject({
      code: "unsupported_format",
      message: expect.stringContaining(name),
    });
  });

  test("other files are still not signed data, and any can be signed", async () => {
    await expect(bare.inspect("hello")).rejects.toMatchObject({ code: "not_signed_data" });
    expect((await found(await wrap(zip("a"))))[0]).toBe("intact");
  });
});

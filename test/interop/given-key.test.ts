import { constants, createHash, createPrivateKey, sign, webcrypto, X509Certificate } from "node:crypto";
import { readdirSync, writeFileSync } from "node:fs";
import { inspect } from "node:util";
import { compactVerify } from "jose";
import { describe, expect, test } from "vitest";
import * as portable from "../../src/index.ts";
import * as node from "../../src/node.ts";
import { corpusBytes, hasCorpus, manifest } from "../support/corpus.ts";
import { onePagePdf } from "../support/documents.ts";
import { dssJudge } from "../support/dss.ts";
import { heldKey } from "../support/key-services/keys.ts";
import { servedOpensslCa } from "../support/openssl-ca.ts";
import { pdfJudges } from "../support/pdf-judges.ts";
import { outcome } from "../support/tools.ts";

const ca = await servedOpensslCa({ rsa: "rsa", other: "rsa", p256: "p256", p521: "p521", ed: "ed25519" });
const judges = pdfJudges();
const [PDF, XML] = [onePagePdf(), Buffer.from("<Invoice><Total>100</Total></Invoice>")];
const ENTRIES = Object.entries({ node, portable });

/** The algorithm of a JWS that jose has verified under the certificate. */
async function algOf(entry, key, name, options) {
  const sw = await entry.openWithKey(key);
  const jws = await sw.jws.sign(XML, { packaging: "attached", ...options });
  await sw.jws.verify(jws);
  await sw.close();
  return (await compactVerify(jws, new X509Certificate(ca.text(`${name}.pem`)).publicKey)).protectedHeader
    .alg;
}
const converted = (command) => {
  ca.openssl(`${command} -out converted`);
  return ca.read("converted");
};

const longTerm = [];
for (const [, entry] of ENTRIES) {
  const sw = await entry.openWithKey({ pkcs12: ca.pfx("rsa"), password: "sample" }, { tsa: ca.tsa });
  longTerm.push(
    { signed: await sw.pdf.sign(PDF, { baseline: "lta", label: "Geprüft" }) },
    { signed: await sw.xml.sign(XML, { baseline: "lta" }) },
    { signed: await sw.cms.sign(XML, { baseline: "lta", packaging: "attached" }) },
  );
  await sw.close();
}
const findings = dssJudge(ca.text("ca.pem"))(longTerm);

test("DSS accepts LTA files of each format from both entries", () => {
  const expected = ["PAdES", "XAdES", "CAdES"].map((name) => [
    { level: `${name}-BASELINE-LTA`, indication: "TOTAL_PASSED" },
  ]);
  expect(findings).toMatchObject([...expected, ...expected]);
  expect([0, 3].map((i) => judges.text(longTerm[i].signed).trim())).toEqual(["Geprüft", "Geprüft"]);
});

describe.each(ENTRIES)("the %s entry", (_, entry) => {
  test.each(Object.entries({ rsa: "RS256", p256: "ES256", p521: "ES512", ed: "EdDSA" }))(
    "the key %s signs with %s",
    async (name, alg) => {
      expect(await algOf(entry, { pkcs12: ca.pfx(name), password: "sample" }, name)).toBe(alg);
      expect(await algOf(entry, { privateKey: ca.text(`${name}.key`), chain: ca.chainOf(name) }, name)).toBe(
        alg,
      );
    },
  );

  test.each([
    ["rsa", "pkey -outform DER"],
    ["rsa", "pkey -traditional"],
    ["rsa", "rsa -traditional -outform DER"],
    ["p256", "pkey -traditional"],
    ["p256", "ec -outform DER"],
    ["rsa", "pkcs8 -topk8 -passout pass:sample"],
    ["p256", "pkcs8 -topk8 -outform DER -v2 aes-128-cbc -passout pass:sample"],
    ["p256", "pkcs8 -topk8 -v1 PBE-SHA1-3DES -passout pass:sample"],
    ["rsa", "pkey -traditional -aes256 -passout pass:sample"],
    ["p256", "pkey -traditional -des3 -passout pass:sample"],
  ])("reads the key %s from openssl %s", async (name, command) => {
    const key = { privateKey: converted(`${command} -in ${name}.key`), chain: ca.chainOf(name) };
    const isEncrypted = command.includes("pass:");
    expect(await algOf(entry, { ...key, ...(isEncrypted && { password: "sample" }) }, name)).toMatch(/S256/);
    for (const password of isEncrypted ? [undefined, "wrong"] : [])
      expect(await outcome(entry.openWithKey({ ...key, password }))).toBe("key_password_incorrect");
  });

  test("one PEM file may hold everything, in any order, as Windows saves it", async () => {
    const all = ["ca.pem", "rsa.key", "rsa.pem"].map(ca.text).join("Bag Attributes\n");
    expect(await algOf(entry, { privateKey: `\ufeff${all.replaceAll("\n", "\r\n")}` }, "rsa")).toBe("RS256");
  });

  test("a CryptoKey that cannot be exported signs with the one algorithm that it was made for", async () => {
    const pkcs8 = createPrivateKey(ca.text("rsa.key")).export({ type: "pkcs8", format: "der" });
    const privateKey = await webcrypto.subtle.importKey(
      "pkcs8",
      pkcs8,
      { name: "RSA-PSS", hash: "SHA-384" },
      false,
      ["sign"],
    );
    expect(await algOf(entry, { privateKey, chain: ca.chainOf("rsa") }, "rsa")).toBe("PS384");
    expect(
      await outcome(algOf(entry, { privateKey, chain: ca.chainOf("rsa") }, "rsa", { alg: "RS256" })),
    ).toBe("mechanism_unsupported");
    expect(await outcome(algOf(entry, { privateKey, chain: ca.chainOf("other") }, "other"))).toBe(
      "key_certificate_mismatch",
    );
  });

  const pem = () => ({ privateKey: ca.text("rsa.key"), chain: ca.chainOf("rsa") });
  test.each([
    ["another key's chain", () => ({ ...pem(), chain: ca.chainOf("other") }), "key_certificate_mismatch"],
    [
      "another key's certificate beside a .pfx",
      () => ({ pkcs12: ca.pfx("rsa"), password: "sample", chain: ca.chainOf("other") }),
      "key_certificate_mismatch",
    ],
    ["no chain", () => ({ privateKey: ca.text("rsa.key") }), "cert_not_found"],
    ["a wrong password", () => ({ pkcs12: ca.pfx("rsa"), password: "wrong" }), "p12_password_incorrect"],
    ["two kinds of key", () => ({ ...pem(), pkcs12: ca.pfx("rsa") }), "invalid_argument"],
    ["a misspelt password", () => ({ pkcs12: ca.pfx("rsa"), passphrase: "sample" }), "invalid_argument"],
    ["a certificate for a key", () => ({ ...pem(), privateKey: ca.text("rsa.pem") }), "private_key_invalid"],
    [
      "two keys",
      () => ({ ...pem(), privateKey: ca.text("rsa.key") + ca.text("other.key") }),
      "private_key_invalid",
    ],
    ["nothing", () => undefined, "invalid_argument"],
  ])("refuses %s", async (_, key, code) => expect(await outcome(entry.openWithKey(key()))).toBe(code));

  test("verifies its own key's signatures and nobody else's, and shows no secret", async () => {
    const [own, other] = [
      await entry.openWithKey({ pkcs12: ca.pfx("rsa"), password: "sample" }),
      await entry.openWithKey({ pkcs12: ca.pfx("other"), password: "sample" }),
    ];
    expect((await own.pdf.verify(await own.pdf.sign(PDF))).subject).toBe("rsa");
    expect(await outcome(own.pdf.verify(await other.pdf.sign(PDF)))).toBe("unknown_signer");
    expect(await outcome(own.xml.sign(XML, { alg: "RS1" }))).toBe("disallowed_alg");
    expect(inspect(own, { depth: 9, getters: true })).not.toMatch(/sample|PRIVATE KEY/);
  });

  test.skipIf(!hasCorpus).each(manifest("pkcs12/"))(
    "signs with $file",
    async ({ file, expect: { password, key } }) => {
      const signing = entry
        .openWithKey({ pkcs12: corpusBytes(file), password }, { fetchIssuers: false })
        .then((sw) => sw.cms.sign(XML, { packaging: "attached" }));
      const code = await outcome(signing);
      if (key === "rsa1024") return expect(code).toBe("disallowed_alg");
      if (code !== "accepted") return expect(code).toBe("certificate_expired");
      writeFileSync(ca.path("corpus.p7m"), await signing);
      if (key !== "ed25519")
        expect(ca.openssl("cms -verify -noverify -inform DER -in corpus.p7m").stdout).toBe(String(XML));
    },
  );
});

test("a KeyObject signs, and a memory slot in a config stores nothing", async () => {
  expect(
    await algOf(
      node,
      { privateKey: createPrivateKey(ca.text("p256.key")), chain: ca.read("p256.pem") },
      "p256",
    ),
  ).toBe("ES256");
  ca.pfx("rsa");
  const before = readdirSync(ca.path(""));
  const sw = await node.open({
    slots: { file: { type: "memory", pkcs12: ca.path("rsa.pfx"), pin: () => "sample" } },
  });
  const { alg } = JSON.parse(Buffer.from((await sw.jws.sign(XML)).split(".")[0], "base64url"));
  expect([alg, readdirSync(ca.path(""))]).toEqual(["PS256", before]);
  expect(await outcome(sw.keys.generate("file/new", { type: "P-256" }))).toBe("invalid_argument");
  await sw.close();
});

describe("a signature from elsewhere", () => {
  const [rsa, other] = ["rsa", "other"].map((name) => heldKey(ca.path(`${name}.key`)));
  const pss = (saltLength) => ({
    key: ca.text("rsa.key"),
    padding: constants.RSA_PKCS1_PSS_PADDING,
    saltLength,
  });
  const MISTAKES = [
    ["padding", "PKCS#1 v1.5 padding", ({ digest }) => rsa.signDigest(digest, "sha256")],
    ["salt_length", "222 bytes", ({ digest }) => rsa.signDigest(digest, "sha256", "max")],
    ["hashed_twice", "hashed twice", ({ digest }) => sign("sha256", digest, pss(32))],
    ["text", "base64", ({ digest }) => Buffer.from(rsa.signDigest(digest, "sha256", 32).toString("base64"))],
    ["other_key", "another key", ({ digest }) => other.signDigest(digest, "sha256", 32)],
  ];
  const remote = (entry, callback, more) =>
    entry.openWithKey({ chain: ca.chainOf("rsa"), algs: ["PS256"], sign: callback, ...more });

  describe.each(ENTRIES)("on %s", (_, entry) => {
    test.each(MISTAKES)("a callback's mistake is named: %s", async (reason, words, callback) => {
      await expect((await remote(entry, callback)).pdf.sign(PDF)).rejects.toMatchObject({
        code: "remote_signature_invalid",
        details: { reason },
        message: expect.stringContaining(words),
      });
    });
  });

  test.each(MISTAKES)("so is one in assemble: %s", async (reason, words, callback) => {
    const sw = await node.open({});
    const prepared = await sw.pdf.prepare(PDF, { chain: ca.chainOf("rsa"), alg: "PS256" });
    await expect(sw.pdf.assemble(PDF, prepared.state, callback(prepared))).rejects.toMatchObject({
      details: { reason },
      message: expect.stringContaining(words),
    });
  });

  test("a callback cannot have another digest accepted by changing the one that it was given", async () => {
    const swapping = ({ digest }) => {
      digest.set(createHash("sha256").update("other").digest());
      return rsa.signDigest(digest, "sha256", 32);
    };
    expect(await outcome((await remote(node, swapping)).pdf.sign(PDF))).toBe("remote_signature_invalid");
  });

  test("calls are bounded, and a callback's own error text stays out of ours", async () => {
    const load = { now: 0, most: 0 };
    const sw = await remote(
      node,
      async ({ message }) => {
        load.most = Math.max(load.most, ++load.now);
        await new Promise((wake) => setTimeout(wake, 20));
        load.now--;
        return sign("sha256", message, pss(32));
      },
      { concurrency: 3 },
    );
    const signed = await Promise.all(Array.from({ length: 9 }, () => sw.pdf.sign(PDF)));
    expect([load.most, judges.validInPoppler(signed[8])]).toEqual([3, 1]);
    const failing = await remote(node, () => Promise.reject(new Error("token=hunter2")));
    await expect(failing.pdf.sign(PDF)).rejects.toMatchObject({
      code: "remote_failed",
      message: expect.not.stringContaining("hunter2"),
    });
  });
});

test("prepare, assemble and extend leave audit entries", async () => {
  const sw = await node.open({ tsa: ca.tsa, audit: { database: ca.path("audit.db") } });
  const prepared = await sw.pdf.prepare(PDF, { chain: ca.chainOf("rsa"), alg: "PS256" });
  const signed = await sw.pdf.assemble(
    PDF,
    prepared.state,
    heldKey(ca.path("rsa.key")).signDigest(prepared.digest, "sha256", 32),
  );
  await sw.pdf.extend(signed, { baseline: "t" });
  expect(await outcome(sw.xml.extend(XML, { baseline: "t", actor: "archive" }))).toBe("no_signature_element");
  const entries = [];
  for await (const { payload } of sw.audit.export()) entries.push(payload);
  expect(entries).toMatchObject([
    { event: "sealwright.prepare", outcome: "ok", alg: "PS256" },
    { event: "sealwright.sign", outcome: "ok" },
    { event: "sealwright.extend", outcome: "ok", baseline: "t" },
    { event: "sealwright.extend", outcome: "no_signature_element", actor: "archive" },
  ]);
  await sw.close();
});

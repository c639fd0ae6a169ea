import { readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { KMSClient } from "@aws-sdk/client-kms";
import { ml_dsa44 } from "@noble/post-quantum/ml-dsa.js";
import { afterAll, describe, expect, test } from "vitest";
import * as portable from "../../src/index.ts";
import * as node from "../../src/node.ts";
import { CLI, devSetup } from "../support/cli.ts";
import { corpusBytes, hasCorpus, manifest } from "../support/corpus.ts";
import { onePagePdf } from "../support/documents.ts";
import { awsKms } from "../support/key-services/aws.ts";
import { must, outcome, scratch } from "../support/tools.ts";

const SETS = ["ML-DSA-44", "ML-DSA-65", "ML-DSA-87"];
const NODE_24 = resolve(".cache/node24/bin/node");
const DATA = Buffer.from("Pay 100");
const ENTRIES = Object.entries({ node, portable });

const dev = await devSetup(scratch()("dev"), "software");
await dev.servePki();
const sealwright = (line) => must(process.execPath, [CLI, ...line.split(" ")], { cwd: dev.folder });
for (const set of SETS) {
  sealwright(`keys generate --label ${set} --type ${set}`);
  sealwright(`keys csr --label ${set} --subject CN=${set} -o ${set}.csr`);
  sealwright(`dev-pki issue ${set}.csr -o ${set}.pem`);
  sealwright(`keys import-cert --label ${set} --in ${set}.pem`);
}
const pins = SETS.map((set) => ({ certificate: dev.path(`${set}.pem`), subject: set }));
const configPath = dev.variant((config) =>
  Object.assign(config, { allowedAlgs: ["PS256", ...SETS], trustPolicy: { type: "pinned", pins } }),
);
const sw = await node.open(configPath);
afterAll(() => sw.close());
const onNode24 = (code) => must(NODE_24, ["--no-warnings", "--input-type=module", "-e", code]).stdout;

test("BouncyCastle verifies our CMS and PDF signatures, and not over other bytes", async () => {
  const pairs = [];
  for (const set of SETS) {
    const signer = `dev/${set}`;
    const cms = await sw.cms.sign(DATA, { signer, baseline: "lt" });
    const pdf = Buffer.from(await sw.pdf.sign(onePagePdf(), { signer, baseline: "t" }));
    const [, start, end] = /\/ByteRange\s*\[0 (\d+) (\d+)/.exec(pdf.toString("latin1")).map(Number);
    const contents = Buffer.from(pdf.toString("latin1", start + 1, end - 1), "hex");
    pairs.push(
      cms,
      DATA,
      contents,
      Buffer.concat([pdf.subarray(0, start), pdf.subarray(end)]),
      cms,
      "Pay 900",
    );
    expect((await sw.cms.verify(cms, { payload: DATA })).signatures).toMatchObject([
      { alg: set, baseline: "lt", weak: false },
    ]);
    expect((await sw.pdf.verify(await sw.pdf.sign(onePagePdf(), { signer }))).subject).toBe(set);
  }
  for (const [i, bytes] of pairs.entries()) writeFileSync(dev.path(`pair-${i}`), bytes);
  const judge = [
    "-XX:TieredStopAtLevel=1",
    "-cp",
    resolve(".cache/dss.jar"),
    resolve("test/support/java/CmsJudge.java"),
  ];
  expect(must("java", [...judge, ...pairs.map((_, i) => dev.path(`pair-${i}`))]).stdout).toBe(
    "true\ntrue\nfalse\n".repeat(3),
  );
});

test.each(SETS)("%s: jose on Node 24 verifies our JWS, and we that runtime's own signatures", async (set) => {
  const jws = await sw.jws.sign(DATA, { signer: `dev/${set}`, packaging: "attached" });
  const printed = onNode24(`
    import { X509Certificate } from "node:crypto"; import { readFileSync } from "node:fs";
    import { compactVerify } from "jose"; import { open } from "sealwright/node";
    const { publicKey } = new X509Certificate(readFileSync("${dev.path(`${set}.pem`)}"));
    const sw = await open("${configPath}");
    console.log((await compactVerify("${jws}", publicKey)).protectedHeader.alg, (await sw.jws.verify("${jws}")).subject);
    console.log(await sw.jws.sign("a", { signer: "dev/${set}" }));
    await sw.close();`);
  const [names, native] = printed.split("\n");
  expect(names).toBe(`${set} ${set}`);
  expect([await outcome(sw.jws.verify(native, "a")), await outcome(sw.jws.verify(native, "b"))]).toEqual([
    "accepted",
    "signature_invalid",
  ]);
});

test("it is allowed only by name, as its own set, and not in XML or over a digest", async () => {
  const signer = "dev/ML-DSA-44";
  writeFileSync(dev.path("signed.p7m"), await sw.cms.sign(DATA, { signer, packaging: "attached" }));
  const verify = (...more) =>
    dev.sw(["verify", dev.path("signed.p7m"), "--pin-cert", dev.path("ML-DSA-44.pem"), ...more], {
      cwd: "/",
    });
  expect(verify().stderr).toMatch(/add ML-DSA-44.*disallowed_alg/);
  expect([verify("--allow-alg", "ML-DSA-65").status, verify("--allow-alg", "ml-dsa-44").status]).toEqual([
    1, 0,
  ]);
  expect(dev.sw(["sign", "ca.pem", "--signer", signer]).stderr).toContain("Add ML-DSA-44");
  expect(await outcome(sw.jws.sign(DATA, { signer, alg: "ML-DSA-65" }))).toBe("incompatible_alg");
  expect(await outcome(sw.xml.sign("<a/>", { signer }))).toBe("unsupported_signature_method");
  expect(await outcome(sw.signBytes(new Uint8Array(64), { signer, precomputedDigest: true }))).toBe(
    "invalid_digest",
  );
  const [header, , value] = (await sw.jws.sign(DATA, { signer })).split(".");
  const relabelled = Buffer.from(
    Buffer.from(header, "base64url").toString().replace("ML-DSA-44", "ML-DSA-87"),
  ).toString("base64url");
  expect(await outcome(sw.jws.verify(`${relabelled}..${value}`, DATA))).toBe("incompatible_alg");
});

const { secretKey, publicKey } = ml_dsa44.keygen(Uint8Array.from({ length: 32 }, (_, i) => i));
const spki = Buffer.concat([Buffer.from("30820532300b06096086480165030403110382052100", "hex"), publicKey]);
const aws = await awsKms(
  {
    pq: {
      kind: "ML-DSA",
      der: spki,
      signRepresentative: (mu) => ml_dsa44.internal.sign(mu, secretKey, { externalMu: true }),
    },
  },
  {},
);

test("a key in AWS KMS signs a message of any length", async () => {
  const credentials = { accessKeyId: "AKIDEXAMPLE", secretAccessKey: "made-up" };
  const client = new KMSClient({
    endpoint: aws.url,
    region: "eu-west-1",
    credentials,
    defaultsMode: "standard",
  });
  const slots = {
    kms: { type: "remote", provider: { type: "aws-kms", client }, keys: { signing: { label: "pq" } } },
  };
  const [remote, long] = [await node.open({ allowedAlgs: SETS, slots }), new Uint8Array(100_000)];
  expect(ml_dsa44.verify(await remote.signBytes(long), long, publicKey)).toBe(true);
  await remote.close();
});

describe.skipIf(!hasCorpus).each(ENTRIES)("the RFCs' samples, on the %s entry", (_, entry) => {
  const sample = (name) => corpusBytes(`ml-dsa/${name}`);
  const at = new Date("2030-01-01");

  test.each(SETS)("%s: the certificate, the CMS and the JWS verify", async (set) => {
    const certificate = sample(`dilithium-${set}.crt`);
    const [{ der, signature }] = entry.loadCertificates(certificate);
    const reader = await entry.open({
      allowedAlgs: [set],
      trustPolicy: { type: "pinned", pins: [{ certificate, subject: "rfc" }] },
    });
    const cms = sample(`cms-mldsa${set.slice(-2)}-signed-attrs.pem`);
    expect((await reader.inspect(cms)).signatures).toMatchObject([{ intact: true, alg: set }]);
    await reader.verifyBytes(signature.signedBytes, signature.value, der, { alg: set });

    const { jws, jwk } = JSON.parse(Buffer.from(sample(`draft-${set.replaceAll("-", "_")}.jose.json`)));
    const [key, [header, payload, value]] = [Buffer.from(jwk.pub, "base64url"), jws.split(".")];
    const itsSpki = Buffer.concat([entry.loadCertificates(der)[0].publicKey.spki.subarray(0, 22), key]);
    const check = (text) =>
      outcome(reader.verifyBytes(text, Buffer.from(value, "base64url"), itsSpki, { alg: set }));
    expect([await check(`${header}.${payload}`), await check(header)]).toEqual([
      "accepted",
      "signature_invalid",
    ]);
  });

  test.each(manifest("ml-dsa/").filter(({ expect: { form } }) => form))(
    "the $expect.form form of a key signs, once allowed",
    async ({ file }) => {
      const key = { privateKey: corpusBytes(file), chain: sample("dilithium-ML-DSA-44.crt") };
      await expect(entry.openWithKey(key)).rejects.toThrow("add ML-DSA-44 to allowedAlgs");
      const signer = await entry.openWithKey(key, { allowedAlgs: ["ML-DSA-44"], fetchIssuers: false });
      expect(ml_dsa44.verify(await signer.signBytes(DATA), DATA, publicKey)).toBe(true);
    },
  );

  test("a key whose seed is another's is refused", async () => {
    const der = Buffer.from(
      Buffer.from(sample("dilithium-ML-DSA-44-both.priv"))
        .toString()
        .replace(/-----.*/g, ""),
      "base64",
    );
    der[der.indexOf(Buffer.from([1, 2, 3, 4, 5]))] ^= 1;
    const key = { privateKey: der, chain: sample("dilithium-ML-DSA-44.crt") };
    expect(await outcome(entry.openWithKey(key, { allowedAlgs: SETS }))).toBe("private_key_invalid");
  });

  test("a path through an ML-DSA issuer holds, and not once a byte is changed", async () => {
    const x509 = await import("@peculiar/asn1-x509");
    const { AsnConvert } = await import("@peculiar/asn1-schema");
    const [root] = entry.loadCertificates(sample("dilithium-ML-DSA-44.crt"));
    const leaf = AsnConvert.parse(
      entry.loadCertificates(readFileSync(dev.path("ML-DSA-65.pem")))[0].der,
      x509.Certificate,
    );
    const issuer = AsnConvert.parse(root.der, x509.Certificate);
    Object.assign(leaf.tbsCertificate, {
      issuer: issuer.tbsCertificate.subject,
      signature: issuer.signatureAlgorithm,
      validity: issuer.tbsCertificate.validity,
      extensions: undefined,
    });
    const body = new Uint8Array(AsnConvert.serialize(leaf.tbsCertificate));
    const signed = new x509.Certificate({
      tbsCertificate: leaf.tbsCertificate,
      signatureAlgorithm: issuer.signatureAlgorithm,
      signatureValue: ml_dsa44.sign(body, secretKey).slice().buffer,
    });
    const der = new Uint8Array(AsnConvert.serialize(signed));
    expect(await entry.validatePath({ leaf: der, anchors: [root.der], at })).toHaveLength(2);
    expect(
      await outcome(entry.validatePath({ leaf: der.with(-500, der.at(-500) ^ 1), anchors: [root.der], at })),
    ).toBe("chain_invalid");
  });
});

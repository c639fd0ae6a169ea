import { appendFileSync, existsSync, writeFileSync } from "node:fs";
import { Readable } from "node:stream";
import { afterEach, describe, expect, it, vi } from "vitest";
import { canonicalize, loadPkcs12, open } from "../../src/node.ts";
import { allowAll, createTestSigner } from "../../src/testing.ts";
import { testInstance } from "../support/keys.ts";
import { buildPdf } from "../support/pdf.ts";
import { must, scratch } from "../support/tools.ts";

const path = scratch();
const { sw, reopen, pki, config, tokens } = await testInstance();
const codeOf = (work) =>
  work.then(
    () => "ok",
    ({ code }) => code,
  );
afterEach(() => void vi.unstubAllEnvs());

async function warningsOf(work) {
  const heard = [];
  await work({ onWarning: (message) => heard.push(message) });
  return heard;
}

describe.each([
  ["a Blob", (bytes) => new Blob([bytes])],
  ["a File", (bytes) => new File([bytes], "a")],
  ["a ReadableStream", (bytes) => new Blob([bytes]).stream()],
  ["a Node stream", (bytes) => Readable.from([Buffer.from(bytes)])],
])("%s", (_, as) => {
  it("is a document, a payload and raw input", async () => {
    const signature = await sw.cms.sign(as("data"));
    await sw.cms.verify(signature, { payload: "data" });
    await sw.cms.verify(as(signature), { payload: as("data") });
    expect(await codeOf(sw.cms.verify(signature, { payload: as("date") }))).toBe("message_digest_mismatch");
    const pdf = await sw.pdf.extend(as(await sw.pdf.sign(as(buildPdf()))), { baseline: "t" });
    expect(await sw.inspect(as(pdf))).toMatchObject({ format: "pades", verdict: "intact" });
    expect(await sw.digest(as("data"))).toEqual(await sw.digest("data"));
  });
});

it("bytes that were decoded as text are never signed", async () => {
  const decoded = (bytes, encoding) =>
    Readable.from([Buffer.from(bytes)], { objectMode: false }).setEncoding(encoding);
  for (const encoding of ["utf8", "latin1"]) {
    expect(await codeOf(sw.cms.sign(decoded([0x61, 0xff], encoding)))).toBe("invalid_argument");
    expect(await codeOf(sw.pdf.sign(Buffer.from(buildPdf()).toString(encoding)))).toBe("invalid_argument");
  }
  expect(await sw.digest(decoded("Ñandú", "utf8"))).toEqual(await sw.digest("Ñandú"));
});

it("a payload that nothing would check is refused", async () => {
  const [pdf, cms] = [await sw.pdf.sign(buildPdf()), await sw.cms.sign("a", { packaging: "attached" })];
  expect(await codeOf(sw.pdf.verify(pdf, { payload: "other" }))).toBe("invalid_argument");
  expect(await codeOf(sw.inspect(pdf, { payload: "other" }))).toBe("invalid_argument");
  expect(await codeOf(sw.cms.verify(cms, { payloads: { a: "other" } }))).toBe("invalid_argument");
  expect(await codeOf(sw.pdf.verify(pdf, { payload: null }))).toBe("ok");
});

it("functions without an instance check their options", async () => {
  const xml = Buffer.from("<a/>");
  expect(() => canonicalize(xml, { method: "c14n", coments: true })).toThrow("Write `comments`");
  await expect(loadPkcs12(xml, { passphrase: "a" })).rejects.toThrow("Write `password`");
  await expect(createTestSigner({ key: {} })).rejects.toThrow("Write `keys`");
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  for (const _ of [1, 2]) canonicalize(xml, { method: "c14n", tenant: 1 });
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/`tenant` is not an option of canonicalize/)]]);
  warn.mockRestore();
});

it("a stream that is used up, fails or is too large is never signed", async () => {
  for (const stream of [new Blob(["a"]).stream(), Readable.from(["a"])]) {
    await sw.cms.sign(stream);
    expect(await codeOf(sw.cms.sign(stream))).toBe("input_unreadable");
  }
  const failing = new ReadableStream({ pull: (controller) => controller.error(new Error("gone")) });
  expect(await codeOf(sw.cms.sign(failing))).toBe("input_unreadable");
  const small = await reopen({ limits: { bufferedBytes: 3 } });
  expect(await codeOf(small.cms.sign(new Blob(["data"])))).toBe("limit_exceeded");
});

describe("XML that is given as text", () => {
  const xml = (encoding, text) => `<?xml version="1.0" encoding="${encoding}"?><a>${text}</a>`;

  it.each([
    ["ISO-8859-1", "Ñandú"],
    ["windows-1252", "5 €"],
    ["ISO-8859-2", "Łódź"],
    ["utf-16", "Ñandú 😀"],
    ["UTF-8", "Ñandú 😀"],
  ])("is encoded as %s, as xmllint reads it", async (encoding, text) => {
    writeFileSync(path("a.xml"), await sw.xml.sign(xml(encoding, text)));
    expect(must("xmllint", ["--xpath", "string(/a/text())", path("a.xml")]).stdout.trim()).toBe(text);
    await sw.verifyFile(path("a.xml"));
  });

  it("verifies as text too", async () => {
    const signed = Buffer.from(await sw.xml.sign(xml("ISO-8859-1", "Ñandú"))).toString("latin1");
    expect(Buffer.from((await sw.xml.verify(signed)).content).toString()).toBe("<a>Ñandú</a>");
    expect((await sw.inspect(signed)).verdict).toBe("intact");
  });

  it.each([
    ["ISO-8859-1", "5 €"],
    ["US-ASCII", "é"],
    ["Shift_JIS", "日本"],
    ["UTF-8", "\ud800"],
  ])("is refused when %s cannot hold it", async (encoding, text) => {
    expect(await codeOf(sw.xml.sign(xml(encoding, text)))).toBe("xml_encoding");
  });

  it("warns when it has become UTF-8 bytes on the way", async () => {
    const blob = new Blob([xml("ISO-8859-1", "Ñandú")]);
    expect(await warningsOf((options) => sw.xml.sign(blob, options))).toEqual([
      expect.stringMatching(/garbled/),
    ]);
  });
});

it("warns once of what is empty, repaired or without effect, and otherwise not at all", async () => {
  const damaged = Buffer.from(
    Buffer.from(buildPdf())
      .toString("latin1")
      .replace(/startxref\s+\d+/, "startxref\n1"),
    "latin1",
  );
  const policy = { id: "1.2.3", hash: "sha256", digest: new Uint8Array(32) };
  for (const [work, expected] of [
    [(options) => sw.cms.sign("", options), [/empty/]],
    [(options) => sw.signBytes("", options), [/empty/]],
    [(options) => sw.pdf.sign(damaged, { ...options, baseline: "t" }), [/repaired/]],
    [(options) => sw.inspect(damaged, options), [/repaired/]],
    [(options) => sw.jws.sign("a", { ...options, policy }), [/`policy`/]],
    [(options) => sw.cms.sign("a", { ...options, payload: "b" }), [/`payload`/]],
    [(options) => sw.pdf.sign(buildPdf(), { ...options, baseline: "lta" }), []],
  ])
    expect(await warningsOf(work)).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
  const warn = vi.fn();
  await (await reopen({}, { warn })).pdf.sign(damaged);
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/repaired/)]]);
});

it("a file that grows while it is signed gives no output", async () => {
  writeFileSync(path("log"), "one");
  const now = () => {
    appendFileSync(path("log"), "more");
    return new Date();
  };
  const slow = await reopen({}, { clock: { now } });
  expect(await codeOf(slow.signFile(path("log"), path("log.p7s")))).toBe("input_unreadable");
  expect(existsSync(path("log.p7s"))).toBe(false);
});

it("an image on disk warns once of a stray option, and not of its own", async () => {
  const descriptor = {
    mediaType: "application/vnd.oci.empty.v1+json",
    digest: `sha256:${"0".repeat(64)}`,
    size: 2,
  };
  const manifest = {
    schemaVersion: 2,
    mediaType: "application/vnd.oci.image.manifest.v1+json",
    config: descriptor,
    layers: [],
  };
  writeFileSync(path("m.json"), JSON.stringify(manifest));
  const heard = await warningsOf(async (options) => {
    await sw.signFile(path("m.json"), path("m.json.referrer.json"), { ...options, format: "oci" });
    await sw.verifyFile(path("m.json"), options);
    await sw.inspectFile(path("m.json"), { ...options, require: "intact" });
    await sw.verifyFile(path("m.json"), { ...options, tag: "v1" });
  });
  expect(heard).toEqual([expect.stringMatching(/`tag` does not apply/)]);
  expect(await codeOf(sw.inspectFile(path("m.json"), { require: "trusted" }))).toBe("verdict_too_low");
});

it("under NODE_ENV=production, a CA policy needs a revocation source and the test signer warns", async () => {
  const trustPolicy = {
    type: "ca",
    caBundle: pki.ca,
    development: true,
    allow: [{ dnMatch: "CN=*,O=A", subject: "a" }],
  };
  await reopen({ trustPolicy });
  vi.stubEnv("NODE_ENV", "production");
  await expect(reopen({ trustPolicy })).rejects.toMatchObject({
    code: "invalid_config",
    path: ["trustPolicy", "revocation"],
  });
  await reopen({ trustPolicy: { ...trustPolicy, revocation: ["crl"] } });
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  await createTestSigner({ pki, keys: {} });
  expect(warn).toHaveBeenCalledWith(expect.stringMatching(/createTestSigner/));
  warn.mockRestore();
});

it("an incomplete token is a SealwrightError", async () => {
  for (const test of [{}, null, { info: tokens.test.info }])
    await expect(open(config, { tokens: { test } })).rejects.toMatchObject({
      name: "SealwrightError",
      code: "invalid_argument",
    });
});

it("no message advises a weak algorithm or a flag", async () => {
  const narrow = await reopen({ allowedAlgs: ["PS256"] });
  const messageOf = (work) => work.catch(({ message }) => message);
  expect(await messageOf(narrow.cms.sign("a", { alg: "RS256" }))).toMatch(/add RS256 to allowedAlgs\.$/);
  const [key, cert] = [path("key.pem"), path("cert.pem")];
  must("openssl", [
    "req",
    "-x509",
    "-newkey",
    "rsa:2048",
    "-nodes",
    "-subj",
    "/CN=A",
    "-keyout",
    key,
    "-out",
    cert,
  ]);
  const weak = must(
    "openssl",
    ["cms", "-sign", "-md", "sha1", "-signer", cert, "-inkey", key, "-outform", "PEM"],
    { input: "a" },
  ).stdout;
  const trustPolicy = allowAll();
  for (const work of [
    narrow.cms.sign("a", { alg: "RS1" }),
    narrow.cms.verify(weak, { payload: "a", trustPolicy }),
  ].map(messageOf))
    expect(await work).toMatch(/^RS1 (?!.*(add |--))/);
  expect(await messageOf(sw.cms.verify(await sw.cms.sign("a")))).toMatch(/as `payload`\.$/);
});

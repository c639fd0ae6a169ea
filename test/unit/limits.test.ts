import { truncateSync, writeFileSync } from "node:fs";
import { deflateSync } from "node:zlib";
import { build } from "esbuild";
import { describe, expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../src/domain/basics/limits.ts";
import { buildPdf, catalog, joined, stream, textOf } from "../support/pdf.ts";
import { runAsync, scratch } from "../support/tools.ts";
import { rawZip } from "../support/zip.ts";

const MIB = 1 << 20;
const path = scratch();
const source = (name) => JSON.stringify(new URL(`../../${name}`, import.meta.url).href);

/** Makes one call on each input, under that input's limits, and prints how each ended. */
const CHILD = `
import { readFileSync } from "node:fs";
import { open, openFile } from ${source("dist/node.js")};
import { allowAll, createTestSigner, startTestPki } from ${source("dist/testing.js")};

const [call, runs] = JSON.parse(process.argv[1]);
const pki = /^(sign|chain|crl)/.test(call) && (await startTestPki());
const { config, tokens, certificates } = pki
  ? await createTestSigner({ pki, keys: { signing: "Ed25519" } })
  : { config: { trustPolicy: allowAll() } };
if (pki) await pki.close();
const number = (file) => Number(readFileSync(file, "utf8"));
const nested = (depth) => Array.from({ length: depth }).reduce((inner) => [inner], 1);
const calls = {
  signPdf: (sw, file) => sw.pdf.sign(openFile(file)),
  signXml: (sw, file) => sw.xml.sign(openFile(file)),
  signJws: (sw, file) => sw.jws.sign(openFile(file)),
  pdf: (sw, file) => sw.pdf.verify(openFile(file)),
  xml: (sw, file) => sw.xml.verify(openFile(file)),
  cms: (sw, file) => sw.cms.verify(openFile(file), { payload: "a" }),
  jws: (sw, file) => sw.jws.verify(readFileSync(file), "a"),
  jades: (sw, file) => sw.jades.verify(readFileSync(file)),
  asic: (sw, file) => sw.asic.verify(openFile(file)),
  audit: (sw, file) => sw.audit.append({ term: nested(number(file)) }),
  async chain(sw, file) {
    const x5c = Array(number(file)).fill(Buffer.from(certificates.signing.der).toString("base64"));
    await sw.jws.verify(Buffer.from(JSON.stringify({ alg: "EdDSA", x5c })).toString("base64url") + ".YQ.AAAA");
  },
  async crl(sw, file) {
    const jws = await sw.jws.sign("a");
    const allow = [{ subject: "test", spkiSha256: certificates.signing.spkiSha256 }];
    const crlFetcher = async () => [readFileSync(file)];
    const trustPolicy = { type: "ca", caBundle: pki.ca, development: true, allow, revocation: ["crl"], crlFetcher };
    await (await open({ allowedAlgs: config.allowedAlgs, limits: sw.config.limits, trustPolicy })).jws.verify(jws, "a");
  },
};
const endings = [];
for (const { file, limits } of runs) {
  const audit = call === "audit" ? { database: file + ".db" } : undefined;
  const sw = await open({ ...config, audit, limits }, { tokens });
  endings.push(await calls[call](sw, file).then(() => ({ code: "accepted" }), ({ code, details, message }) => ({ code, details, message })));
  await sw.close();
}
console.log(JSON.stringify(endings));`;

const jades = (etsiU) => JSON.stringify({ header: { alg: "none", etsiU }, signature: "" });
const repeated = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const within = (depth, start, end) => start.repeat(depth) + end.repeat(depth);
const compact = (header) => `${Buffer.from(header).toString("base64url")}.YQ.AAAA`;
const hex = (text) => Buffer.from(text, "hex");
/** A file of this size that takes no room on the disk. */
const sparse = (start) => (size) => ({ start, size });

/** A PDF whose cross-reference stream inflates to this size. */
function pdfBomb(size) {
  const data = textOf(deflateSync(Buffer.alloc(size), { level: 1 }));
  const xref = stream(data, "/Type/XRef/W[1 2 1]/Size 6/Root 1 0 R/Filter/FlateDecode");
  const base = buildPdf();
  return joined(base, `6 0 obj\n${xref}\nendobj\nstartxref\n${base.length}\n%%EOF\n`);
}

const pdfSignatures = (count) =>
  buildPdf({
    1: catalog(
      `/AcroForm<</Fields[${repeated(count, (n) => `<</FT/Sig/T(s${n})/V<</Contents<00>/ByteRange[0 1 2 3]/SubFilter/ETSI.CAdES.detached>>>>`).join("")}]>>`,
    ),
  });

const container = (entries) =>
  rawZip([{ name: "mimetype", content: "application/vnd.etsi.asic-e+zip" }, ...entries]);

/** It only claims the size, since nothing may be inflated before the limit is met. */
const zipBomb = (size, name = "a", padding = 0) =>
  container([
    { name, content: "", method: 8, size, stored: Buffer.concat([hex("0300"), Buffer.alloc(padding)]) },
  ]);

/** Each entity holds ten of the one before. */
const entityBomb = (levels) =>
  `<!DOCTYPE a [<!ENTITY e0 "${"a".repeat(1000)}">${repeated(levels, (n) => `<!ENTITY e${n + 1} "${`&e${n};`.repeat(10)}">`).join("")}]><a>&e${levels};</a>`;

/** A SignedData of indefinite lengths, around the content of its set of signers. */
const signedData = (signers) =>
  hex(
    `308006092a864886f70d010702a08030800201013100300b06092a864886f70d0107013180${signers}${"00".repeat(8)}`,
  );

/**
 * `far` is a size far past the default. `near` is one just past it, or past `lowered` where the default is too
 * costly to go through; once the limit is raised, that input ends in `raised`.
 */
// biome-ignore format: a table
const CASES = [
  { what: "nested XML", limit: "nestingDepth", call: "signXml", make: (n) => within(n, "<a>", "</a>"), far: 1e6, near: 513, raised: "accepted" },
  { what: "nested PDF arrays", limit: "nestingDepth", call: "signPdf", make: (n) => buildPdf({ 1: catalog(`/Deep${within(n, "[", "]")}`) }), far: 1e6, near: 514, raised: "accepted" },
  { what: "nested JSON", limit: "nestingDepth", call: "jws", make: (n) => compact(`{"a":${within(n, "[", "]")}}`), far: 1e5, near: 512, raised: "missing_required_header" },
  { what: "values in JSON", limit: "jsonValues", call: "jws", make: (n) => `{"signature":"","more":[${"{},".repeat(n / 2)}"a,[{"]}`, far: 1e7, near: 1000, lowered: 1000, raised: "missing_required_header" },
  { what: "a nested audit term", limit: "nestingDepth", call: "audit", make: String, far: 1e5, near: 513, raised: "accepted" },
  { what: "nested ASN.1", limit: "asn1Depth", call: "cms", make: (n) => signedData(within(n, "3080", "0000")), far: 1e6, near: 65, raised: "cms_codec" },
  { what: "a PDF decompression bomb", limit: "pdfStreamBytes", call: "pdf", make: pdfBomb, far: 300 * MIB, near: MIB + 1, lowered: MIB, raised: "no_signature" },
  { what: "large XML", limit: "xmlBytes", call: "xml", make: sparse("<a>text"), far: 4096 * MIB, near: MIB + 1, lowered: MIB, raised: "malformed_xml" },
  { what: "an XML entity bomb", limit: "xmlBytes", call: "signXml", make: entityBomb, far: 12, near: 3, lowered: MIB, to: 512 * MIB, raised: "accepted" },
  { what: "a large CRL", limit: "crlBytes", call: "crl", make: sparse("0"), far: 128 * MIB + 1, near: MIB + 1, lowered: MIB, raised: "crl_unavailable" },
  { what: "a large JWS header", limit: "jwsHeaderBytes", call: "jws", make: (n) => compact(`{"a":"${"a".repeat(n)}"}`), far: 8 * MIB, near: 256 * 1024, raised: "missing_required_header" },
  { what: "signatures in a PDF", limit: "signatures", call: "pdf", make: pdfSignatures, far: 10_000, near: 257, raised: "malformed_signature_contents" },
  { what: "signatures in XML", limit: "signatures", call: "xml", make: (n) => `<a xmlns:s="http://www.w3.org/2000/09/xmldsig#">${"<s:Signature/>".repeat(n)}</a>`, far: 1e5, near: 257, raised: "disallowed_alg" },
  { what: "signers in a CMS", limit: "signatures", call: "cms", make: (n) => signedData("3000".repeat(n)), far: 1e5, near: 257, raised: "cms_codec" },
  { what: "signatures in a JWS", limit: "signatures", call: "jws", make: (n) => JSON.stringify({ signatures: repeated(n, () => ({ signature: "" })) }), far: 1e5, near: 257, raised: "missing_required_header" },
  { what: "nested JSON in etsiU", limit: "nestingDepth", call: "jades", make: (n) => jades([Buffer.from(`{"a":${within(n, "[", "]")}}`).toString("base64url")]), far: 1e5, near: 512, raised: "disallowed_alg" },
  { what: "counter-signatures in a JAdES", limit: "signatures", call: "jades", make: (n) => jades(repeated(n, () => ({ cSig: JSON.parse(jades([])) }))), far: 1e4, near: 256, raised: "disallowed_alg" },
  { what: "archive timestamps in a JAdES", limit: "signatures", call: "jades", make: (n) => jades([{ arcTst: { tstTokens: repeated(n, () => ({ val: "MAA=" })) } }]), far: 1e5, near: 257, raised: "cms_codec" },
  { what: "entries in a container", limit: "containerEntries", call: "asic", make: (n) => container(repeated(n, (at) => ({ name: `${at}`, content: "" }))), far: 20_000, near: 100, lowered: 100, raised: "no_signature" },
  { what: "a ZIP bomb", limit: "containerRatio", call: "asic", make: zipBomb, far: 4000 * MIB, near: 101 * MIB, to: 1e7, raised: "no_signature" },
  { what: "a bomb in a container's signature file", limit: "bufferedBytes", call: "asic", make: (n) => zipBomb(n, "META-INF/signatures.xml", n / 500), far: 600 * MIB, near: MIB + 1, lowered: MIB, raised: "ambiguous_zip" },
  { what: "signature files in a container", limit: "signatures", call: "asic", make: (n) => container(repeated(n, (at) => ({ name: `META-INF/signature${at}.p7s`, content: "" }))), far: 5000, near: 257, raised: "reference_not_found" },
  { what: "a long chain", limit: "chainLength", call: "chain", make: String, far: 100, near: 9, raised: "signature_invalid" },
  { what: "a message that must be held whole", limit: "bufferedBytes", call: "signJws", make: sparse("a"), far: 4096 * MIB, near: MIB + 1, lowered: MIB, raised: "accepted" },
];

let inputs = 0;

function written(input) {
  const file = path(`input-${++inputs}`);
  writeFileSync(file, input.start ?? input);
  if (input.size) truncateSync(file, input.size);
  return file;
}

async function inChild(script, argument) {
  const flags = ["--max-old-space-size=128", "--input-type=module"];
  const options = { timeout: 60_000, killSignal: "SIGKILL" };
  const { status, stdout, output } = await runAsync(
    process.execPath,
    [...flags, "-e", script, JSON.stringify(argument)],
    options,
  );
  expect(status, output).toBe(0);
  return JSON.parse(stdout);
}

const refusal = (limit, max) => ({
  code: "limit_exceeded",
  details: expect.objectContaining({ limit, max }),
  message: expect.stringContaining(`limits.${limit}`),
});

describe.concurrent("under a cap on the heap and on time, a limit names itself and can be raised", () => {
  test.each(CASES)("$what", async ({ limit, call, make, far, near, lowered, to, raised }) => {
    const [max, file] = [lowered ?? DEFAULT_LIMITS[limit], written(make(near))];
    const runs = [
      { file: written(make(far)) },
      { file, limits: lowered && { [limit]: lowered } },
      { file, limits: { [limit]: to ?? 2 * max } },
    ];
    expect(await inChild(CHILD, [call, runs])).toMatchObject([
      refusal(limit, DEFAULT_LIMITS[limit]),
      refusal(limit, max),
      { code: raised },
    ]);
  });

  // The web protocol has error codes of its own, so the limit is named in the message.
  test("objects in a web request", async () => {
    const entry = path("stdin.mjs");
    const contents = `export { handleRequest } from "./src/app/use-cases/web-signing/handle-request.ts";
      export { loadConfig, openNodeParts } from "./src/adapters/runtime/node/open.ts";`;
    await build({
      stdin: { contents, resolveDir: "." },
      outdir: path(),
      splitting: true,
      outExtension: { ".js": ".mjs" },
      bundle: true,
      format: "esm",
      platform: "node",
      external: ["libsql", "pg", "fontkit", "*-proxy-agent"],
    });
    const script = `
      import { handleRequest, loadConfig, openNodeParts } from ${JSON.stringify(entry)};
      const caller = { actor: "test", signal: new AbortController().signal, onFailure() {} };
      const errors = [];
      for (const [count, limits] of JSON.parse(process.argv[1])) {
        const parts = await openNodeParts(await loadConfig({ limits }), {});
        const request = { protocolVersion: "1.0", requestId: "a", appId: "a", cert: { certId: "01" }, metadata: {}, objects: Array(count).fill({}) };
        errors.push((await handleRequest({ parts }, request, caller)).errors[0].message);
      }
      console.log(JSON.stringify(errors));`;
    const refused = expect.stringMatching(/more than 10000 objects.*limit_exceeded.*limits\.webObjects/);
    expect(await inChild(script, [[1e6], [10_001], [10_001, { webObjects: 20_000 }]])).toEqual([
      refused,
      refused,
      expect.stringContaining("objects[0]"),
    ]);
  });

  test("every limit but the service's has a case", () => {
    const tested = new Set([...CASES.map(({ limit }) => limit), "webObjects", "requestBodyBytes"]);
    expect([...tested].sort()).toEqual(Object.keys(DEFAULT_LIMITS).sort());
  });
});

import { sign, X509Certificate } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { afterAll, describe, expect, it } from "vitest";
import { testInstance } from "../support/keys.ts";
import { buildPdf, content, formPdf, textOf } from "../support/pdf.ts";
import { pdfJudges } from "../support/pdf-judges.ts";
import { must, outcome, scratch } from "../support/tools.ts";

const { sw, reopen } = await testInstance({ keys: { signing: "P-256" } });
const judge = pdfJudges();
const at = scratch();
const openssl = (...args) => must("openssl", args, { cwd: at() });
const read = (name) => readFileSync(at(name), "utf8");
const cmsOf = (pdf) => Buffer.from([...textOf(pdf).matchAll(/\/Contents <(\w+)>/g)].at(-1)[1], "hex");

openssl(
  "genpkey",
  "-algorithm",
  "RSA",
  "-pkeyopt",
  "rsa_keygen_bits:4096",
  "-pkeyopt",
  "rsa_keygen_primes:4",
  "-out",
  "key.pem",
);

function issue(name, { subject = `/CN=${name}`, issuer = "", mask = "utf8only", extensions = [] } = {}) {
  writeFileSync(at("req.cnf"), `[req]\ndistinguished_name=dn\nstring_mask=${mask}\n[dn]\n`);
  const signedBy = issuer ? ["-CA", issuer, "-CAkey", "key.pem"] : [];
  const added = extensions.flatMap((extension) => ["-addext", extension]);
  openssl(
    "req",
    "-x509",
    "-config",
    "req.cnf",
    "-key",
    "key.pem",
    "-utf8",
    "-subj",
    subject,
    ...signedBy,
    ...added,
    "-out",
    name,
  );
  return read(name);
}

/** Prepares in one instance, signs outside, and assembles in another. */
async function remotely(pdf, options, assembler = sw) {
  const { message, state } = await sw.pdf.prepare(pdf, { alg: "RS256", ...options });
  return assembler.pdf.assemble(pdf, state, sign("sha256", message, read("key.pem")), {
    password: options.password,
  });
}

describe("in two phases", () => {
  const chain = issue("own");

  it("keeps the password and the text of an encrypted file out of the state", async () => {
    const pdf = judge.rewritten(formPdf(), "--encrypt", "hunter2", "owner", "256", "--");
    const options = { chain, password: "hunter2", reason: "Merger" };
    const { state } = await sw.pdf.prepare(pdf, options);
    expect(state + atob(JSON.parse(state).state.update.base64)).not.toMatch(/hunter2|Merger/);
    expect(judge.validInPoppler(await remotely(pdf, options, await reopen()), "hunter2")).toBe(1);
  });

  it("refuses another document of the same size", async () => {
    const { message, state } = await sw.pdf.prepare(buildPdf(), { chain, alg: "RS256" });
    const other = buildPdf({ 4: content("Pay 900") });
    expect(await outcome(sw.pdf.assemble(other, state, sign("sha256", message, read("key.pem"))))).toBe(
      "prepared_state_mismatch",
    );
  });
});

it.each([
  ["UTF8String", "utf8only", 0x0c],
  ["T61String", "MASK:0x4", 0x14],
  ["BMPString", "MASK:0x800", 0x1e],
])("names an issuer written as %s by its own bytes", async (name, mask, tag) => {
  const chain = issue(name, { subject: "/CN=Autoridade São João", mask });
  const signed = await remotely(buildPdf(), { chain });
  const { raw } = new X509Certificate(chain);
  const start = raw.indexOf(Buffer.from([6, 3, 0x55, 4, 3]));
  const issuer = textOf(raw.subarray(start, start + 7 + raw[start + 6]));
  expect(issuer.charCodeAt(5)).toBe(tag);
  // The certificate's issuer and subject, the signer's identifier, and signing-certificate-v2.
  expect(textOf(cmsOf(signed)).split(issuer)).toHaveLength(5);
  expect(judge.validInPoppler(signed)).toBe(1);
});

describe("room for large tokens", async () => {
  const authority = { extensions: ["basicConstraints=critical,CA:true"] };
  const chain = ["root", "upper", "lower", "leaf"]
    .map((name, i, names) => issue(name, { ...authority, issuer: names[i - 1] }))
    .reverse();
  for (const size of [8_000, 20_000]) {
    issue(`tsa${size}`, {
      issuer: "root",
      extensions: [
        "extendedKeyUsage=critical,timeStamping",
        `1.3.6.1.4.1.32473.1=ASN1:UTF8String:${"x".repeat(size)}`,
      ],
    });
  }
  writeFileSync(
    at("tsa.cnf"),
    "[tsa]\ndefault_tsa=t\n[t]\nserial=serial\nsigner_digest=sha256\ndefault_policy=1.2.3\ndigests=sha256\ness_cert_id_alg=sha256\n",
  );
  const server = createServer(async (request, response) => {
    writeFileSync(at("query"), Buffer.concat(await request.toArray()));
    openssl(
      "ts",
      "-reply",
      "-config",
      "tsa.cnf",
      "-queryfile",
      "query",
      "-signer",
      request.url.slice(1),
      "-inkey",
      "key.pem",
      "-out",
      "reply",
    );
    response.setHeader("content-type", "application/timestamp-reply").end(readFileSync(at("reply")));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  afterAll(() => server.close());
  const stampedBy = (name) =>
    reopen({ tsa: { url: `http://127.0.0.1:${server.address().port}/${name}`, anchors: read("root") } });

  it("fits four RSA-4096 certificates and a 10 KB token by default", async () => {
    const signed = await remotely(buildPdf(), { chain, baseline: "t" }, await stampedBy("tsa8000"));
    expect(readFileSync(at("reply")).length).toBeGreaterThan(10_000);
    expect((await sw.inspect(signed)).signatures).toMatchObject([{ intact: true, baseline: "t" }]);
    expect(judge.validInPoppler(signed)).toBe(1);
  });

  it("asks again when a document timestamp needs more", async () => {
    const stamper = await stampedBy("tsa20000");
    const stamped = await stamper.pdf.extend(await sw.pdf.sign(buildPdf()), { baseline: "t" });
    expect((await stamper.pdf.verify(stamped)).signatures.map(({ kind }) => kind)).toEqual([
      "signature",
      "timestamp",
    ]);
  });
});

import { readFileSync, writeFileSync } from "node:fs";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { authorityFromFile } from "../../src/adapters/in/dev-pki/state-file.ts";
import { createClient } from "../../src/client.ts";
import { oid, sequence } from "../../src/domain/encodings/der/write.ts";
import { loadCertificates } from "../../src/node.ts";
import { devSetup } from "../support/cli.ts";
import { onePagePdf } from "../support/documents.ts";
import { encodeExtension } from "../support/extensions.ts";
import { listHost } from "../support/jurisdiction-world.ts";
import { pemOf, testInstance } from "../support/keys.ts";
import { pdfJudges } from "../support/pdf-judges.ts";
import { addTenant, startService } from "../support/service.mjs";
import { must, scratch } from "../support/tools.ts";
import { service as listed, listXml, pointer } from "../support/trust-list-builder.ts";

const path = scratch();
const judges = pdfJudges();
const dev = await devSetup(path("dev"));
const [ca, plain] = ["ca.pem", "signing.pem"].map(
  (name) => loadCertificates(readFileSync(dev.path(name)))[0],
);

// The key "signing" gets a qualified certificate, from a CA that the lists approve.
const statements = sequence(sequence(oid("0.4.0.1862.1.1")), sequence(oid("0.4.0.1862.1.4")));
const qualified = await authorityFromFile(dev.path("dev-pki.json"), dev.url).issue({
  subject: "CN=Holder",
  spki: plain.publicKey.spki,
  extensions: [encodeExtension("1.3.6.1.5.5.7.1.3", statements)],
});
const publisher = await testInstance({ keys: { signing: "P-256" } });
const listSigner = publisher.certificates.signing;
const host = await listHost();
const [LOTL, BE] = ["lists.example/lotl.xml", "be.example/tl.xml"];
const lists = {
  [LOTL]: {
    territory: "EU",
    pointers: [pointer("EU", `https://${LOTL}`, [listSigner]), pointer("BE", `https://${BE}`, [listSigner])],
  },
  [BE]: { territory: "BE", services: [listed(ca), listed(ca, { type: "TSA/QTST" })] },
};
for (const [name, list] of Object.entries(lists))
  host.files.set(name, await publisher.sw.xml.sign(listXml(list), { allowCosigning: false }));

const configFor = (lotl, cache) =>
  dev.variant((config) => {
    config.slots.dev.keys.signing.chain = pemOf(qualified) + pemOf(ca);
    const eu = { lotlUrl: `https://${lotl}`, signers: pemOf(listSigner) };
    config.jurisdictions = { cache: path(cache), mirrors: host.mirrors, br: { bundle: "ca.pem" }, eu };
  });
const config = configFor(LOTL, "cache");
const token = addTenant(config, "acme", "--signer", "dev/signing", "--signer", "dev/ec");
const [service] = await Promise.all([startService(config), dev.servePki()]);
afterAll(() => service.stop());
const client = createClient({ url: service.url, token });
const DEED = "Contrato de locação";

function saved(name, content) {
  writeFileSync(path(name), content);
  return path(name);
}

const opensslAccepts = (envelope) =>
  must("openssl", [
    ...[
      "cms",
      "-verify",
      "-cades",
      "-binary",
      "-inform",
      "DER",
      "-purpose",
      "any",
      "-CAfile",
      dev.path("ca.pem"),
    ],
    ...["-in", saved("a.p7s", envelope), "-content", saved("deed", DEED)],
  ]);

const profileOf = async (envelope, options) =>
  (await client.inspect(envelope, options)).signatures[0].jurisdiction;

test("signs under ICP-Brasil's AD-RT, by an identity", async () => {
  await client.identities.add({
    name: "brasil",
    key_id: "dev/signing",
    key_source: "a3",
    jurisdiction: "br",
  });
  const signed = await client.sign("cades", DEED, { identity: "brasil", policy: "AD-RT" });
  expect(signed).toMatchObject({ mode: "development", timestamp: expect.any(String) });
  opensslAccepts(signed.envelope);
  const payload = new TextEncoder().encode(DEED);
  expect((await profileOf(signed.envelope, { jurisdiction: "br", payload })).policy).toMatchObject({
    id: "2.16.76.1.7.1.2.2.4",
    conforms: true,
  });

  const xml = await client.sign("xades", "<contrato/>", { jurisdiction: "br" });
  must("xmlsec1", [
    "--verify",
    "--trusted-pem",
    dev.path("ca.pem"),
    "--id-attr:Id",
    "SignedProperties",
    saved("a.xml", xml.envelope),
  ]);
  expect((await profileOf(xml.envelope, { jurisdiction: "br" })).policy.conforms).toBe(true);
});

test("signs a PDF at the EU's qes, and refuses that to a key without a qualified certificate", async () => {
  const qes = { jurisdiction: "eu", level: "qes", baseline: "lt", key_source: "qscd" };
  const { envelope } = await client.sign("pades", onePagePdf(), { ...qes, key_id: "dev/signing" });
  expect(judges.validInPoppler(envelope)).toBe(1);
  expect(await profileOf(envelope, { jurisdiction: "eu" })).toMatchObject({
    level: "qes",
    qualifiedTimestamp: true,
  });

  await expect(client.sign("pades", onePagePdf(), { ...qes, key_id: "dev/ec" })).rejects.toMatchObject({
    details: { status: 422, rule: "eu.qualified_certificate" },
  });
  opensslAccepts((await client.sign("cades", DEED, { level: "ades", key_id: "dev/ec" })).envelope);
});

test("answers KSIGNER-3001 when the lists cannot be had, and still signs at ses", async () => {
  const offline = await startService(configFor("lists.example/missing.xml", "empty-cache"));
  try {
    const sign = (level) =>
      createClient({ url: offline.url, token }).sign("cades", DEED, { level, key_id: "dev/signing" });
    const error = await sign("qes").catch((thrown) => thrown);
    expect(error).toMatchObject({
      code: "lotl_unreachable",
      details: { status: 503, code: "KSIGNER-3001", rule: "eu.freshness" },
    });
    expect(error.message).not.toMatch(/missing\.xml|127\.0\.0\.1/);
    opensslAccepts((await sign("ses")).envelope);
  } finally {
    await offline.stop();
  }
});

test("lists that cannot be written to the cache still reach the threads", async () => {
  saved("a-file", "");
  const readOnly = await startService(configFor(LOTL, "a-file/cache"));
  onTestFinished(() => readOnly.stop());
  await expect.poll(() => readOnly.log, { timeout: 15_000 }).toContain("output_unwritable");
  const there = createClient({ url: readOnly.url, token });
  const { envelope } = await there.sign("pades", onePagePdf(), {
    level: "qes",
    baseline: "lt",
    key_id: "dev/signing",
  });
  const { signatures } = await there.inspect(envelope, { jurisdiction: "eu" });
  expect(signatures[0].jurisdiction).toMatchObject({ level: "qes", qualifiedTimestamp: true });
});

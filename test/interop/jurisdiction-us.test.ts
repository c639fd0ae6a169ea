import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { zipSync } from "fflate";
import { flattenedVerify, importX509 } from "jose";
import { describe, expect, it } from "vitest";
import { nodePlatform } from "../../src/adapters/runtime/node/platform.ts";
import { openParts } from "../../src/app/api/open.ts";
import { signDocument } from "../../src/app/use-cases/sign/sign-document.ts";
import { cades } from "../../src/domain/formats/cades/format.ts";
import { loadCertificates } from "../../src/node.ts";
import { base64, DAY, listHost, profileWorld, refusal } from "../support/jurisdiction-world.ts";
import { pemOf } from "../support/keys.ts";
import { buildPdf } from "../support/pdf.ts";
import { pdfJudges } from "../support/pdf-judges.ts";
import { must, scratch } from "../support/tools.ts";

const world = await profileWorld({ signing: "RSA-2048", ec: "P-256" });
const { sw, pki, uses } = world;
const host = await listHost();
const at = scratch();
const judges = pdfJudges();
const us = { jurisdiction: "us" };
const [ca] = loadCertificates(pki.ca);
const save = (name, content) => {
  writeFileSync(at(name), content);
  return at(name);
};
const CA = save("ca.pem", pki.ca);
const found = async (signed, options = {}, by = sw) =>
  (await by.inspect(signed, { ...us, ...options })).signatures[0].jurisdiction;

describe("the intent", () => {
  const intent = 'I agree <to> "all" of it, às 10h';
  const options = { ...us, intent, alg: "RS256" };
  const line = `Intent to sign: ${intent}`;
  const expected = { level: "simple", intent: { statement: intent, ial: null, aal: null } };

  it("is a PDF's reason, before the caller's own", async () => {
    const pdf = await sw.pdf.sign(buildPdf(), { ...options, reason: "Order 7" });
    expect(judges.validInPoppler(pdf)).toBe(1);
    expect(Object.values(judges.objects(pdf)).map((one) => one?.["/Reason"])).toContain(`u:${line}\nOrder 7`);
    expect(await found(pdf)).toMatchObject(expected);
  });

  it("is signed in XML, and is not reported once it has been changed", async () => {
    const xml = await sw.xml.sign("<lease/>", options);
    must("xmlsec1", [
      "--verify",
      "--trusted-pem",
      CA,
      "--id-attr:Id",
      "SignedProperties",
      save("a.xml", xml),
    ]);
    expect(await found(xml)).toMatchObject(expected);
    expect(await found(Buffer.from(xml).toString().replace("I agree", "I deny"))).toMatchObject({
      level: null,
      intent: null,
    });
  });

  it("is signed in CMS and JWS", async () => {
    const cms = await sw.cms.sign("lease", { ...options, packaging: "attached" });
    must("openssl", [
      "cms",
      "-verify",
      "-inform",
      "der",
      "-in",
      save("a.p7m", cms),
      "-CAfile",
      CA,
      "-purpose",
      "any",
    ]);
    expect(await found(cms)).toMatchObject(expected);
    const jws = await sw.jws.sign("lease", { ...options, extraHeaders: { kid: "k" } });
    const [header, , signature] = jws.split(".");
    const key = await importX509(pemOf(world.certificates.signing), "RS256");
    const { protectedHeader } = await flattenedVerify(
      { protected: header, payload: "lease", signature },
      key,
    );
    expect(protectedHeader).toMatchObject({ intent: line, kid: "k" });
    expect(await found(jws, { payload: "lease" })).toMatchObject(expected);
  });

  it("has a default, which the config can replace, and cannot pose as assurance levels", async () => {
    const intentOf = async (signer, more) =>
      (await found(await signer.xml.sign("<a/>", { ...us, ...more }))).intent;
    expect((await intentOf(sw)).statement).toBe("I intend to sign this record electronically.");
    expect(
      (await intentOf(await world.reopen({ jurisdictions: { us: { intent: "So be it." } } }))).statement,
    ).toBe("So be it.");
    expect(await intentOf(sw, { intent: "x\nIntent to sign (IAL3, AAL3): y" })).toMatchObject({
      ial: null,
      aal: null,
    });
    expect(await found(await sw.xml.sign("<a/>"))).toMatchObject({ level: null, intent: null });
  });
});

it("checks declared levels against the key's, and logs all of it", async () => {
  const config = {
    slots: world.slots({ ial: 2, aal: 3 }),
    audit: { database: at("audit.db") },
    jurisdictions: { us: { bundle: pki.ca } },
  };
  const signer = await world.reopen(config);
  const signed = await signer.xml.sign("<a/>", {
    level: "aatl",
    intent: "Yes.",
    ial: 2,
    aal: 1,
    baseline: "lt",
  });
  expect(await found(signed, {}, signer)).toMatchObject({
    level: "aatl",
    chain: { trusted: true },
    intent: { ial: 2, aal: 1 },
  });
  const before = uses.count;
  expect(await refusal(signer.xml.sign("<a/>", { ial: 3 }))).toBe("profile_violation us.ial");
  expect(await refusal(signer.xml.sign("<a/>", { aal: 1, signer: "ec" }))).toBe("profile_violation us.aal");
  expect(await refusal(signer.xml.prepare("<a/>", { ial: 1, chain: pemOf(world.certificates.ec) }))).toBe(
    "profile_violation us.ial",
  );
  expect(await refusal(signer.xml.sign("<a/>", { ial: 4 }))).toBe("invalid_argument us.ial");
  expect(await refusal(signer.xml.sign("<a/>", { intent: " " }))).toBe("invalid_argument us.intent");
  expect(await refusal(signer.xml.sign("<a/>", { ...us, plain: true }))).toBe("invalid_argument us.intent");
  expect(await refusal(sw.xml.sign("<a/>", { level: "aatl" }))).toBe("jurisdiction_not_configured us.bundle");
  expect(uses.count).toBe(before);
  const entries = [];
  for await (const { payload } of signer.audit.export()) entries.push(payload);
  expect(entries[0]).toMatchObject({
    jurisdiction: "us",
    level: "aatl",
    intent: "Yes.",
    ial: 2,
    aal: 1,
    identityIal: 2,
    identityAal: 3,
    anchorSha256: ca.sha256,
    outcome: "ok",
  });
  expect(entries[1]).toMatchObject({ ial: 3, identityIal: 2, outcome: "profile_violation", rule: "us.ial" });
});

it("gives the chain, the timestamp and the mode with the envelope", async () => {
  const core = await openParts(world.config, nodePlatform(world.config, "."), { tokens: world.tokens });
  const signed = await signDocument(core, cades, "lease", { ...us, baseline: "lta" }).finally(() =>
    core.platform.close(),
  );
  const [report] = (await sw.inspect(signed.envelope, { payload: "lease" })).signatures;
  expect(signed.chain.map(({ sha256 }) => sha256)).toEqual([world.certificates.signing.sha256, ca.sha256]);
  expect(signed).toMatchObject({ mode: "development", profile: { jurisdiction: "us", level: "simple" } });
  expect(signed.timestamp.time.toISOString()).toBe(report.timestamps[0].time);
});

describe("snapshots", () => {
  let caches = 0;
  const withSource = (section) =>
    world.reopen({ jurisdictions: { cache: at(`cache-${caches++}`), mirrors: host.mirrors, us: section } });
  const other = world.certificates.ec;
  const wrapped = (certificate) => base64(certificate.der).replace(/.{64}/g, "$&\r\n");
  const table = (cell, separator = ",") =>
    [
      ["Name", "Certificate"],
      ["Root", cell(ca)],
      ["Other", cell(other)],
    ]
      .map((row) => row.join(separator))
      .join("\r\n");

  it.each([
    ["PEM", pki.ca + pemOf(other)],
    ["CSV of base64", table(({ der }) => base64(der))],
    ["CSV of quoted PEM", table((one) => `"${pemOf(one)}"`)],
    ["CSV of wrapped cells, with semicolons and a BOM", `\ufeff${table((one) => `"${wrapped(one)}"`, ";")}`],
    ["UTF-16 with tabs", Buffer.from(`\ufeff${table(({ der }) => base64(der), "\t")}`, "utf16le")],
    ["one column", `Certificate\n${base64(ca.der)}\n${base64(other.der)}\n`],
    ["one column with no heading", `${base64(ca.der)}\n${base64(other.der)}\n`],
    [
      "XML",
      `<All>${[ca, other].map((one) => `<Certificate>\n${wrapped(one)}\n</Certificate>`).join("")}</All>`,
    ],
    [
      "ZIP",
      zipSync({
        "a.crt": Buffer.from(pki.ca),
        "b/b.cer": other.der,
        "README.txt": Buffer.from("x"),
        "__MACOSX/._a.crt": Buffer.from("x"),
      }),
    ],
  ])("are read as %s", async (_, content) => {
    const signer = await withSource({});
    const { sources } = await signer.trust.update({ ...us, from: save("snapshot", content) });
    expect(sources).toMatchObject([{ state: "fresh", certificates: 2 }]);
    await signer.cms.sign("lease", { level: "aatl" });
  });

  it("come from a URL, and a failed update leaves the last one in place", async () => {
    const signer = await withSource({ source: "https://aatl.example/list.csv?token=secret" });
    expect(await refusal(signer.cms.sign("x", { level: "aatl" }))).toBe(
      "jurisdiction_not_configured us.bundle",
    );
    await expect(signer.trust.update()).rejects.toMatchObject({
      code: "trust_source_unreachable",
      message: expect.not.stringContaining("secret"),
    });
    host.files.set("aatl.example/list.csv?token=secret", pki.ca);
    expect((await signer.trust.update(us)).sources).toMatchObject([
      { source: "https://aatl.example/list.csv", certificates: 1 },
    ]);
    for (const content of ["<html>Sign in</html>", table(({ der }) => base64(der).slice(0, 400))])
      expect(await refusal(signer.trust.update({ ...us, from: save("bad", content) }))).toBe(
        "trust_list_invalid",
      );
    await signer.cms.sign("x", { level: "aatl" });
    await signer.trust.update({ ...us, from: save("without", pemOf(other)) });
    expect(await refusal(signer.cms.sign("x", { level: "aatl" }))).toBe("profile_violation us.chain");
    world.clock.offset = 93 * DAY;
    expect((await signer.trust.status(us)).sources[0].state).toBe("stale");
    world.clock.offset = 0;
  });

  it("need a hash over plain HTTP, and a section in the config", async () => {
    host.files.set("aatl.example/plain", pki.ca);
    const [signer, from] = [await withSource({}), "http://aatl.example/plain"];
    expect(await refusal(signer.trust.update({ ...us, from }))).toBe("invalid_argument us.bundle");
    expect(await refusal(signer.trust.update({ ...us, from, sha256: "0".repeat(64) }))).toBe(
      "trust_list_invalid",
    );
    await signer.trust.update({ ...us, from, sha256: createHash("sha256").update(pki.ca).digest("hex") });
    const unnamed = await world.reopen({ jurisdictions: { cache: signer.config.jurisdictions.cache } });
    expect((await unnamed.trust.status(us)).sources[0].state).toBe("unconfigured");
    expect(await refusal(unnamed.trust.update({ ...us, from: CA }))).toBe(
      "jurisdiction_not_configured us.bundle",
    );
  });
});

import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { beforeEach, describe, expect, it } from "vitest";
import { oid, sequence } from "../../src/domain/encodings/der/write.ts";
import { loadCertificates } from "../../src/node.ts";
import { startTestPki } from "../../src/testing.ts";
import { encodeExtension } from "../support/extensions.ts";
import { DAY, HOUR, listHost, policies, profileWorld, refusal } from "../support/jurisdiction-world.ts";
import { pemOf } from "../support/keys.ts";
import { buildPdf } from "../support/pdf.ts";
import { pdfJudges } from "../support/pdf-judges.ts";
import { must, scratch } from "../support/tools.ts";
import {
  criteria,
  keyUsage,
  listXml,
  pointer,
  policySet,
  qualifiers,
  service,
} from "../support/trust-list-builder.ts";

const world = await profileWorld({
  signing: "RSA-2048",
  first: "P-256",
  second: "P-256",
  third: "P-256",
  state: "P-256",
});
const { pki, clock, uses, certificates } = world;
const host = await listHost();
const at = scratch();
const judges = pdfJudges();
const [ca] = loadCertificates(pki.ca);
const eu = { jurisdiction: "eu" };

const QC = "0.4.0.1862.1";
const statements = (...entries) => encodeExtension("1.3.6.1.5.5.7.1.3", sequence(...entries));
const [COMPLIANCE, SSCD] = [sequence(oid(`${QC}.1`)), sequence(oid(`${QC}.4`))];
const typed = (arc) => sequence(oid(`${QC}.6`), sequence(oid(`${QC}.6.${arc}`)));
const qualified = await world.certify([statements(COMPLIANCE, SSCD), policies("1.2.3.4")]);
const QTSA = service(ca, { type: "TSA/QTST" });

const [LOTL, BE, FR] = ["lists.example/lotl.xml", "be.example/tl.xml", "fr.example/tl.xml"];
const signList = (list, signer) => world.sw.xml.sign(listXml(list), { signer, allowCosigning: false });

async function publishLotl({ name = LOTL, signer = "first", next = [signer], ...list } = {}) {
  const pointers = [
    pointer(
      "EU",
      `https://${LOTL}`,
      next.map((key) => certificates[key]),
    ),
    pointer("BE", `https://${BE}`, [certificates.state]),
    pointer("FR", `https://${FR}`, [certificates.state]),
  ];
  host.files.set(name, await signList({ territory: "EU", sequence: 10, pointers, ...list }, signer));
}

async function publishBelgium({ signer = "state", ...list } = {}) {
  host.files.set(
    BE,
    await signList({ territory: "BE", sequence: 10, services: [service(ca), QTSA], ...list }, signer),
  );
}

let caches = 0;
function instance({
  certificate = qualified,
  type,
  cache = at(`cache-${caches++}`),
  section,
  ...config
} = {}) {
  const lists = { lotlUrl: `https://${LOTL}`, signers: pemOf(certificates.first), ...section };
  return world.reopen({
    anchors: undefined,
    slots: world.slots({ certificate, type }),
    jurisdictions: { cache, mirrors: host.mirrors, eu: lists },
    ...config,
  });
}

const attempt = (sw, level) => refusal(sw.cms.sign("deed", { ...eu, level }));
const levels = async (sw) => [await attempt(sw, "ses"), await attempt(sw, "ades"), await attempt(sw, "qes")];
const states = ({ sources }) => Object.fromEntries(sources.map(({ territory, state }) => [territory, state]));
const [OK, UNREACHABLE] = ["accepted", "lotl_unreachable eu.freshness"];

beforeEach(async () => {
  clock.offset = 0;
  host.files.clear();
  host.asked.length = 0;
  await Promise.all([publishLotl(), publishBelgium()]);
  host.files.set(FR, await signList({ territory: "FR", version: 5 }, "state"));
});

describe("signing", () => {
  it("makes a qualified signature that pdfsig, xmlsec1 and openssl accept, and that inspects as one", async () => {
    const sw = await instance({ audit: { database: at("audit.db") } });
    const options = { level: "qes", baseline: "lt", alg: "RS256" };
    const [pdf, xml, cms] = await Promise.all([
      sw.pdf.sign(buildPdf(), options),
      sw.xml.sign("<deed/>", options),
      sw.cms.sign("deed", { ...options, packaging: "attached" }),
    ]);
    expect(host.asked.toSorted()).toEqual([BE, FR, LOTL]);
    for (const [name, content] of Object.entries({ "ca.pem": pki.ca, "a.xml": xml, "a.p7m": cms }))
      writeFileSync(at(name), content);
    expect(judges.validInPoppler(pdf)).toBe(1);
    must("xmlsec1", [
      "--verify",
      "--trusted-pem",
      at("ca.pem"),
      "--id-attr:Id",
      "SignedProperties",
      at("a.xml"),
    ]);
    must("openssl", [
      "cms",
      "-verify",
      "-inform",
      "der",
      "-in",
      at("a.p7m"),
      "-CAfile",
      at("ca.pem"),
      "-purpose",
      "any",
    ]);
    // With no TSA in its config, a verifier believes the timestamp on the list's word alone.
    const verifier = await instance({ cache: sw.config.jurisdictions.cache, tsa: undefined });
    for (const signed of [pdf, xml, cms]) {
      expect((await verifier.inspect(signed, eu)).signatures[0]).toMatchObject({
        indication: "TOTAL_PASSED",
        timestamps: [{ trusted: true }],
        jurisdiction: {
          level: "qes",
          certificate: { qualified: true, qscd: true, type: "signature" },
          service: { territory: "BE", provider: "Development", status: "granted", list: "fresh" },
        },
      });
    }
    expect(host.asked).toHaveLength(3);
    for await (const { payload } of sw.audit.export())
      expect(payload).toMatchObject({
        jurisdiction: "eu",
        level: "qes",
        qscd: true,
        lotlSequence: 10,
        trustedList: { territory: "BE", sequence: 10 },
      });
  });

  it("timestamps qes by itself, and signs it in two phases", async () => {
    const sw = await instance();
    const prepared = await sw.xml.prepare("<deed/>", { level: "qes", chain: pemOf(qualified) });
    const signed = await sw.xml.assemble("<deed/>", prepared.state, await sw.signBytes(prepared.message));
    expect((await sw.inspect(signed, eu)).signatures[0]).toMatchObject({
      baseline: "t",
      subIndication: "TRY_LATER",
      jurisdiction: { level: "ses" },
    });
    expect((await sw.inspect(signed, { ...eu, online: true })).signatures[0].jurisdiction.level).toBe("qes");
    const archived = await sw.xml.extend(signed, { level: "qes", baseline: "lta" });
    expect((await sw.inspect(archived, eu)).signatures[0]).toMatchObject({
      baseline: "lta",
      jurisdiction: { level: "qes" },
    });
  });

  it("refuses by rule before the key is used", async ({ onTestFinished }) => {
    const stranger = await startTestPki({ clock });
    onTestFinished(() => stranger.close());
    const foreign = await stranger.issue({ subject: "CN=Foreign", spki: qualified.publicKey.spki });
    const revoked = await world.certify([]);
    pki.revoke(revoked, new Date(Date.now() - HOUR));
    const before = uses.count;
    expect(await attempt(world.sw, "ades")).toBe("jurisdiction_not_configured eu.signers");
    for (const type of ["software", "memory"])
      expect(await attempt(await instance({ type }), "qes")).toBe("profile_violation eu.software_slot");
    expect(await attempt(await instance({ certificate: foreign }), "ades")).toBe(
      "profile_violation eu.chain",
    );
    expect(await attempt(await instance({ certificate: revoked }), "ades")).toBe(
      "profile_violation eu.revocation",
    );
    expect(await attempt(await instance({ section: { tsa: stranger.tsa } }), "qes")).toBe(
      "profile_violation eu.qualified_tsa",
    );
    expect(await attempt(await instance({ section: { territories: ["FR"] } }), "ades")).toBe(
      "profile_violation eu.chain",
    );
    expect(await refusal((await instance()).cms.sign("x", { level: "qes", baseline: "b" }))).toBe(
      "invalid_argument eu.timestamp",
    );
    expect(await refusal((await instance()).jws.sign("x", { level: "qes" }))).toBe(
      "invalid_argument eu.timestamp",
    );
    expect(await refusal((await instance()).xml.sign("<a/>", { level: "ades", plain: true }))).toBe(
      "invalid_argument eu.format",
    );
    expect(uses.count).toBe(before);
  });

  const [NOT_QUALIFIED, NO_QSCD] = [
    "profile_violation eu.qualified_certificate",
    "profile_violation eu.qscd",
  ];
  const STATUS = "profile_violation eu.service_status";
  const full = [COMPLIANCE, SSCD];
  const listed = (...args) => ({ extensions: [qualifiers(...args)] });
  const hourAgo = new Date(Date.now() - HOUR);
  it.each([
    ["no statements", [], {}, OK, NOT_QUALIFIED],
    ["no device", [COMPLIANCE], {}, OK, NO_QSCD],
    ["another country's law", [...full, sequence(oid(`${QC}.7`), sequence())], {}, OK, NOT_QUALIFIED],
    ["a seal under a service for signatures", [...full, typed(2)], {}, OK, NOT_QUALIFIED],
    ["a seal under a service for seals", [...full, typed(2)], { purposes: ["ForeSeals"] }, OK, OK],
    ["a website", [...full, typed(3)], { purposes: ["ForWebSiteAuthentication"] }, OK, NOT_QUALIFIED],
    ["the list supplies both statements", [], listed(["QCStatement", "QCWithQSCD"]), OK, OK],
    ["the list denies the device", full, listed(["QCNoQSCD"]), OK, NO_QSCD],
    [
      "the list denies a policy",
      full,
      listed(["NotQualified"], criteria("atLeastOne", policySet("9.9"), policySet("1.2.3.4"))),
      OK,
      NOT_QUALIFIED,
    ],
    [
      "the list denies another policy",
      full,
      listed(["NotQualified"], criteria("all", policySet("2.9"), keyUsage("nonRepudiation", true))),
      OK,
      OK,
    ],
    [
      "nested criteria",
      [COMPLIANCE],
      listed(["QCQSCDManagedOnBehalf"], criteria("all", criteria("none", keyUsage("keyAgreement", true)))),
      OK,
      OK,
    ],
    [
      "unknown criteria grant nothing",
      [COMPLIANCE],
      listed(["QCWithQSCD"], criteria("none", "<q:New/>")),
      OK,
      NO_QSCD,
    ],
    [
      "unknown criteria may deny",
      full,
      listed(["NotQualified"], criteria("all", "<q:New/>")),
      OK,
      NOT_QUALIFIED,
    ],
    [
      "a device by the Directive's qualifier",
      [COMPLIANCE],
      listed(["QCWithSSCD"], criteria("all", keyUsage("nonRepudiation", true))),
      OK,
      NO_QSCD,
    ],
    [
      "qualifiers that disagree on the device",
      [COMPLIANCE],
      listed(["QCWithQSCD", "QCQSCDStatusAsInCert"], criteria("all", keyUsage("nonRepudiation", true))),
      OK,
      NO_QSCD,
    ],
    ["a national CA", full, { type: "CA/PKC", status: "recognisedatnationallevel" }, OK, NOT_QUALIFIED],
    ["granted only after it was issued", full, { since: hourAgo }, OK, NOT_QUALIFIED],
    ["withdrawn", full, { status: "withdrawn", since: hourAgo, history: [{}] }, STATUS, STATUS],
    [
      "to be withdrawn tomorrow",
      full,
      { status: "withdrawn", since: new Date(Date.now() + DAY), history: [{}] },
      OK,
      OK,
    ],
    ["an unknown critical extension", full, { extensions: ["<q:New/>"] }, STATUS, STATUS],
  ])("judges ades and qes: %s", async (_, entries, entry, ades, qes) => {
    await publishBelgium({ services: [service(ca, entry), QTSA] });
    const sw = await instance({
      certificate: await world.certify([statements(...entries), policies("1.2.3.4")]),
    });
    expect(await levels(sw)).toEqual([OK, ades, qes]);
  });

  it("judges a signature by the status at the time that its timestamp proves", async () => {
    const sw = await instance();
    const [stamped, bare] = [
      await sw.xml.sign("<a/>", { level: "qes", baseline: "lt" }),
      await sw.xml.sign("<a/>", { level: "ades" }),
    ];
    const withdrawn = (type) =>
      service(ca, { type, status: "withdrawn", since: new Date(Date.now() + HOUR), history: [{ type }] });
    await publishBelgium({ sequence: 11, services: [withdrawn("CA/QC"), withdrawn("TSA/QTST")] });
    clock.offset = 2 * HOUR;
    await sw.trust.update();
    expect((await sw.inspect(stamped, eu)).signatures[0].jurisdiction).toMatchObject({
      level: "qes",
      service: { status: "granted" },
    });
    expect((await sw.inspect(bare, { ...eu, online: true })).signatures[0]).toMatchObject({
      indication: "INDETERMINATE",
      jurisdiction: { level: "ses", chain: { trusted: false }, service: { status: "withdrawn" } },
    });
  });

  it("does not take a withdrawn or merely national TSA for a qualified one", async () => {
    for (const entry of [
      { type: "TSA/QTST", status: "withdrawn" },
      { type: "TSA", status: "recognisedatnationallevel" },
    ]) {
      await publishBelgium({ services: [service(ca), service(ca, entry)] });
      expect(await attempt(await instance(), "qes")).toBe("profile_violation eu.qualified_tsa");
    }
  });
});

describe("freshness", () => {
  it("refreshes daily; on failure qes stops, ades has 24 hours, and ses goes on", async () => {
    const sw = await instance();
    expect(await levels(sw)).toEqual([OK, OK, OK]);
    const lotl = host.files.get(LOTL);
    host.files.delete(LOTL);
    clock.offset = 23 * HOUR;
    expect(await levels(sw)).toEqual([OK, OK, OK]);
    expect(host.asked).toHaveLength(3);
    clock.offset = 25 * HOUR;
    expect(await levels(sw)).toEqual([OK, OK, UNREACHABLE]);
    expect(host.asked).toHaveLength(4);
    await expect(sw.cms.sign("x", { level: "qes" })).rejects.toMatchObject({
      kind: "external",
      message: expect.stringContaining("KSIGNER-3001"),
      details: { code: "KSIGNER-3001" },
    });
    clock.offset = 47 * HOUR;
    expect(await levels(await instance({ cache: sw.config.jurisdictions.cache }))).toEqual([
      OK,
      OK,
      UNREACHABLE,
    ]);
    clock.offset = 49 * HOUR;
    expect(await levels(sw)).toEqual([OK, UNREACHABLE, UNREACHABLE]);
    host.files.set(LOTL, lotl);
    clock.offset += 61_000;
    expect(await levels(sw)).toEqual([OK, OK, OK]);
  });

  it("has nothing to go on when the first fetch fails", async () => {
    host.files.delete(LOTL);
    expect(await levels(await instance())).toEqual([OK, UNREACHABLE, UNREACHABLE]);
  });

  it("lets a running instance see another process's failed update", async () => {
    const sw = await instance();
    await sw.trust.update();
    host.files.delete(LOTL);
    expect(await refusal((await instance({ cache: sw.config.jurisdictions.cache })).trust.update())).toBe(
      UNREACHABLE,
    );
    expect(await levels(sw)).toEqual([OK, OK, UNREACHABLE]);
  });

  it("holds a national list's failure against its own signers only, and asks again when they need it", async () => {
    host.files.set(FR, "<html>Maintenance</html>");
    const sw = await instance();
    expect(states(await sw.trust.update(eu))).toEqual({ EU: "fresh", BE: "fresh", FR: "missing" });
    expect(await levels(sw)).toEqual([OK, OK, OK]);
    host.files.delete(BE);
    expect(states(await sw.trust.update(eu)).BE).toBe("stale");
    expect(await levels(sw)).toEqual([OK, OK, UNREACHABLE]);
    await publishBelgium();
    clock.offset = 61_000;
    expect(await levels(sw)).toEqual([OK, OK, OK]);
  });

  it("does not sign on a list that is past its next update, or closed", async () => {
    const issued = new Date(Date.now() - 2 * HOUR);
    for (const nextUpdate of [new Date(Date.now() - HOUR), null]) {
      await publishBelgium({ issued, nextUpdate });
      expect(await attempt(await instance(), "ades")).toBe(UNREACHABLE);
    }
    await publishLotl({ issued, nextUpdate: new Date(Date.now() - HOUR) });
    await expect((await instance()).trust.update()).rejects.toThrow(/expired/);
  });
});

describe("authenticity", () => {
  const reason = (sw) =>
    sw.trust.update().then(
      () => OK,
      (error) => error.details.reason,
    );
  const problemOf = async (sw) =>
    (await sw.trust.update(eu)).sources.find(({ territory }) => territory === "BE").problem;
  const tamper = (name, from, to) =>
    host.files.set(name, Buffer.from(host.files.get(name)).toString().replace(from, to));

  it("refuses a list of lists that is changed, unsigned, or signed by another", async () => {
    tamper(LOTL, "be.example", "evil.example");
    expect(await reason(await instance())).toBe("trust_list_invalid");
    host.files.set(LOTL, listXml({ territory: "EU" }));
    expect(await reason(await instance())).toBe("trust_list_invalid");
    await publishLotl({ signer: "state" });
    expect(await reason(await instance())).toBe("trust_list_invalid");
    await publishLotl({ version: 7 });
    expect(await reason(await instance())).toBe("trust_list_invalid");
    expect(new Set(host.asked)).toEqual(new Set([LOTL]));
  });

  it("refuses a national list that is changed, signed by another, or another state's", async () => {
    tamper(BE, "CA/QC<", "CA/PKC<");
    expect(await problemOf(await instance())).toMatch(/digest_mismatch/);
    await publishBelgium({ signer: "first" });
    expect(await problemOf(await instance())).toMatch(/not announced/);
    host.files.set(BE, host.files.get(FR));
    expect(await problemOf(await instance())).toMatch(/not the list of BE/);
  });

  it("refuses a rollback of either, also after the pins change", async () => {
    const sw = await instance();
    await sw.trust.update();
    await publishBelgium({ sequence: 9 });
    expect(await problemOf(sw)).toMatch(/9, but 10 was seen/);
    await publishLotl({ sequence: 9 });
    expect(await reason(sw)).toBe("trust_list_rollback");
    const signers = [certificates.first, certificates.second].map(pemOf);
    const repinned = await instance({ cache: sw.config.jurisdictions.cache, section: { signers } });
    expect(states(await repinned.trust.status(eu))).toEqual({ EU: "missing" });
    expect(await reason(repinned)).toBe("trust_list_rollback");
  });

  it("follows pivots from the pinned certificate, and retires it", async () => {
    const pivot = (n) => `lists.example/pivot-${n}.xml`;
    await publishLotl({ name: pivot(1), sequence: 1, signer: "state", next: ["first"] });
    await publishLotl({ name: pivot(2), sequence: 2, signer: "first", next: ["second"] });
    await publishLotl({ name: pivot(3), sequence: 3, signer: "second", next: ["third"] });
    const pivots = ["https://elsewhere.example/pivot-4.xml", ...[3, 2, 1].map((n) => `https://${pivot(n)}`)];
    await publishLotl({ signer: "third", pivots });
    const sw = await instance();
    expect(await attempt(sw, "qes")).toBe(OK);
    expect(host.asked.slice(0, 4)).toEqual([LOTL, pivot(1), pivot(2), pivot(3)]);
    await publishLotl({ sequence: 11, signer: "first" });
    expect(await reason(sw)).toBe("trust_list_invalid");
    await publishLotl({ signer: "third", pivots });
    await publishLotl({ name: pivot(3), sequence: 3, signer: "third" });
    expect(await reason(await instance())).toBe("trust_list_invalid");
  });

  it("takes the current list twice when it is itself a pivot", async () => {
    await publishLotl({ next: ["second"] });
    const sw = await instance();
    expect([await reason(sw), await reason(sw)]).toEqual([OK, OK]);
    await publishLotl({ sequence: 11, signer: "second" });
    expect(await reason(sw)).toBe(OK);
  });

  it("reads from a folder as a mirror, and reports a damaged cache", async () => {
    for (const [name, content] of host.files) {
      mkdirSync(at("mirror", name, ".."), { recursive: true });
      writeFileSync(at("mirror", name), content);
    }
    const { jurisdictions } = (await instance()).config;
    const sw = await instance({
      jurisdictions: { ...jurisdictions, mirrors: { "https://": `${at("mirror")}/` } },
    });
    expect(await attempt(sw, "qes")).toBe(OK);
    expect(host.asked).toEqual([]);
    const file = `${jurisdictions.cache}/eu.json`;
    writeFileSync(file, readFileSync(file, "utf8").replace('"version":1', '"version":2'));
    expect(await levels(sw)).toEqual([OK, "trust_cache_invalid", "trust_cache_invalid"]);
  });
});

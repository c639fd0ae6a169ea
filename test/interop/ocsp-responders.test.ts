import { copyFileSync } from "node:fs";
import { beforeEach, describe, expect, test } from "vitest";
import { loadCertificates, open, openWithKey } from "../../src/node.ts";
import { DAY, HOUR, listHost } from "../support/jurisdiction-world.ts";
import { opensslCa } from "../support/openssl-ca.ts";
import { httpServer } from "../support/servers.ts";
import { outcome, scratch } from "../support/tools.ts";
import { listXml, pointer, service } from "../support/trust-list-builder.ts";

// OpenSSL answers for one CA with a responder that another CA certified.

const path = scratch();
const [server, host] = [await httpServer(), await listHost()];
const ca = opensslCa(path("ca"), server.url);
const other = opensslCa(path("other"), server.url, "/O=Example/CN=Responder CA");
const namesake = opensslCa(path("namesake"), server.url);
for (const [name, from] of Object.entries({ foreign: other, impostor: namesake }))
  for (const ending of ["pem", "key"])
    copyFileSync(from.path(`ocsp.${ending}`), ca.path(`${name}.${ending}`));
for (const name of ["good", "revoked"]) ca.issue(name);
ca.revoke("revoked");
const [good, revoked] = [ca.sign("good", "a"), ca.sign("revoked", "a")];
const certificateOf = (name) => loadCertificates(ca.read(`${name}.pem`))[0];
const key = { privateKey: ca.read("good.key"), chain: [ca.read("good.pem"), ca.read("ca.pem")] };
const tsa = { url: `${server.url}/tsa`, anchors: ca.path("ca.pem") };
const INVALID = "revocation_response_invalid";

function answerAs(signer, flags) {
  server.handle = ({ url }, body) =>
    url === "/ocsp" ? ca.ocsp(body, signer, flags) : url === "/tsa" ? ca.timestamp(body) : { status: 404 };
}
beforeEach(() => answerAs("foreign"));

async function verify(revocation, signature = good, sources = ["ocsp"]) {
  const allow = [{ dnMatch: "CN=*,O=Example", subject: "example" }];
  const trustPolicy = { type: "ca", caBundle: ca.path("ca.pem"), allow, revocation: sources };
  const sw = await open({ allowedAlgs: ["ES256"], trustPolicy, revocation });
  return outcome(sw.cms.verify(signature));
}

describe("a responder that refuses a nonce", () => {
  const NONCE = Buffer.from("2b0601050507300102", "hex");
  const declining = (status) => Uint8Array.of(0x30, 3, 0x0a, 1, status);

  test.each([
    ["malformedRequest", declining(1), false, "accepted", [true, false]],
    ["unauthorized", declining(6), false, "accepted", [true, false]],
    ["HTTP 400", { status: 400 }, false, "accepted", [true, false]],
    ["tryLater", declining(3), false, "ocsp_unavailable", [true]],
    ["malformedRequest, under requireNonce", declining(1), true, "ocsp_unavailable", [true]],
  ])("with %s", async (_, refusal, requireNonce, expected, nonces) => {
    const sent = [];
    server.handle = (_request, body) => {
      sent.push(body.includes(NONCE));
      return sent.at(-1) ? refusal : ca.ocsp(body);
    };
    expect([await verify({ requireNonce }), sent]).toEqual([expected, nonces]);
    if (expected === "accepted") expect(await verify({}, revoked)).toBe("cert_revoked");
  });
});

describe("a responder that the config names", () => {
  const naming = (issuer = ca, name = "foreign") => ({
    responders: [{ certificates: ca.path(`${name}.pem`), issuers: issuer.path("ca.pem") }],
  });

  test.each(["", "-resp_key_id -resp_no_certs"])("is believed both ways, and only then %s", async (flags) => {
    answerAs("foreign", flags);
    expect([await verify(naming()), await verify(naming(), revoked), await verify()]).toEqual([
      "accepted",
      "cert_revoked",
      INVALID,
    ]);
  });

  test("speaks for no other CA, even one of the same name", async () => {
    expect([await verify(naming(other)), await verify(naming(namesake))]).toEqual([INVALID, INVALID]);
  });

  test("is not stood in for by another key under its name, nor by one that it certified", async () => {
    answerAs("impostor");
    expect(await verify(naming())).toBe(INVALID);
    answerAs("foreign");
    const responders = [{ certificates: other.path("ca.pem"), issuers: ca.path("ca.pem") }];
    expect(await verify({ responders })).toBe(INVALID);
  });

  test("gives an LT signature that verifies offline", async () => {
    const sw = await openWithKey(key, { tsa, revocation: naming(), fetchIssuers: false });
    server.handle = ({ url }, body) =>
      url === "/ocsp" ? ca.ocsp(body, "foreign") : url === "/tsa" ? ca.timestamp(body) : ca.crl();
    const signed = await sw.cms.sign("a", { baseline: "lt", packaging: "attached" });
    expect((await sw.inspect(signed)).signatures[0].baseline).toBe("lt");
    expect(await verify(naming(), signed, ["embedded"])).toBe("accepted");
  });

  test("is read when the config is opened", async () => {
    await expect(verify(naming(ca, "absent"))).rejects.toThrow(/revocation\.responders.*absent\.pem/);
  });
});

describe("a responder in a trusted list", async () => {
  const operator = await openWithKey(key, { fetchIssuers: false });
  const signer = certificateOf("good");
  const authority = service(certificateOf("ca"));
  const responder = (period) => service(certificateOf("foreign"), { type: "Certstatus/OCSP/QC", ...period });
  const withdrawn = (since) =>
    responder({ status: "withdrawn", since, history: [{ type: "Certstatus/OCSP/QC" }] });
  let caches = 0;

  async function listing(german, slovak = {}, options = {}) {
    const pointers = ["EU", "DE", "SK"].map((name) =>
      pointer(name, `https://lists.example/${name}`, [signer]),
    );
    const lists = { EU: { pointers }, DE: { providers: german }, SK: { providers: slovak } };
    for (const [territory, list] of Object.entries(lists))
      host.files.set(`lists.example/${territory}`, await operator.xml.sign(listXml({ territory, ...list })));
    const eu = { lotlUrl: "https://lists.example/EU", signers: ca.path("good.pem"), revocation: ["ocsp"] };
    const jurisdictions = { cache: path(`cache-${caches++}`), mirrors: host.mirrors, eu };
    return openWithKey(key, { jurisdictions, tsa, fetchIssuers: false }, options);
  }
  const inspected = async (sw, signature = good) =>
    (await sw.inspect(signature, { jurisdiction: "eu", online: true })).signatures[0];

  test("answers for its provider's CA, in signing and inspecting", async () => {
    const sw = await listing({ Trust: [authority, responder()] });
    expect((await inspected(sw)).indication).toBe("TOTAL_PASSED");
    expect((await inspected(sw, revoked)).subIndication).toMatch(/^REVOKED/);
    server.handle = ({ url }, body) =>
      url === "/ocsp" ? ca.ocsp(body, "foreign") : url === "/tsa" ? ca.timestamp(body) : ca.crl();
    const signed = await sw.cms.sign("a", {
      jurisdiction: "eu",
      level: "ades",
      baseline: "lt",
      packaging: "attached",
    });
    expect((await sw.inspect(signed, { jurisdiction: "eu" })).signatures[0]).toMatchObject({
      baseline: "lt",
      indication: "TOTAL_PASSED",
    });
  });

  test.each(
    [
      ["is not listed", { Trust: [authority] }],
      ["was withdrawn", { Trust: [authority, withdrawn(new Date(Date.now() - DAY))] }],
      ["is not yet granted", { Trust: [authority, responder({ since: new Date(Date.now() + DAY) })] }],
      ["is another provider's", { Trust: [authority], Rival: [responder()] }],
      ["is in another state's list", { Trust: [authority] }, { Trust: [responder()] }],
      ["is listed as a TSA", { Trust: [authority, responder({ type: "TSA/QTST" })] }],
      [
        "is not for qualified certificates",
        { Trust: [authority, responder({ type: "Certstatus/OCSP", status: "recognisedatnationallevel" })] },
      ],
    ].map(([name, german, slovak]) => ({ name, german, slovak })),
  )("is refused when it $name", async ({ german, slovak }) => {
    const sw = await listing(german, slovak);
    expect(await inspected(sw)).toMatchObject({ indication: "INDETERMINATE", problem: { code: INVALID } });
    expect(await outcome(sw.cms.sign("a", { jurisdiction: "eu", level: "ades" }))).toBe(INVALID);
  });

  test("cannot speak after its withdrawal by an earlier date", async () => {
    answerAs("foreign", "-ndays 1");
    const later = { clock: { now: () => new Date(Date.now() + 2 * HOUR) } };
    const indication = async (entry) =>
      (await inspected(await listing({ Trust: [authority, entry] }, {}, later))).indication;
    expect(await indication(responder())).toBe("TOTAL_PASSED");
    expect(await indication(withdrawn(new Date(Date.now() + HOUR)))).toBe("INDETERMINATE");
  });
});

import { writeFileSync } from "node:fs";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { parseDer } from "../../src/domain/encodings/der/node.ts";
import { integer, sequence } from "../../src/domain/encodings/der/write.ts";
import { freePort } from "../support/cli.ts";
import { onePagePdf } from "../support/documents.ts";
import { pemOf, testInstance } from "../support/keys.ts";
import { opensslCa } from "../support/openssl-ca.ts";
import { httpServer, post } from "../support/servers.ts";
import { outcome, runAsync, scratch } from "../support/tools.ts";

const path = scratch();
const YEAR_MS = 365 * 86_400_000;
const clock = { offsetMs: 0, now: () => new Date(Date.now() + clock.offsetMs) };
const keys = { signing: "P-256", early: "P-256", late: "P-256", judged: "P-256" };
const { sw, reopen, pki, certificates } = await testInstance({ keys, options: { clock } });
const [server, fallback] = [await httpServer(), await httpServer()];
const other = opensslCa(path("other"), server.url);
const honest = (_request, body) => post(pki.tsa.url, body);

beforeEach(() => {
  clock.offsetMs = 0;
  for (const peer of [server, fallback]) Object.assign(peer, { handle: honest, seen: [] });
});

describe("the RFC 3161 client", () => {
  const stamp = async (tsa, config) =>
    (await reopen({ tsa: { ...pki.tsa, url: server.url, retries: 0, ...tsa }, ...config })).cms.sign("a", {
      baseline: "t",
    });
  const changing = (n) => (_request, body) => {
    const fields = parseDer(body)
      .children()
      .map(({ raw }) => new Uint8Array(raw));
    fields[n][fields[n].length - 1] ^= 1;
    return post(pki.tsa.url, sequence(...fields));
  };

  test.each(["sha256", "sha384", "sha512"])("works against openssl ts -reply, with %s", async (hash) => {
    server.handle = (_request, body) => other.timestamp(body);
    const { signatures } = await sw.inspect(
      await stamp({ anchors: other.path("ca.pem"), hash, policy: "2.999.7" }),
      { payload: "a" },
    );
    expect(signatures).toMatchObject([
      { baseline: "t", provenTime: null, timestamps: [{ intact: true, trusted: false }] },
    ]);
  });

  test.each([
    ["an HTTP error", () => ({ status: 500 }), "bt_failed", "tsa_http_status"],
    ["a refusal", () => sequence(sequence(integer(2))), "bt_failed", "tsa_status"],
    ["no token", () => sequence(sequence(integer(0))), "bt_failed", "missing_time_stamp_token"],
    ["a web page", () => "<html></html>", "bt_failed", "malformed_tsa_response"],
    ["an endless answer", () => new Uint8Array(2 << 20), "bt_failed", "tsa_http"],
    ["silence", () => undefined, "tsa_timeout", "tsa_http"],
    ["another imprint", changing(1), "tsa_response_invalid", "imprint"],
    ["another nonce", changing(2), "tsa_response_invalid", "nonce"],
    [
      "a damaged signature",
      async (...call) =>
        (await honest(...call)).map((byte, n, all) => (n === all.length - 1 ? byte ^ 1 : byte)),
      "tsa_response_invalid",
      "signature_invalid",
    ],
    ["an unknown TSA", (_request, body) => other.timestamp(body), "tsa_response_invalid", "incomplete_chain"],
  ])("%s gives its code", async (_fault, handle, code, reason) => {
    server.handle = handle;
    await expect(stamp({ timeout: 1000 })).rejects.toMatchObject({ code, details: { reason } });
  });

  test("a TSA that is down, stale or not configured", async () => {
    await expect(stamp({ url: `http://127.0.0.1:${await freePort()}` })).rejects.toMatchObject({
      code: "bt_failed",
      details: { reason: "tsa_http" },
    });
    expect(await outcome(stamp({ url: undefined }))).toBe("tsa_not_configured");
    clock.offsetMs = 3_600_000;
    server.handle = (_request, body) => other.timestamp(body);
    expect(await outcome(stamp({ anchors: other.path("ca.pem") }))).toBe("tsa_stale");
  });

  test("retries are bounded, are for passing faults only, and come after the fallbacks", async () => {
    for (const [status, attempts] of [
      [503, 3],
      [403, 1],
    ]) {
      Object.assign(server, { handle: () => ({ status }), seen: [] });
      expect(await outcome(stamp({ retries: 2 }))).toBe("bt_failed");
      expect(server.seen).toHaveLength(attempts);
    }
    expect(await outcome(stamp({ retries: 2, fallbackUrls: [fallback.url] }))).toBe("accepted");
    expect([server.seen.length, fallback.seen.length]).toEqual([2, 1]);
  });

  test("credentials go to their own TSA, and neither to a fallback nor after a redirect", async () => {
    vi.stubEnv("TSA_SECRET", "s3cret");
    await stamp({ auth: { username: "user", password: { env: "TSA_SECRET" } } });
    server.handle = () => ({ status: 307, headers: { location: fallback.url } });
    await stamp({ auth: { bearer: { env: "TSA_SECRET" } } });
    server.handle = () => ({ status: 401 });
    await stamp({ auth: { bearer: { env: "TSA_SECRET" } }, fallbackUrls: [fallback.url] });
    const sent = (peer) => peer.seen.map(({ headers }) => headers.authorization);
    expect(sent(server)).toEqual([`Basic ${btoa("user:s3cret")}`, "Bearer s3cret", "Bearer s3cret"]);
    expect(sent(fallback)).toEqual([undefined, undefined]);
    vi.unstubAllEnvs();
  });

  test("goes through a proxy, tunnelling for https", async () => {
    const proxy = fallback.url.replace("//", "//user:pass@");
    await stamp({}, { proxy });
    expect(server.seen).toEqual([]);
    expect(fallback.seen).toMatchObject([
      { path: `${server.url}/`, headers: { "proxy-authorization": `Basic ${btoa("user:pass")}` } },
    ]);
    const tunnels = [];
    fallback.server.on("connect", ({ url }, socket) =>
      socket.end("HTTP/1.1 403 Forbidden\r\n\r\n", () => tunnels.push(url)),
    );
    expect(await outcome(stamp({ url: server.url.replace("http", "https") }, { proxy }))).toBe("bt_failed");
    expect(tunnels).toEqual([new URL(server.url).host]);
  });
});

describe("signatures that last", async () => {
  const allow = [{ dnMatch: "CN=*,O=Sealwright Development", subject: "test" }];
  const trusting = (revocation, more) =>
    reopen({ trustPolicy: { type: "ca", caBundle: pki.ca, allow, revocation }, ...more });
  const formats = [
    ["pdf", onePagePdf(), {}],
    ["xml", "<invoice/>", {}],
    ["cms", "a", { packaging: "attached" }],
  ];

  describe.each(formats)("%s", (format, document, options) => {
    const sign = (more) => sw[format].sign(document, { ...options, ...more });

    test("LTA verifies offline after its certificate has expired; B, or an untrusted TSA, does not", async () => {
      const [plain, archived] = [await sign(), await sign({ baseline: "lta" })];
      clock.offsetMs = 5 * YEAR_MS;
      const offline = await trusting(["embedded"]);
      expect((await offline[format].verify(archived)).signatures[0]).toMatchObject({
        baseline: "lta",
        provenTime: expect.any(String),
      });
      expect((await offline.inspect(archived)).signatures.map(({ indication }) => indication)).not.toContain(
        "INDETERMINATE",
      );
      expect(await outcome(offline[format].verify(plain))).toBe("cert_expired");
      expect(await outcome((await trusting(["embedded"], { tsa: undefined }))[format].verify(archived))).toBe(
        "cert_expired",
      );
      expect((await offline.inspect(plain)).signatures[0].subIndication).toBe("OUT_OF_BOUNDS_NO_POE");
    });

    test("extend climbs one baseline at a time, and renews an archive timestamp years later", async () => {
      let signed = await sign();
      for (const baseline of ["t", "lt", "lta"]) {
        signed = await sw[format].extend(signed, { baseline });
        expect((await sw[format].verify(signed)).signatures[0].baseline).toBe(baseline);
      }
      clock.offsetMs = 10 * YEAR_MS;
      const renewed = await sw[format].extend(signed, { baseline: "lta" });
      const { timestamps } = (await (await trusting(["embedded"]))[format].verify(renewed)).signatures[0];
      expect(timestamps.map(({ kind, trusted }) => `${kind} ${trusted}`)).toEqual([
        "signature true",
        "archive true",
        "archive true",
      ]);
    });
  });

  test("a signature stamped before its revocation verifies, and one stamped after it does not", async () => {
    const signAll = (signer, baseline) =>
      Promise.all(
        formats.map(([format, document, options]) =>
          sw[format].sign(document, { ...options, signer, baseline }),
        ),
      );
    const [before, unstamped] = [await signAll("early", "t"), await signAll("early", "b")];
    clock.offsetMs = 60_000;
    for (const signer of ["early", "late"]) pki.revoke(certificates[signer]);
    clock.offsetMs = 120_000;
    const after = await signAll("late", "t");
    for (const source of ["ocsp", "crl"]) {
      const online = await trusting([source]);
      const outcomes = (documents) =>
        Promise.all(documents.map((signed, n) => outcome(online[formats[n][0]].verify(signed))));
      expect(await outcomes(before)).toEqual(Array(3).fill("accepted"));
      expect(await outcomes([...after])).toEqual(Array(3).fill("cert_revoked"));
      expect(await outcomes(unstamped)).toEqual(Array(3).fill("cert_revoked"));
    }
    expect(await outcome(signAll("late", "lt"))).toBe("cert_revoked");
  });

  test("once the TSA has expired too, only a later archive timestamp keeps the proof", async () => {
    const archived = await sw.cms.sign("a", { packaging: "attached", baseline: "lta" });
    const offline = await trusting(["embedded"]);
    expect(await outcome(offline.cms.verify(archived, { at: new Date(Date.now() + 29.5 * YEAR_MS) }))).toBe(
      "cert_expired",
    );
  });

  test("a timestamp taken from another signature is refused", async () => {
    const [first, second] = [
      await sw.cms.sign("a", { baseline: "t" }),
      await sw.cms.sign("a", { baseline: "t" }),
    ];
    const signerOf = (cms) => parseDer(cms).children()[1].inner().children().at(-1).inner().children();
    const { addUnsignedAttribute } = await import("../../src/domain/formats/cms/unsigned-attributes.ts");
    const token = signerOf(first).at(-1).inner().children()[1].inner().raw;
    const grafted = addUnsignedAttribute(second, "1.2.840.113549.1.9.16.2.14", token, { asn1Depth: 64 });
    expect(await outcome(sw.cms.verify(grafted, { payload: "a" }))).toBe("timestamp_invalid");
  });

  test("a stapled response serves offline while it is current", async () => {
    const stapled = await sw.cms.sign("a", { packaging: "attached", baseline: "lt" });
    const offline = await trusting(["embedded"], { tsa: undefined });
    expect(await outcome(offline.cms.verify(stapled))).toBe("accepted");
    clock.offsetMs = 2 * 3_600_000;
    expect(await outcome(offline.cms.verify(stapled))).toBe("revocation_unknown");
  });
});

test("openssl accepts what the development PKI serves", async () => {
  const openssl = async (line) => (await runAsync("openssl", line.split(" "), { cwd: path() })).output;
  writeFileSync(path("ca.pem"), pki.ca);
  writeFileSync(path("leaf.pem"), pemOf(certificates.judged));
  await openssl("ts -query -data ca.pem -sha512 -cert -out query");
  const { stdout: query } = await runAsync("base64", [path("query")]);
  writeFileSync(path("reply"), await post(pki.tsa.url, Buffer.from(query, "base64")));
  expect(await openssl("ts -verify -queryfile query -in reply -CAfile ca.pem")).toContain("Verification: OK");
  for (const [status, verdict] of [
    ["good", "leaf.pem: OK"],
    ["revoked", "certificate revoked"],
  ]) {
    if (status === "revoked") pki.revoke(certificates.judged);
    expect(await openssl(`ocsp -issuer ca.pem -cert leaf.pem -CAfile ca.pem -url ${pki.url}/ocsp`)).toMatch(
      new RegExp(`leaf.pem: ${status}[^]*Response verify OK`),
    );
    writeFileSync(path("ca.crl"), Buffer.from(await (await fetch(`${pki.url}/ca.crl`)).arrayBuffer()));
    expect(await openssl("verify -x509_strict -CAfile ca.pem -crl_check -CRLfile ca.crl leaf.pem")).toContain(
      verdict,
    );
  }
});

import { writeFileSync } from "node:fs";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { issuingKey } from "../../src/adapters/dev-pki/authority.ts";
import { derObjects } from "../../src/domain/der/pem.ts";
import { issueCrl } from "../../src/domain/pki/status-answers.ts";
import { loadCertificates, open, validatePath } from "../../src/node.ts";
import { opensslCa } from "../support/openssl-ca.ts";
import { httpServer } from "../support/servers.ts";
import { outcome, scratch } from "../support/tools.ts";

// The CA policy against a CA, responder and CRLs that are all OpenSSL's, over real HTTP.

const path = scratch();
const server = await httpServer();
const ca = opensslCa(path("ca"), server.url);
const stranger = opensslCa(path("stranger"), server.url);
for (const name of ["good", "revoked"]) ca.issue(name);
ca.issue("recent", "with_delta");
ca.issue("cipher", "encryption");
stranger.issue("good");
const crlBeforeRevocations = ca.crl();
ca.revoke("revoked");
const crl = ca.crl();
const [good, revoked] = [ca.sign("good", "a"), ca.sign("revoked", "a")];
const certificateOf = (name) => loadCertificates(ca.read(`${name}.pem`))[0];

const usual = ({ url }, body) => (url === "/ocsp" ? ca.ocsp(body) : crl);
const paths = () => server.seen.map((request) => request.path);
beforeEach(() => {
  server.handle = usual;
  server.seen.length = 0;
});

async function verifier(policy, config, options) {
  const allow = [{ dnMatch: "cn=*, O=EXAMPLE", subject: "example" }];
  const trustPolicy = { type: "ca", caBundle: ca.path("ca.pem"), allow, ...policy };
  const sw = await open({ allowedAlgs: ["ES256"], trustPolicy, ...config }, options);
  return Object.assign((signature = good) => outcome(sw.cms.verify(signature)), { sw });
}

describe.each(["ocsp", "crl"])("%s", (source) => {
  const revocation = [source];

  test("tells good from revoked, fetching once for concurrent and later calls", async () => {
    const verify = await verifier({ revocation });
    expect(await Promise.all([verify(), verify(), verify()])).toEqual(Array(3).fill("accepted"));
    expect(await verify()).toBe("accepted");
    expect(paths()).toEqual([`/${source}`]);
    await expect(verify.sw.cms.verify(revoked)).rejects.toMatchObject({
      code: "cert_revoked",
      details: { reason: "keyCompromise" },
    });
  });

  test.each([
    ["down", () => ({ status: 503 }), `${source}_unavailable`],
    ["slow", () => undefined, "revocation_timeout"],
    ["garbled", () => "<html>Log in to the hotel's network</html>", "revocation_response_invalid"],
    [
      "signed by a stranger",
      ({ url }, body) => (url === "/ocsp" ? stranger.ocsp(body) : stranger.crl()),
      "revocation_response_invalid",
    ],
    [
      "redirecting for ever",
      ({ url }) => ({ status: 307, headers: { location: url } }),
      `${source}_unavailable`,
    ],
  ])("%s is refused, and is not remembered", async (_fault, handle, code) => {
    server.handle = handle;
    const verify = await verifier({ revocation }, { revocation: { timeout: 1000 } });
    expect(await verify()).toBe(code);
    server.handle = usual;
    expect(await verify()).toBe("accepted");
  });

  test("an answer past its nextUpdate is fetched again, and then is stale", async () => {
    let days = 0;
    const verify = await verifier(
      { revocation },
      {},
      { clock: { now: () => new Date(Date.now() + days * 86_400_000) } },
    );
    expect(await verify()).toBe("accepted");
    days = 2;
    expect(await verify()).toBe("revocation_stale");
    expect(paths()).toHaveLength(2);
  });
});

describe("OCSP", () => {
  test("the CA may answer itself, but an ordinary certificate may not answer for it", async () => {
    server.handle = (_request, body) => ca.ocsp(body, "ca");
    expect(await (await verifier({ revocation: ["ocsp"] }))()).toBe("accepted");
    server.handle = (_request, body) => ca.ocsp(body, "good");
    expect(await (await verifier({ revocation: ["ocsp"] }))()).toBe("revocation_response_invalid");
  });

  test("a replayed answer has the wrong nonce; one with none passes unless a nonce is required", async () => {
    const answerTo = (flag) => {
      ca.openssl(`ocsp -issuer ca.pem -cert good.pem ${flag} -reqout own.der`);
      return ca.ocsp(ca.read("own.der"));
    };
    for (const [flag, requireNonce, expected] of [
      ["-nonce", false, "revocation_response_invalid"],
      ["-no_nonce", false, "accepted"],
      ["-no_nonce", true, "revocation_response_invalid"],
    ]) {
      server.handle = () => answerTo(flag);
      expect(await (await verifier({ revocation: ["ocsp"] }, { revocation: { requireNonce } }))()).toBe(
        expected,
      );
    }
  });

  test("when it is down, the CRL is asked", async () => {
    server.handle = (request, body) => (request.url === "/ocsp" ? { status: 500 } : usual(request, body));
    const verify = await verifier({ revocation: ["ocsp", "crl"] });
    expect([await verify(), await verify(revoked)]).toEqual(["accepted", "cert_revoked"]);
  });
});

describe("CRLs", () => {
  const [der] = derObjects(crl, /CRL/);

  test.each([
    ["application/pkix-crl", crl],
    ["application/x-pem-file", der],
  ])("load whatever the content type says (%s)", async (type, body) => {
    server.handle = () => ({ headers: { "content-type": type }, body });
    expect(await (await verifier({ revocation: ["crl"] }))(revoked)).toBe("cert_revoked");
  });

  test("one past the size limit is not read", async () => {
    expect(await (await verifier({ revocation: ["crl"] }, { limits: { crlBytes: 100 } }))()).toBe(
      "limit_exceeded",
    );
  });

  test("an announced delta is fetched, and must be there", async () => {
    const signature = ca.sign("recent", "a");
    ca.revoke("recent");
    const delta = ca.crl("-crlexts", "delta");
    server.handle = ({ url }) => (url === "/delta" ? delta : crlBeforeRevocations);
    expect(await (await verifier({ revocation: ["crl"] }))(signature)).toBe("cert_revoked");
    server.handle = ({ url }) => (url === "/delta" ? { status: 404 } : crlBeforeRevocations);
    expect(await (await verifier({ revocation: ["crl"] }))(signature)).toBe("crl_unavailable");
  });

  test.each([5000, 500_000])("our serial is found last among %i", async (count) => {
    const [authority, leaf, when] = [
      certificateOf("ca"),
      certificateOf("good"),
      new Date(Date.now() - 60_000),
    ];
    const serials = [
      ...Array.from({ length: count - 1 }, (_, n) => 0x10_0000n + BigInt(n)),
      leaf.serialNumber,
    ];
    const book = {
      ca: authority,
      revoked: new Map(serials.map((serial) => [serial, when])),
      thisUpdate: when,
      nextUpdate: new Date(Date.now() + 3_600_000),
    };
    const crls = [
      await issueCrl(
        book,
        issuingKey(derObjects(ca.read("ca.key"), /PRIVATE KEY/)[0], authority.publicKey.spki),
      ),
    ];
    expect(await outcome(validatePath({ leaf, anchors: [authority], crls }))).toBe("cert_revoked");
    expect(await outcome(validatePath({ leaf: certificateOf("revoked"), anchors: [authority], crls }))).toBe(
      "accepted",
    );
  });
});

describe("the CA policy", () => {
  test("follows no URL of a certificate that does not chain to an anchor", async () => {
    expect(await (await verifier({ revocation: ["ocsp", "crl"] }))(stranger.sign("good", "a"))).toBe(
      "chain_invalid",
    );
    expect(paths()).toEqual([]);
  });

  test("a valid chain is not enough, and a key entry outranks a name", async () => {
    const { spkiSha256, sha256 } = certificateOf("good");
    const subjectUnder = async (allow) =>
      (await (await verifier({ development: true, allow })).sw.cms.verify(good)).subject;
    const entries = [
      { dnMatch: "CN=good,O=Example", subject: "name" },
      { certSha256: sha256, subject: "certificate" },
      { spkiSha256, subject: "key" },
    ];
    expect([
      await subjectUnder(entries),
      await subjectUnder(entries.slice(0, 2)),
      await subjectUnder(entries.slice(0, 1)),
    ]).toEqual(["key", "certificate", "name"]);
    for (const dnMatch of ["CN=*,O=Other", "CN=*,OU=Unit,O=Example", "O=Example"]) {
      expect(await outcome(subjectUnder([{ dnMatch, subject: "name" }]))).toBe("unknown_signer");
    }
  });

  test("a CA's key or an encryption key is no signer, and a required policy must be there", async () => {
    const verify = await verifier({ development: true });
    expect([await verify(ca.sign("ca", "a")), await verify(ca.sign("cipher", "a"))]).toEqual([
      "untrusted_signer",
      "untrusted_signer",
    ]);
    expect(await (await verifier({ development: true, certificatePolicies: ["2.999.5"] }))()).toBe(
      "chain_invalid",
    );
  });

  test.each([
    [{ crlFetcher: async () => [Buffer.from(crl)] }, good, "accepted"],
    [{ crlFetcher: async () => [Buffer.from(crl)] }, revoked, "cert_revoked"],
    [{ crlFetcher: async () => [] }, good, "revocation_unknown"],
    [{ crlFetcher: () => Promise.reject(new Error()) }, good, "crl_unavailable"],
    [{ ocspCheck: async () => "good" }, good, "accepted"],
    [{ ocspCheck: async () => "good", crlFetcher: async () => [Buffer.from(crl)] }, revoked, "cert_revoked"],
    [{ ocspCheck: async () => "revoked" }, good, "cert_revoked"],
    [{ ocspCheck: async () => "unknown" }, good, "revocation_unknown"],
    [{ ocspCheck: async () => true }, good, "ocsp_unavailable"],
    [{ ocspCheck: () => Promise.reject(new Error()) }, good, "ocsp_unavailable"],
    [{ revocation: ["embedded"] }, good, "revocation_unknown"],
  ])("callbacks %#", async (policy, signature, expected) => {
    expect(await (await verifier(policy))(signature)).toBe(expected);
    expect(paths()).toEqual([]);
  });

  test("an unknown status can be allowed, with a warning; an outage cannot", async () => {
    const warn = vi.fn();
    expect(
      await (
        await verifier({ ocspCheck: async () => "unknown", revocationUnknownPolicy: "allow" }, {}, { warn })
      )(),
    ).toBe("accepted");
    expect(warn).toHaveBeenCalledOnce();
    server.handle = () => ({ status: 503 });
    expect(
      await (await verifier({ revocation: ["ocsp"], revocationUnknownPolicy: "allow" }, {}, { warn }))(),
    ).toBe("ocsp_unavailable");
  });
});

test("inspect uses the network only when asked to", async () => {
  const { sw } = await verifier({ revocation: ["ocsp"] });
  const indication = async (signature, options) =>
    (await sw.inspect(signature, options)).signatures.map((one) => `${one.indication} ${one.subIndication}`);
  expect(await indication(good)).toEqual(["INDETERMINATE TRY_LATER"]);
  expect(paths()).toEqual([]);
  expect(await indication(good, { online: true })).toEqual(["TOTAL_PASSED null"]);
  expect(await indication(revoked, { online: true })).toEqual(["INDETERMINATE REVOKED_NO_POE"]);
  expect(await indication(stranger.sign("good", "a", "-certfile", "ca.pem"), { online: true })).toEqual([
    "INDETERMINATE NO_CERTIFICATE_CHAIN_FOUND",
  ]);
});

test("OpenSSL's signature is extended to LTA from OpenSSL's answers, and OpenSSL still accepts it", async () => {
  server.handle = (request, body) => (request.url === "/tsa" ? ca.timestamp(body) : usual(request, body));
  const tsa = { url: `${server.url}/tsa`, anchors: ca.path("ca.pem") };
  const { sw } = await verifier({ revocation: ["embedded"] }, { tsa });
  const archived = await sw.cms.extend(good, { baseline: "lta" });
  server.seen.length = 0;
  expect((await sw.cms.verify(archived)).signatures).toMatchObject([
    { baseline: "lta", timestamps: [{ trusted: true }, { trusted: true }] },
  ]);
  expect(paths()).toEqual([]);
  writeFileSync(ca.path("archived.der"), archived);
  expect(ca.openssl("cms -verify -inform DER -in archived.der -CAfile ca.pem").stdout).toBe("a");
  expect(await outcome(sw.cms.extend(revoked, { baseline: "lt" }))).toBe("cert_revoked");
});

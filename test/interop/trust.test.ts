import { readFileSync, writeFileSync } from "node:fs";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { issuingKey } from "../../src/adapters/in/dev-pki/authority.ts";
import { nativeCrypto } from "../../src/adapters/out/crypto/node/crypto.ts";
import { readAll } from "../../src/domain/basics/bytes/source.ts";
import { DEFAULT_LIMITS } from "../../src/domain/basics/limits.ts";
import { parseDer } from "../../src/domain/encodings/der/node.ts";
import { derObjects } from "../../src/domain/encodings/der/pem.ts";
import { retag, sequence } from "../../src/domain/encodings/der/write.ts";
import { cmsSignatures } from "../../src/domain/formats/cms/parsed-signature.ts";
import { withUnsignedAttributes } from "../../src/domain/formats/cms/unsigned-attributes.ts";
import { encapsulate, encodeSignedData } from "../../src/domain/pki/cms/build.ts";
import { embeddedEvidence, withEvidence } from "../../src/domain/pki/cms/evidence.ts";
import { AttributeOid } from "../../src/domain/pki/cms/oids.ts";
import { attribute } from "../../src/domain/pki/cms/signed-attributes.ts";
import { parseSignedData } from "../../src/domain/pki/cms/signed-data.ts";
import { issueCrl } from "../../src/domain/pki/issuing/crl.ts";
import { holdEvidence } from "../../src/domain/pki/revocation/held.ts";
import { orderChain } from "../../src/domain/pki/x509/chain-order.ts";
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

const DAY_MS = 86_400_000;
const ahead = (ms) => ({ clock: { now: () => new Date(Date.now() + ms) } });
const opensslTime = (ms) => `${new Date(Date.now() + ms).toISOString().replace(/\D/g, "").slice(0, 14)}Z`;

/** The signature with more in its unsigned bags, as anyone can add. What is added comes first. */
function stuffed(signature, { certificates = [], crls = [] }) {
  const data = parseSignedData(signature, DEFAULT_LIMITS);
  const bags = withEvidence({ ...data, certificates: [] }, { certificates, crls, ocspResponses: [] });
  return readAll(
    encodeSignedData({ ...bags, certificates: [...bags.certificates, ...data.certificates] }, true),
  );
}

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

  test("a responder whose certificate has expired cannot speak for today by an old date", async () => {
    ca.openssl(`ca -batch -notext -config ca.cnf -extensions responder -in ocsp.csr -out brief.pem -days 1`);
    ca.openssl("ocsp -issuer ca.pem -cert good.pem -no_nonce -reqout own.der");
    ca.openssl(
      "ocsp -index index.txt -CA ca.pem -rsigner brief.pem -rkey ocsp.key -ndays 30 -reqin own.der -respout long.der",
    );
    server.handle = () => ca.read("long.der");
    expect(await (await verifier({ revocation: ["ocsp"] }))()).toBe("accepted");
    expect(await (await verifier({ revocation: ["ocsp"] }, {}, ahead(2 * DAY_MS)))()).toBe(
      "revocation_response_invalid",
    );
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

  test("another CA's CRL is a wrong answer, not an unknown status, and is not remembered", async () => {
    const foreign = opensslCa(path("foreign"), server.url, "/CN=Foreign").crl();
    server.handle = () => foreign;
    const verify = await verifier(
      { revocation: ["crl"], revocationUnknownPolicy: "allow" },
      {},
      { warn() {} },
    );
    expect(await verify(revoked)).toBe("revocation_response_invalid");
    server.handle = usual;
    expect(await verify(revoked)).toBe("cert_revoked");
  });

  test("a certificate that merely bears the CA's name cannot sign them", async () => {
    ca.issue("namesake", "bare", "/O=Example/CN=OpenSSL CA");
    const namesake = certificateOf("namesake");
    const book = {
      ca: namesake,
      revoked: new Map(),
      thisUpdate: new Date(),
      nextUpdate: new Date(Date.now() + DAY_MS),
    };
    const key = issuingKey(derObjects(ca.read("namesake.key"), /PRIVATE KEY/)[0]);
    const question = {
      leaf: certificateOf("revoked"),
      intermediates: [namesake],
      anchors: [certificateOf("ca")],
    };
    expect(await outcome(validatePath({ ...question, crls: [await issueCrl(book, key)] }))).toBe(
      "revocation_unknown",
    );
  });

  test("a revocation dated just ahead of our clock counts", async () => {
    const [authority, leaf, now] = [certificateOf("ca"), certificateOf("good"), Date.now()];
    const book = {
      ca: authority,
      revoked: new Map([[leaf.serialNumber, new Date(now + 20_000)]]),
      thisUpdate: new Date(now),
      nextUpdate: new Date(now + DAY_MS),
    };
    const key = issuingKey(derObjects(ca.read("ca.key"), /PRIVATE KEY/)[0]);
    server.handle = () => issueCrl(book, key);
    let ticks = now;
    const clock = { now: () => new Date(ticks++) };
    expect(await (await verifier({ revocation: ["crl"] }, {}, { clock }))()).toBe("cert_revoked");
  });

  test("one from before the revocation, embedded by the signer, does not silence the CA for ever", async () => {
    const signature = stuffed(revoked, { crls: derObjects(crlBeforeRevocations, /CRL/) });
    const signedAt = { at: new Date(Date.now() + 3_600_000) };
    const later = async (policy) =>
      outcome((await verifier(policy, {}, ahead(30 * DAY_MS))).sw.cms.verify(signature, signedAt));
    expect(await later({ revocation: ["crl"] })).toBe("cert_revoked");
    expect(await later({ ocspCheck: async () => "revoked" })).toBe("cert_revoked");
    server.handle = () => ({ status: 503 });
    expect(await later({ revocation: ["crl"] })).toBe("accepted");
    expect(await later({ ocspCheck: () => Promise.reject(new Error()) })).toBe("accepted");
  });

  test("nor does it while the signature is fresh, or has no timestamp", async () => {
    const signature = stuffed(revoked, { crls: derObjects(crlBeforeRevocations, /CRL/) });
    const { sw } = await verifier({ revocation: ["crl"] }, {}, ahead(60_000));
    for (const at of [undefined, new Date(Date.now() + 55_000)])
      expect(await outcome(sw.cms.verify(signature, { at }))).toBe("cert_revoked");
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
    const large = opensslCa(ca.path(`large-${count}`), "http://127.0.0.1");
    const spared = readFileSync(large.issue("spared"));
    // OpenSSL lists serials in ascending order.
    const serials = Array.from({ length: count }, (_, n) => (0x10_0000 + n).toString(16).toUpperCase());
    writeFileSync(large.path("serial"), serials.at(-1));
    const leaf = readFileSync(large.issue("last"));
    const entry = (serial) => `R\t491231000000Z\t200101000000Z\t${serial}\tunknown\t/CN=${serial}\n`;
    writeFileSync(large.path("index.txt"), serials.map(entry).join(""));
    large.crl("-out", "large.crl");
    const question = { anchors: [large.read("ca.pem")], crls: derObjects(large.read("large.crl"), /CRL/) };
    expect(await outcome(validatePath({ ...question, leaf }))).toBe("cert_revoked");
    expect(await outcome(validatePath({ ...question, leaf: spared }))).toBe("accepted");
  });
});

describe("the CA policy", () => {
  test("follows no URL of a certificate that does not chain to an anchor", async () => {
    expect(await (await verifier({ revocation: ["ocsp", "crl"] }))(stranger.sign("good", "a"))).toBe(
      "chain_invalid",
    );
    expect(paths()).toEqual([]);
  });

  test("does no mathematics with keys that only the sender vouches for", async () => {
    const verify = vi.fn(nativeCrypto.verify);
    const refusing = await verifier({ development: true }, {}, { crypto: { ...nativeCrypto, verify } });
    expect(await refusing(stranger.sign("good", "a", "-certfile", "ca.pem"))).toBe("chain_invalid");
    const { spki } = certificateOf("ca").publicKey;
    expect(verify).toHaveBeenCalled();
    for (const [, key] of verify.mock.calls) expect(key.spki).toEqual(spki);
  });

  test("takes a call's own clock skew", async () => {
    const { sw } = await verifier({ development: true });
    const at = new Date(certificateOf("good").notAfter.getTime() + 60_000);
    expect(await outcome(sw.cms.verify(good, { at, maxClockSkew: 120_000 }))).toBe("accepted");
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

  test("an escaped star is no wildcard, and a name that is one is printed so", async () => {
    ca.issue("star", "signer", "/O=Example/CN=*");
    const star = ca.sign("star", "a");
    const printed = certificateOf("star").subject.text;
    for (const name of ["CN=\\*", "CN=\\2A", 'CN="*"', "CN=#0c012a", printed.split(",")[0]]) {
      const allow = [{ dnMatch: `${name},O=Example`, subject: "star" }];
      const verify = await verifier({ development: true, allow });
      expect([await verify(star), await verify(good)], name).toEqual(["accepted", "unknown_signer"]);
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

describe("what a sender can do to the unsigned parts", () => {
  const pinning = (name, more) =>
    open({
      allowedAlgs: ["ES256"],
      trustPolicy: { type: "pinned", pins: [{ certificate: ca.path(`${name}.pem`), subject: name }] },
      ...more,
    });

  test("signed attributes cannot be passed off as the content", async () => {
    const data = parseSignedData(good, DEFAULT_LIMITS);
    const [{ signedFields, signedAttributesRaw }] = data.signers;
    const raw = sequence(...signedFields.toSpliced(3, 1));
    const encapsulated = encapsulate(retag(signedAttributesRaw, 0x31));
    const sw = await pinning("good");
    expect(
      await outcome(sw.cms.verify(readAll(encodeSignedData({ ...data, encapsulated, signers: [{ raw }] })))),
    ).toBe("signature_invalid");
    expect(await outcome(sw.cms.verify(ca.sign("good", "1 is a SET's tag", "-noattr")))).toBe("accepted");
  });

  test("an earlier certificate on the signer's key does not hide the one that signed", async () => {
    ca.openssl("ca -batch -notext -config ca.cnf -extensions signer -in good.csr -out earlier.pem");
    const signature = stuffed(ca.sign("good", "a", "-keyid", "-cades"), {
      certificates: [certificateOf("earlier")],
    });
    expect((await (await pinning("good")).cms.verify(signature)).signatures[0].signer.sha256).toBe(
      certificateOf("good").sha256,
    );
  });

  test("a CA certificate that was renewed after the timestamp does not displace the one of the time", async () => {
    for (const [name, from, until] of [
      ["old", -DAY_MS, DAY_MS],
      ["renewed", DAY_MS, 300 * DAY_MS],
    ]) {
      ca.openssl("req -new -key ca.key -out ca.csr -subj", "/O=Example/CN=OpenSSL CA");
      ca.openssl(
        `ca -batch -notext -config ca.cnf -selfsign -extensions plain_ca -in ca.csr -out ${name}.pem -startdate ${opensslTime(from)} -enddate ${opensslTime(until)}`,
      );
    }
    server.handle = (_request, body) => ca.timestamp(body);
    const sw = await pinning("good", { tsa: { url: server.url, anchors: ca.path("ca.pem") } });
    const stamped = await sw.cms.extend(
      stuffed(good, { certificates: ["old", "renewed"].map(certificateOf) }),
      { baseline: "t" },
    );
    expect(await outcome(sw.cms.verify(stamped, { at: new Date(Date.now() + 9 * DAY_MS) }))).toBe("accepted");
  });

  test("a legacy archive timestamp does not vouch for a token put beside it", () => {
    ca.openssl("ts -query -data ca.pem -cert -out query.der");
    const tokens = [0, 1].map(() => parseDer(ca.timestamp(ca.read("query.der"))).children()[1].raw);
    const data = parseSignedData(good, DEFAULT_LIMITS);
    const signer = withUnsignedAttributes(
      data.signers[0],
      attribute(AttributeOid.archiveTimestampV2, ...tokens),
    );
    const context = { hashing: nativeCrypto, limits: DEFAULT_LIMITS };
    const [first, second] = cmsSignatures({ ...data, signers: [signer] }, undefined, context)[0].timestamps;
    expect(second.protects(first.token)).toBe(false);
  });

  test("a bag is read once for all its signers, and names no chain without end", () => {
    const names = Array.from({ length: 40 }, (_, n) => ({ key: `${n}` }));
    const linked = names.map((subject, n) => ({
      subject,
      issuer: names[n + 1] ?? {},
      sha256: n,
      extensions: new Map(),
    }));
    expect(orderChain(linked[0], linked)).toHaveLength(16);
    const data = parseSignedData(stuffed(good, { crls: derObjects(crl, /CRL/) }), DEFAULT_LIMITS);
    const held = () => holdEvidence(embeddedEvidence(data, data.signers[0]), DEFAULT_LIMITS).crls[0];
    expect(held()).toBe(held());
  });
});

describe("timestamp tokens", () => {
  const inspected = async (anchors, token, options) =>
    (await (await open({ allowedAlgs: ["ES256"], tsa: { anchors } })).inspect(token, options)).signatures[0];
  const payload = ca.read("ca.pem");

  test("one passes only beside what it is over, and its TSA's certificate may be in the anchors alone", async () => {
    ca.openssl("ts -query -data ca.pem -out query.der");
    const token = ca.timestamp(ca.read("query.der"));
    expect(await inspected(ca.path("tsa.pem"), token, { payload })).toMatchObject({
      indication: "TOTAL_PASSED",
    });
    expect(await inspected(ca.path("tsa.pem"), token)).toMatchObject({
      intact: true,
      subIndication: "SIGNED_DATA_NOT_FOUND",
    });
  });

  test.each([
    ["plain_ca", "TOTAL_PASSED"],
    ["web_ca", "INDETERMINATE"],
  ])("from a TSA under a %s: %s", async (kind, indication) => {
    ca.issue(kind, kind);
    ca.openssl(
      `ca -batch -notext -config ca.cnf -cert ${kind}.pem -keyfile ${kind}.key -extensions timestamper -in tsa.csr -out under.pem`,
    );
    ca.openssl("ts -query -data ca.pem -cert -out query.der");
    ca.openssl(
      `ts -reply -config ca.cnf -queryfile query.der -signer under.pem -chain ${kind}.pem -out reply.der`,
    );
    expect(await inspected(ca.path("ca.pem"), ca.read("reply.der"), { payload })).toMatchObject({
      intact: true,
      indication,
    });
  });
});

test("a caller cannot change the dates of a certificate that others share", () => {
  const before = certificateOf("good").notAfter.getTime();
  certificateOf("good").notAfter.setFullYear(2999);
  expect(certificateOf("good").notAfter.getTime()).toBe(before);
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

test("a weak or revoked signature is intact, and is not trusted", async () => {
  const weak = ca.sign("good", "a", "-md", "sha1");
  const said = async (signature, config) => {
    const { sw } = await verifier({ revocation: ["crl"] }, config);
    const { verdict, problem } = await sw.inspect(signature, { online: true });
    return [verdict, problem?.code];
  };
  expect(await said(revoked)).toEqual(["intact", "cert_revoked"]);
  expect(await said(weak)).toEqual(["intact", "disallowed_alg"]);
  expect(await said(weak, { allowedAlgs: ["ES256", "SHA1"] })).toEqual(["trusted", undefined]);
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

import { createHash, generateKeyPairSync, sign } from "node:crypto";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { memorySource } from "../../src/domain/basics/bytes/source.ts";
import { DEFAULT_LIMITS } from "../../src/domain/basics/limits.ts";
import { parseDer } from "../../src/domain/encodings/der/node.ts";
import { oid, sequence, tagged } from "../../src/domain/encodings/der/write.ts";
import { base64UrlSource } from "../../src/domain/formats/jades/base64url-source.ts";
import { parseTimestampToken } from "../../src/domain/pki/timestamp/token.ts";
import { decoded, encoded, flattened, joseVerifies, schemaErrors, text } from "../support/jades.ts";
import { pemOf, testInstance } from "../support/keys.ts";
import { outcome } from "../support/tools.ts";
import { entriesOf } from "../support/zip.ts";

const { sw, pki, certificates, reopen } = await testInstance();
const payload = Buffer.from('{"amount":"12.50","to":"João"}');
const sha256 = (data, form) => createHash("sha256").update(data).digest(form);
const ETSI = "http://uri.etsi.org/19182/";
const httpHeaders = { "(request-target)": "POST /pay?x=1", "Content-Type": " application/json" };
const lines = `(request-target): post /pay?x=1\ncontent-type: application/json\ndigest: SHA-256=${sha256(payload, "base64")}`;
const namesIn = ({ header }) =>
  header.etsiU.map((item) => Object.keys(typeof item === "string" ? decoded(item) : item)[0]);
const verdictOf = async (jws, options) => (await sw.inspect(jws, options)).verdict;

/** A signer outside Sealwright, whose headers a test writes itself. */
async function partner(isPinned = true) {
  const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const spki = new Uint8Array(publicKey.export({ type: "spki", format: "der" }));
  const certificate = await pki.issue({ subject: "CN=Partner", spki });
  if (isPinned) sw.pins.put(certificate, "partner");
  const own = {
    alg: "ES256",
    iat: 1_700_000_000,
    "x5t#S256": sha256(certificate.der, "base64url"),
    x5c: [Buffer.from(certificate.der).toString("base64")],
  };
  const signRaw = (message) => sign("sha256", message, { key: privateKey, dsaEncoding: "ieee-p1363" });
  /** `signed` is what follows the header in the signing input, and `inside` the JWS's own payload. */
  function make(header, signed, inside = "") {
    const protectedHeader = encoded({ ...own, ...header });
    const signature = signRaw(Buffer.from(`${protectedHeader}.${signed}`)).toString("base64url");
    return { protected: protectedHeader, payload: inside, signature };
  }
  return { certificate, signRaw, make };
}

const other = await partner();
const body = payload.toString("base64url");
const verify = (jws, options) => outcome(sw.jades.verify(jws.signature ? JSON.stringify(jws) : jws, options));

const SHAPES = {
  attached: { sign: {}, jose: undefined, stamped: body },
  general: { sign: { serialization: "general", signer: "ec", sigT: true }, jose: undefined, stamped: body },
  detached: {
    sign: { packaging: "detached", signer: "ed" },
    read: { payload },
    jose: payload,
    stamped: payload,
  },
  "by URI": {
    sign: { mechanism: "ObjectIdByURI", mimeType: "application/json" },
    read: { payload },
    jose: payload,
    stamped: payload,
  },
  "by hash": {
    sign: { mechanism: "ObjectIdByURIHash", fileName: "pedido nº 1%.json", payloads: { b: "two" } },
    read: { payloads: { "pedido nº 1%.json": payload, b: "two" } },
    jose: new Uint8Array(),
    stamped: `${payload}two`,
  },
  HTTP: {
    sign: { httpHeaders, sigT: true },
    read: { payload, httpHeaders },
    jose: Buffer.from(lines),
    stamped: lines.replace(/digest.*/, payload),
  },
};

describe.each(Object.entries(SHAPES))("%s", (_name, shape) => {
  const certificate = certificates[shape.sign.signer ?? "signing"];

  test.each(["b", "t", "lt", "lta"])("at %s, jose and ETSI's schemas accept it", async (baseline) => {
    const jws = await sw.jades.sign(payload, { ...shape.sign, baseline });
    const [signature] = flattened(jws);
    await joseVerifies(signature, certificate, shape.jose);
    expect(schemaErrors(signature)).toEqual([]);
    expect((await sw.jades.verify(jws, shape.read)).signatures).toMatchObject([
      { baseline, subject: "test" },
    ]);
    expect(await sw.inspect(jws, shape.read)).toMatchObject({
      format: "jades",
      signatures: [{ intact: true }],
    });
  });

  test("its archive timestamp is over what the standard says, and can be renewed", async () => {
    const first = await sw.jades.extend(await sw.jades.sign(payload, shape.sign), {
      ...shape.read,
      baseline: "lta",
    });
    const [signature] = flattened(await sw.jades.extend(first, { ...shape.read, baseline: "lta" }));
    expect(namesIn(signature).filter((name) => name !== "tstVD")).toEqual([
      "sigTst",
      "xVals",
      "rVals",
      "arcTst",
      "arcTst",
    ]);
    const items = signature.header.etsiU;
    expect(items.slice(0, 4)).toEqual(flattened(first)[0].header.etsiU);
    const token = parseTimestampToken(
      Buffer.from(decoded(items.at(-1)).arcTst.tstTokens[0].val, "base64"),
      DEFAULT_LIMITS,
    );
    const input = `${shape.stamped}.${signature.protected}.${signature.signature}.${items.slice(0, -1).join("")}`;
    expect(Buffer.from(token.imprint)).toEqual(createHash(token.hash).update(input).digest());
  });

  test("a second signer leaves the first as it was", async () => {
    const one = await sw.jades.sign(payload, { ...shape.sign, baseline: "lta" });
    const both = await sw.jades.sign(one, { ...shape.read, cosign: true, signer: "ec", baseline: "t" });
    const [first, second] = flattened(both);
    expect(first).toEqual(flattened(one)[0]);
    await joseVerifies(second, certificates.ec, shape.jose);
    expect(schemaErrors(second)).toEqual([]);
    expect((await sw.jades.verify(both, shape.read)).signatures.map(({ baseline }) => baseline)).toEqual([
      "lta",
      "t",
    ]);
  });

  test("other content is refused by verify, extend and cosign", async () => {
    const jws = await sw.jades.sign(payload, shape.sign);
    const wrong = shape.read?.payloads
      ? { payloads: { ...shape.read.payloads, b: "2" } }
      : { ...shape.read, payload: "{}" };
    const code = shape.read?.payloads ? "digest_mismatch" : "signature_invalid";
    expect(await verify(jws, wrong)).toBe(code);
    expect(await outcome(sw.jades.extend(jws, { ...wrong, baseline: "t" }))).toBe(code);
    expect(await outcome(sw.jades.sign(jws, { ...wrong, cosign: true }))).toBe(code);
    expect(await verify(jws, { ...shape.read, payloads: { ...shape.read?.payloads, more: "x" } })).toBe(
      "digest_mismatch",
    );
    if (shape.read) expect(await verify(jws)).toBe("payload_required");
  });

  test("two phases keep the content and the headers' values out of the state", async () => {
    const { signer: _, ...options } = shape.sign;
    const { state, message } = await sw.jades.prepare(payload, {
      ...options,
      chain: pemOf(other.certificate) + pki.ca,
      baseline: "t",
    });
    const { signed, state: own } = JSON.parse(state);
    expect(signed.message).toBeUndefined();
    for (const secret of ["12.50", body, "/pay?x"])
      expect(state + JSON.stringify(decoded(own.header))).not.toContain(secret);
    const again = { httpHeaders: options.httpHeaders, payloads: options.payloads };
    const jws = await sw.jades.assemble(payload, state, other.signRaw(message), again);
    expect((await sw.jades.verify(jws, shape.read)).signatures).toMatchObject([
      { baseline: "t", subject: "partner" },
    ]);
    expect(await outcome(sw.jades.assemble(payload.toReversed(), state, other.signRaw(message), again))).toBe(
      "prepared_state_mismatch",
    );
  });
});

describe("signing", () => {
  test("the signer's statements are signed and reported", async () => {
    const policy = { id: "1.2.3.4", hash: "sha256", digest: sha256("policy"), uri: "https://example.org/p" };
    const signingTime = new Date("2026-01-02T03:04:05.678Z");
    const options = {
      policy,
      signingTime,
      commitment: "approval",
      role: "Treasurer",
      mimeType: "application/json",
    };
    const jws = await sw.jades.sign(payload, { ...options, extraHeaders: { kid: "k" } });
    expect(schemaErrors(flattened(jws)[0])).toEqual([]);
    const { header, content, signatures } = await sw.jades.verify(jws);
    expect(header).toMatchObject({ iat: 1767323045, cty: "json", kid: "k" });
    expect(text(content)).toBe(text(payload));
    expect(signatures[0]).toMatchObject({
      policy: "1.2.3.4",
      commitment: "approval",
      role: "Treasurer",
      signingTime: "2026-01-02T03:04:05.000Z",
    });
    const banks = await sw.jades.verify(
      await sw.jades.sign(payload, { signingTime, sigT: true, httpHeaders }),
      { payload, httpHeaders },
    );
    expect(banks.header).toMatchObject({ sigT: "2026-01-02T03:04:05Z", crit: ["sigT", "sigD", "b64"] });
    expect(banks.header.iat).toBeUndefined();
  });

  test.each([
    [{ serialization: "compact", baseline: "t" }],
    [{ mechanism: "ObjectIdByURI", packaging: "attached" }],
    [{ mechanism: "ObjectIdByURI", httpHeaders }],
    [{ payloads: { a: "a" } }],
    [{ httpHeaders: { a: "1\nb: 2" } }],
    [{ httpHeaders: { "a: b": "1" } }],
    [{ httpHeaders: new Headers({ a: "1" }) }],
    [{ httpHeaders: new Map([["a", "1"]]) }],
    [{ mechanism: "ObjectIdByURI", fileName: "a b", payloads: { "a%20b": "other" } }],
    [{ mechanism: "ObjectIdByURI", payloads: new Map([["b", payload]]) }],
    [{ extraHeaders: new Map([["kid", "k"]]) }],
    [{ extraHeaders: { kid: 5 } }],
    [{ extraHeaders: { sigD: {} } }],
    [{ extraHeaders: { sigT: "2020-01-01T00:00:00Z" } }],
  ])("%j is refused", async (options) => {
    expect(await outcome(sw.jades.sign(payload, options))).toBe("invalid_argument");
  });

  test("a Digest that is not the body's is not signed", async () => {
    expect(
      await outcome(sw.jades.sign(payload, { httpHeaders: { digest: `SHA-256=${sha256("", "base64")}` } })),
    ).toBe("digest_mismatch");
  });

  test("base64url is the same however it is read", () => {
    const slices = fc.property(
      fc.uint8Array({ maxLength: 40 }),
      fc.nat(60),
      fc.nat(60),
      (bytes, start, end) => {
        const source = base64UrlSource(memorySource(bytes));
        const expected = Buffer.from(bytes).toString("base64url").slice(start, end);
        expect([text(source.read(start, end)), text(Buffer.concat([...source.chunks(start, end)]))]).toEqual([
          expected,
          expected,
        ]);
      },
    );
    fc.assert(slices, { seed: 22, numRuns: 300 });
  });

  test("a large payload before the headers does not hide the format", async () => {
    const jws = await sw.jades.sign(Buffer.alloc(700_001, "ab"), { serialization: "general" });
    await joseVerifies(flattened(jws)[0], certificates.signing);
    expect(await sw.inspect(jws)).toMatchObject({ format: "jades", signatures: [{ intact: true }] });
  });
});

describe("plain JWS", () => {
  test("stays plain, and does not read what ETSI marks as critical", async () => {
    const plain = await sw.jws.sign(payload, { packaging: "attached", extraHeaders: { iat: 1 } });
    expect((await sw.inspect(plain)).format).toBe("jws");
    for (const options of [{ sigT: true }, { mechanism: "ObjectIdByURIHash" }])
      await expect(sw.jws.verify(await sw.jades.sign(payload, options), "")).rejects.toThrow(/format jades/);
    expect(await outcome(sw.jws.verify(plain, undefined, { httpHeaders }))).toBe("invalid_argument");
  });

  test("a payload in the place of the options is not ignored", async () => {
    expect(await verify(await sw.jades.sign(payload), Buffer.from("other"))).toBe("invalid_argument");
  });
});

describe("what must not pass", () => {
  const sigD = (mechanism, pars, more) => ({
    sigD: { mId: ETSI + mechanism, pars, ...more },
    crit: ["sigD"],
  });
  const hashed = sigD("ObjectIdByURIHash", ["a"], { hashM: "S256", hashV: [sha256(body, "base64url")] });
  const overHttp = (pars, signed) =>
    other.make({ ...sigD("HttpHeaders", pars), b64: false, crit: ["sigD", "b64"] }, signed);

  test("a payload that is slipped in beside a sigD", async () => {
    expect(await verify(other.make(hashed, ""), { payload })).toBe("accepted");
    expect(await verify(other.make(hashed, "", "ZXZpbA"), { payload })).toBe("malformed_jws");
  });

  test.each([
    ["is not critical", { ...hashed, crit: undefined }],
    [
      "has fewer digests than objects",
      sigD("ObjectIdByURIHash", ["a", "b"], { hashM: "S256", hashV: hashed.sigD.hashV }),
    ],
    ["names nothing", sigD("ObjectIdByURIHash", [], { hashM: "S256", hashV: [] })],
    ["has an unknown mechanism", sigD("Other", ["a"])],
    ["encodes HTTP headers", sigD("HttpHeaders", ["digest"])],
  ])("a sigD that %s", async (_name, header) => {
    expect(await verify(other.make(header, ""), { payload })).toBe("malformed_jws");
  });

  test("a body that no signed Digest binds", async () => {
    const headers = { host: "a", digest: `SHA-256=${sha256(payload, "base64")}` };
    const withoutDigest = overHttp(["Host"], "host: a");
    expect(await verify(withoutDigest, { httpHeaders: headers })).toBe("accepted");
    expect(await verify(withoutDigest, { httpHeaders: headers, payload })).toBe("partial_coverage");
    expect(await verify(withoutDigest, { httpHeaders: headers, requiredHeaders: ["Date"] })).toBe(
      "partial_coverage",
    );
    expect(await verify(withoutDigest, { httpHeaders: {} })).toBe("missing_required_header");
    const withDigest = (digest) =>
      verify(overHttp(["digest"], `digest: ${digest}`), { httpHeaders: { digest }, payload });
    expect(await withDigest(`MD5=x, sha-512=${createHash("sha512").update(payload).digest("base64")}`)).toBe(
      "accepted",
    );
    expect(await withDigest(`MD5=${createHash("md5").update(payload).digest("base64")}`)).toBe(
      "unsupported_digest_algorithm",
    );
    expect(await withDigest(`${headers.digest},SHA-512=${sha256(payload, "base64")}`)).toBe(
      "digest_mismatch",
    );
  });

  test("a signature over a payload, where headers were expected", async () => {
    expect(await verify(other.make({}, body), { payload, httpHeaders })).toBe("partial_coverage");
  });

  test("a header that names another certificate", async () => {
    const reference = { digAlg: "S256", digVal: sha256(certificates.ec.der, "base64url") };
    for (const header of [
      { "x5t#o": reference },
      { sigX5ts: [reference, reference] },
      { "x5t#S256": reference.digVal },
    ])
      expect(await verify(other.make(header, body, body))).toBe("hint_mismatch");
  });

  test("a time that is none, or one outside the protected header", async () => {
    for (const header of [{ iat: 1e300 }, { sigT: "yesterday" }])
      expect(await verify(other.make(header, body, body))).toBe("malformed_jws");
    const unsigned = {
      ...other.make({ iat: undefined }, body, body),
      header: { sigT: "2020-01-01T00:00:00Z" },
    };
    expect((await sw.jades.verify(JSON.stringify(unsigned))).signatures[0].signingTime).toBeNull();
  });

  test("a late sigT, or an algorithm outside the protected header, passes for no baseline", async () => {
    const departure = async (jws) => (await sw.jades.verify(JSON.stringify(jws))).signatures[0].notBaseline;
    const at = (sigT) => other.make({ iat: undefined, sigT }, body, body);
    expect(await departure(at("2025-07-14T23:59:59Z"))).toBeUndefined();
    expect(await departure(at("2025-07-15T00:00:00Z"))).toContain("iat");
    const unprotected = { ...other.make({ alg: undefined }, body, body), header: { alg: "ES256" } };
    expect(await departure(unprotected)).toContain("algorithm");
  });

  test("statuses that only the archive timestamp's own token carries make LT, and not LTA", async () => {
    const [full] = flattened(await sw.jades.sign(payload, { baseline: "lt" }));
    const [stamp, certificates, { rVals }] = full.header.etsiU.map((item, at) =>
      at < 2 ? item : decoded(item),
    );
    const input = `${body}.${full.protected}.${full.signature}.${stamp}${certificates}`;
    const stamped = await sw.asicS.extend(await sw.asicS.create({ input }), {
      baseline: "t",
      onWarning() {},
    });
    const token = entriesOf(stamped).find(({ name }) => name.endsWith(".tst")).content;
    const [type, wrapped] = parseDer(token).children();
    const members = wrapped
      .inner()
      .children()
      .map(({ raw }) => raw);
    const ders = (values = []) => values.map(({ val }) => Buffer.from(val, "base64"));
    const answers = ders(rVals.ocspVals).map((answer) => tagged(1, oid("1.3.6.1.5.5.7.16.2"), answer));
    const statuses = tagged(1, ...ders(rVals.crlVals), ...answers);
    const laden = sequence(type.raw, tagged(0, sequence(...members.toSpliced(-1, 0, statuses))));
    const arcTst = { tstTokens: [{ val: Buffer.from(laden).toString("base64") }] };
    const jws = { ...full, header: { etsiU: [stamp, certificates, encoded({ arcTst })] } };
    expect((await sw.jades.verify(JSON.stringify(jws))).signatures[0]).toMatchObject({
      baseline: "lt",
      timestamps: [{ intact: true }, { intact: true, kind: "archive" }],
    });
  });

  test("a timestamp from another signature, or validation data changed under an archive timestamp", async () => {
    const [[one], [two]] = await Promise.all(
      [1, 2].map(async () => flattened(await sw.jades.sign(payload, { baseline: "lta", signer: "ec" }))),
    );
    const withItems = (etsiU) => ({ ...one, header: { etsiU } });
    expect(await verify(withItems(two.header.etsiU.slice(0, 1)))).toBe("timestamp_invalid");
    expect(await verify(withItems(one.header.etsiU.toSpliced(1, 1)))).toBe("timestamp_invalid");
    const [stamp, ...evidence] = one.header.etsiU;
    const inClear = await sw.jades.verify(JSON.stringify(withItems([stamp, ...evidence].map(decoded))));
    expect(inClear.signatures[0]).toMatchObject({
      baseline: "lt",
      timestamps: [{ intact: true }, { intact: false }],
    });
    expect(await verify(withItems([stamp, "?"]))).toBe("malformed_jws");
    const damaged = JSON.stringify(withItems([{ sigTst: { tstTokens: [{ val: "AAAA" }] } }]));
    await expect(sw.jades.verify(damaged)).rejects.toThrow("damaged timestamp in its sigTst");
  });
});

describe("extending", () => {
  test("a clear etsiU stays clear, and is not archived", async () => {
    const [signature] = flattened(await sw.jades.sign(payload, { baseline: "t" }));
    const clear = JSON.stringify({
      ...signature,
      note: 1,
      header: { etsiU: signature.header.etsiU.map(decoded) },
    });
    const [extended] = flattened(await sw.jades.extend(clear, { baseline: "lt" }));
    expect(extended).toMatchObject({
      note: 1,
      header: { etsiU: [{ sigTst: {} }, { xVals: expect.any(Array) }, { rVals: {} }] },
    });
    expect(schemaErrors(extended)).toEqual([]);
    await expect(sw.jades.extend(clear, { baseline: "lta" })).rejects.toThrow(/clear JSON/);
  });

  test("LT verifies under a CA with no network", async () => {
    const allow = [{ subject: "ca", spkiSha256: certificates.signing.spkiSha256 }];
    const trustPolicy = { type: "ca", caBundle: pki.ca, development: true, allow, revocation: ["embedded"] };
    const offline = await reopen({ trustPolicy });
    expect((await offline.jades.verify(await sw.jades.sign(payload, { baseline: "lt" }))).subject).toBe("ca");
    expect(await outcome(offline.jades.verify(await sw.jades.sign(payload, { baseline: "t" })))).not.toBe(
      "accepted",
    );
  });
});

describe("counter-signatures", async () => {
  const [signature] = flattened(await sw.jades.sign(payload));
  const under = (cSig) => JSON.stringify({ ...signature, header: { etsiU: [encoded({ cSig })] } });

  test("each is verified, in any form, and extend gathers its evidence", async () => {
    const { protected: header, signature: value } = other.make({}, signature.signature);
    for (const cSig of [`${header}..${value}`, other.make({}, signature.signature, signature.signature)]) {
      const extended = await sw.jades.extend(under(cSig), { baseline: "lta" });
      expect((await sw.jades.verify(extended)).signatures).toMatchObject([
        { baseline: "lta", counterSignatures: [{ subject: "partner" }] },
      ]);
    }
  });

  test("one over something else, or by a stranger, fails the document", async () => {
    expect(await verify(under(other.make({}, body, body)))).toBe("signature_invalid");
    expect(await verdictOf(under(other.make({}, body)))).toBe("broken");
    expect(await verify(under((await partner(false)).make({}, signature.signature)))).toBe("unknown_signer");
  });
});

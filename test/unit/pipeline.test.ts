import { describe, expect, test, vi } from "vitest";
import { nativeCrypto } from "../../src/adapters/out/crypto/node/crypto.ts";
import { open as openPortable } from "../../src/index.ts";
import { policyHelpers, SealwrightError } from "../../src/node.ts";
import { allowAll } from "../../src/testing.ts";
import { onePagePdf } from "../support/documents.ts";
import { testInstance } from "../support/keys.ts";
import { outcome } from "../support/tools.ts";

const { sw, reopen, certificates, pki, config } = await testInstance();
const { notBefore, notAfter } = certificates.signing;

const formats = {
  pdf: [
    await sw.pdf.sign(onePagePdf(), { baseline: "lta" }),
    (on, signed, options) => on.pdf.verify(signed, options),
  ],
  xml: [
    await sw.xml.sign("<a/>", { baseline: "lta" }),
    (on, signed, options) => on.xml.verify(signed, options),
  ],
  cms: [
    await sw.cms.sign("a", { baseline: "lta" }),
    (on, signed, options) => on.cms.verify(signed, { ...options, payload: "a" }),
  ],
  jws: [await sw.jws.sign("a"), (on, signed, options) => on.jws.verify(signed, "a", options)],
};

async function counted(changes) {
  const verify = vi.fn(nativeCrypto.verify);
  return [await reopen(changes, { crypto: { ...nativeCrypto, verify } }), verify];
}

describe.each(Object.entries(formats))("%s", (_name, [signed, verify]) => {
  const caPolicy = {
    type: "ca",
    caBundle: pki.ca,
    development: true,
    allow: [{ dnMatch: "CN=*,O=Somebody Else", subject: "else" }],
  };

  test.each([
    ["unknown_signer", { trustPolicy: { type: "pinned" } }],
    ["unknown_signer", { trustPolicy: caPolicy }],
    ["disallowed_alg", { allowedAlgs: ["ES256"] }],
  ])("%s costs no signature mathematics", async (code, changes) => {
    const [refusing, mathematics] = await counted(changes);
    expect(await outcome(verify(refusing, signed))).toBe(code);
    expect(mathematics).not.toHaveBeenCalled();
  });

  test("a known signer does go through the counted port", async () => {
    const [accepting, mathematics] = await counted({});
    expect((await verify(accepting, signed)).subject).toBe("test");
    expect(mathematics).toHaveBeenCalled();
  });

  test("the portable core accepts it too", async () => {
    const portable = await openPortable({ trustPolicy: config.trustPolicy, tsa: { anchors: pki.ca } });
    expect((await verify(portable, signed)).subject).toBe("test");
  });

  test("the expected subject is checked", async () => {
    expect(await outcome(verify(sw, signed, { expectedSubject: ["other", "test"] }))).toBe("accepted");
    await expect(verify(sw, signed, { expectedSubject: "other" })).rejects.toMatchObject({
      code: "unexpected_subject",
      details: { got: "test", want: "other" },
    });
  });
});

test("inspect does not pass a JWS whose hints disagree", async () => {
  const extraHeaders = { "x5t#S256": Buffer.alloc(32).toString("base64url") };
  const inspecting = await reopen({ anchors: pki.ca });
  const { signatures } = await inspecting.inspect(await sw.jws.sign("a", { extraHeaders }), {
    payload: "a",
    online: true,
  });
  expect(signatures[0]).toMatchObject({ indication: "INDETERMINATE", problem: { code: "hint_mismatch" } });
});

describe("the validity window", () => {
  const [signed, verify] = formats.jws;
  const shifted = (date, seconds) => new Date(date.getTime() + seconds * 1000);

  test.each([
    [{ at: shifted(notAfter, 30) }, "accepted"],
    [{ at: shifted(notAfter, 31) }, "cert_expired"],
    [{ at: shifted(notAfter, 1), maxClockSkew: 0 }, "cert_expired"],
    [{ at: shifted(notBefore, -31) }, "cert_not_yet_valid"],
    [{ at: shifted(notAfter, 31), trustPolicy: allowAll() }, "cert_expired"],
    [{ at: new Date(Number.NaN) }, "invalid_argument"],
    [{ maxClockSkew: -1 }, "invalid_argument"],
  ])("%#", async (options, expected) => expect(await outcome(verify(sw, signed, options))).toBe(expected));

  test("a claimed signing time never moves it", async () => {
    const backdated = await sw.cms.sign("a", { signingTime: notBefore, packaging: "attached" });
    expect(await outcome(sw.cms.verify(backdated, { at: shifted(notAfter, 60) }))).toBe("cert_expired");
  });
});

describe("custom policies", () => {
  const [signed, verify] = formats.jws;
  const resolve = ({ certificate }) => ({ certificate, chain: [] });

  test("get the caller's options, and their subject is returned", async () => {
    const custom = await reopen({
      trustPolicy: { resolve, validate: (_certificate, _chain, { options }) => options.route },
    });
    expect((await verify(custom, signed, { policyOptions: { route: "refunds" } })).subject).toBe("refunds");
    expect(await outcome(verify(custom, signed))).toBe("untrusted_signer");
    expect(await outcome(() => custom.pins)).toBe("invalid_argument");
  });

  test("fail closed when they throw, and keep a code of their own", async () => {
    const throwing = (error) => ({ trustPolicy: { resolve, validate: () => Promise.reject(error) } });
    expect(await outcome(verify(sw, signed, throwing(new Error("down"))))).toBe("policy_failed");
    expect(await outcome(verify(sw, signed, throwing(new SealwrightError("cert_revoked", "Revoked."))))).toBe(
      "cert_revoked",
    );
  });

  test("allowAll does not start in production", async () => {
    vi.stubEnv("NODE_ENV", "production");
    expect(await outcome(allowAll)).toBe("invalid_config");
    vi.unstubAllEnvs();
  });

  test("the helpers read a certificate", async () => {
    const { ec } = certificates;
    expect(policyHelpers.spkiSha256(ec)).toMatch(/^[0-9a-f]{64}$/);
    expect(["ES256", "ES384", "PS256"].map((alg) => policyHelpers.algCompatible(alg, ec))).toEqual([
      true,
      false,
      false,
    ]);
    expect(["leaf", "issuer"].map((role) => policyHelpers.basicConstraintsOk(ec, role))).toEqual([
      true,
      false,
    ]);
    expect(
      ["nonRepudiation", "keyCertSign"].map((usage) => policyHelpers.keyUsageIncludes(ec, usage)),
    ).toEqual([true, false]);
    expect(policyHelpers.ekuIncludes(ec, "1.3.6.1.5.5.7.3.3")).toBe(true);
    expect(await outcome(() => policyHelpers.checkValidity(ec, new Date(0)))).toBe("cert_not_yet_valid");
  });
});

test("every operation takes a signal, and none works after close", async () => {
  const closing = await reopen();
  const operations = (options) =>
    [
      closing.pdf.sign(onePagePdf(), options),
      closing.xml.verify(formats.xml[0], options),
      closing.cms.extend(formats.cms[0], { ...options, baseline: "lta" }),
      closing.jws.sign("a", options),
      closing.inspect(formats.pdf[0], options),
      closing.signBytes("a", options),
      closing.digest("a", "sha256", options),
      closing.keys.list(undefined, options),
      closing.slots.login(undefined, options),
      closing.audit.verify(options),
    ].map(outcome);
  expect(new Set(await Promise.all(operations({ signal: AbortSignal.abort() })))).toEqual(
    new Set(["aborted"]),
  );
  await closing.close();
  expect(new Set(await Promise.all(operations({})))).toEqual(new Set(["closed"]));
});

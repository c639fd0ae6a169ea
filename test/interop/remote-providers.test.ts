import { X509Certificate } from "node:crypto";
import { writeFileSync } from "node:fs";
import { KMSClient } from "@aws-sdk/client-kms";
import { KeyClient } from "@azure/keyvault-keys";
import { KeyManagementServiceClient } from "@google-cloud/kms";
import { OAuth2Client } from "google-auth-library";
import { compactVerify } from "jose";
import { afterAll, beforeEach, describe, expect, test } from "vitest";
import { open } from "../../src/node.ts";
import { CLI } from "../support/cli.ts";
import { onePagePdf } from "../support/documents.ts";
import { dssJudge } from "../support/dss.ts";
import { awsError, awsKms } from "../support/key-services/aws.ts";
import { azureError, azureKeyVault } from "../support/key-services/azure.ts";
import { cscError, cscService } from "../support/key-services/csc.ts";
import { crc32c, googleError, googleKeyName, googleKms } from "../support/key-services/google.ts";
import { heldKey } from "../support/key-services/keys.ts";
import { vaultError, vaultTransit } from "../support/key-services/vault.ts";
import { servedOpensslCa } from "../support/openssl-ca.ts";
import { pdfJudges } from "../support/pdf-judges.ts";
import { httpServer } from "../support/servers.ts";
import { must, outcome, runAsync } from "../support/tools.ts";

const KINDS = { rsa: "rsa", next: "rsa", p256: "p256", p384: "p384", p521: "p521", ed: "ed25519" };
const ca = await servedOpensslCa(KINDS);
const keys = Object.fromEntries(Object.keys(KINDS).map((name) => [name, heldKey(ca.path(`${name}.key`))]));
const oneVersionEach = () => Object.fromEntries(Object.entries(keys).map(([name, key]) => [name, [key]]));
const base64Of = (name) => new X509Certificate(ca.text(`${name}.pem`)).raw.toString("base64");
const credential = (name, more) => ({
  key: keys[name],
  certificates: [name, "ca"].map(base64Of),
  pin: "1234",
  ...more,
});

const [aliases, azureKeys, vaultKeys] = [{}, oneVersionEach(), oneVersionEach()];
const aws = await awsKms(keys, aliases);
const google = await googleKms({
  rsa: [keys.rsa, "RSA_SIGN_PKCS1_2048_SHA256"],
  next: [keys.next, "RSA_SIGN_PSS_2048_SHA256"],
  p384: [keys.p384, "EC_SIGN_P384_SHA384"],
  ed: [keys.ed, "EC_SIGN_ED25519"],
});
const azure = await azureKeyVault(azureKeys);
const vault = await vaultTransit(vaultKeys);
const csc = await cscService({
  rsa: credential("rsa"),
  p256: credential("p256"),
  bound: credential("p256", { otp: true, multisign: 8, scal: 2 }),
  unbound: credential("p256", { multisign: 3 }),
});
const elsewhere = await httpServer();

function googleClient(token) {
  const authClient = new OAuth2Client();
  authClient.setCredentials({ access_token: token, expiry_date: Date.now() + 3_600_000 });
  const { hostname: apiEndpoint, port } = new URL(google.url);
  return new KeyManagementServiceClient({
    fallback: true,
    protocol: "http",
    apiEndpoint,
    port: Number(port),
    projectId: "p",
    authClient,
  });
}
const awsClient = (token) =>
  new KMSClient({
    endpoint: aws.url,
    region: "eu-west-1",
    credentials: { accessKeyId: token === "made-up" ? "AKIDEXAMPLE" : token, secretAccessKey: "made-up" },
    defaultsMode: "standard",
    maxAttempts: 1,
  });
const azureClient = (token) =>
  new KeyClient(
    azure.url,
    { getToken: async () => ({ token, expiresOnTimestamp: Date.now() + 3_600_000 }) },
    {
      allowInsecureConnection: true,
      disableChallengeResourceVerification: true,
      retryOptions: { maxRetries: 0 },
    },
  );
const cscOf = (version) => ({
  service: csc,
  provider: (token) => ({ type: "csc", url: `${csc.url}/csc/${version}`, token: () => token }),
  throttled: cscError(429, "too_many_requests"),
  algs: { rsa: "RS256 PS256 RS384", p256: "ES256" },
});
const PROVIDERS = {
  aws: {
    service: aws,
    provider: (token) => ({ type: "aws-kms", client: awsClient(token) }),
    throttled: awsError("ThrottlingException"),
    algs: { rsa: "RS256 PS256 PS512", p256: "ES256", p521: "ES512", ed: "EdDSA" },
  },
  google: {
    service: google,
    provider: (token) => ({ type: "google-kms", client: googleClient(token) }),
    label: (name) => `${googleKeyName(name)}/cryptoKeyVersions/1`,
    throttled: googleError(429, "RESOURCE_EXHAUSTED"),
    algs: { rsa: "RS256", next: "PS256", p384: "ES384", ed: "EdDSA" },
  },
  azure: {
    service: azure,
    provider: (token) => ({ type: "azure-key-vault", client: azureClient(token) }),
    throttled: azureError(429, "Throttled"),
    algs: { rsa: "RS256 PS384", p256: "ES256", p521: "ES512" },
  },
  vault: {
    service: vault,
    provider: (token) => ({ type: "vault", url: vault.url, token: () => token }),
    throttled: vaultError(429, "rate limit quota exceeded", { "retry-after": "0" }),
    algs: { rsa: "RS256 PS256 PS512", p384: "ES384", ed: "EdDSA" },
  },
  cscV1: cscOf("v1"),
  cscV2: cscOf("v2"),
};

const opened = [];
afterAll(() => Promise.all(opened.map((sw) => sw.close())));
beforeEach(() => {
  for (const { service } of Object.values(PROVIDERS))
    Object.assign(service, { calls: [], faults: [], authorizations: [], changedAnswer: {} });
});

async function openOn(name, keyName, { token = "made-up", key, slot, provider, config } = {}) {
  const { label = (text) => text, service } = PROVIDERS[name];
  const own = service === csc ? {} : { chain: ca.chainOf(keyName in KINDS ? keyName : "rsa") };
  const sw = await open({
    allowedAlgs: ["PS256", "PS384", "PS512", "RS256", "RS384", "ES256", "ES384", "ES512", "EdDSA"],
    tsa: ca.tsa,
    slots: {
      kms: {
        type: "remote",
        provider: { ...PROVIDERS[name].provider(token), ...provider },
        ...(service === csc && { pin: () => "1234" }),
        keys: { signing: { label: label(keyName), ...own, ...key } },
        ...slot,
      },
    },
    ...config,
  });
  opened.push(sw);
  return sw;
}

const PAYLOAD = Buffer.from("Pay 100");
const signsAs = async (sw, keyName, options) =>
  compactVerify(
    await sw.jws.sign(PAYLOAD, { packaging: "attached", ...options }),
    new X509Certificate(ca.text(`${keyName}.pem`)).publicKey,
  );

const judges = pdfJudges();
const archived = [];
for (const name of Object.keys(PROVIDERS))
  archived.push({ signed: await (await openOn(name, "rsa")).pdf.sign(onePagePdf(), { baseline: "lta" }) });
const findings = dssJudge(ca.text("ca.pem"))(archived);

describe.each(Object.entries(PROVIDERS).map(([name, about], index) => ({ name, index, ...about })))(
  "$name",
  ({ name, index, service, algs, throttled }) => {
    test("pdfsig and DSS accept its LTA file", () => {
      expect(judges.validInPoppler(archived[index].signed)).toBe(1);
      expect(findings[index]).toMatchObject([{ level: "PAdES-BASELINE-LTA", indication: "TOTAL_PASSED" }]);
    });

    test.each(Object.entries(algs))("jose accepts the key %s with %s", async (keyName, names) => {
      const sw = await openOn(name, keyName);
      for (const alg of names.split(" "))
        expect((await signsAs(sw, keyName, { alg })).protectedHeader.alg).toBe(alg);
      expect(await signsAs(sw, keyName)).toBeDefined();
    });

    test("another key's chain is refused when the slot opens", async () => {
      expect(await outcome(openOn(name, "rsa", { key: { chain: ca.chainOf("next") } }))).toBe(
        "key_certificate_mismatch",
      );
    });

    test("wrong credentials and a missing key are told apart, and no message has the token", async () => {
      const error = await openOn(name, "rsa", { token: "not-the-token" }).catch((thrown) => thrown);
      expect(error.code).toBe("remote_denied");
      expect(JSON.stringify([error.message, error.details])).not.toContain("not-the-token");
      expect(await outcome(openOn(name, "absent"))).toBe(service === csc ? "remote_failed" : "key_not_found");
    });

    test("it backs off when throttled", async () => {
      const sw = await openOn(name, "rsa");
      service.faults.push(throttled, throttled);
      await signsAs(sw, "rsa");
      expect(service.calls).toHaveLength(3);
    });

    test("silence ends at the signal, and the next call works", async () => {
      const sw = await openOn(name, "rsa");
      service.faults.push("silence");
      const controller = new AbortController();
      const pending = outcome(signsAs(sw, "rsa", { signal: controller.signal }));
      await expect.poll(() => service.calls.length, { timeout: 10_000 }).toBe(1);
      controller.abort();
      expect(await pending).toBe("aborted");
      await signsAs(sw, "rsa");
    });
  },
);

test("silence ends in a time-out", async () => {
  const sw = await openOn("vault", "rsa", { slot: { callTimeout: 1500 } });
  vault.faults.push("silence");
  expect(await outcome(signsAs(sw, "rsa"))).toBe("remote_timeout");
});

describe("a rotation", () => {
  test("of an AWS alias does not move an open slot", async () => {
    aliases["alias/signing"] = "rsa";
    const sw = await openOn("aws", "alias/signing");
    aliases["alias/signing"] = "next";
    await signsAs(sw, "rsa");
    expect(await outcome(openOn("aws", "alias/signing"))).toBe("key_certificate_mismatch");
  });

  test.each([
    ["azure", azureKeys, { version: "v1" }],
    ["vault", vaultKeys, {}],
  ])("in %s leaves the certificate's version in use", async (name, versions, key) => {
    versions.rotating = [keys.rsa];
    const sw = await openOn(name, "rotating");
    versions.rotating.push(keys.next);
    await signsAs(sw, "rsa");
    expect(await signsAs(await openOn(name, "rotating", { key }), "rsa")).toBeDefined();
  });
});

test("an algorithm that a Google key version lacks is refused before any call", async () => {
  expect(await outcome(signsAs(await openOn("google", "rsa"), "rsa", { alg: "PS256" }))).toBe(
    "mechanism_unsupported",
  );
  expect(google.calls).toEqual([]);
});

test.each([{ signatureCrc32c: "1" }, { verifiedDigestCrc32c: false }, { name: "another" }])(
  "Google's answer with %j is refused",
  async (changedAnswer) => {
    expect(crc32c(Buffer.from("123456789"))).toBe(0xe3069283);
    const sw = await openOn("google", "rsa");
    Object.assign(google, { changedAnswer });
    await expect(signsAs(sw, "rsa")).rejects.toMatchObject({
      code: "remote_failed",
      details: { reason: "checksum" },
    });
  },
);

test("a token goes neither over plain HTTP nor after a redirect", async () => {
  const plain = { url: vault.url.replace("127.0.0.1", "[::ffff:127.0.0.1]") };
  expect(await outcome(openOn("vault", "rsa", { provider: plain }))).toBe("invalid_config");
  const sw = await openOn("vault", "rsa");
  vault.faults.push(vaultError(307, "standby", { location: elsewhere.url }));
  expect([await outcome(signsAs(sw, "rsa")), elsewhere.seen]).toEqual(["remote_failed", []]);
});

test("throttling that does not end is reported", async () => {
  const sw = await openOn("vault", "rsa");
  vault.faults.push(vaultError(429, "quota", { "retry-after": "3600" }));
  await expect(signsAs(sw, "rsa")).rejects.toMatchObject({
    code: "remote_throttled",
    details: { retryAfter: 3600 },
  });
});

describe.each(["cscV1", "cscV2"])("%s authorizations", (name) => {
  const many = (sw, count) => Promise.all(Array.from({ length: count }, () => signsAs(sw, "p256")));

  test("one code approves a batch, as far as multisign allows", async () => {
    await many(await openOn(name, "bound", { provider: { otp: () => csc.sentCode } }), 11);
    expect(csc.authorizations).toEqual([8, 3]);
  });

  test("one that is not bound to digests is used up first", async () => {
    const sw = await openOn(name, "unbound");
    for (let i = 0; i < 4; i++) await many(sw, 1);
    expect(csc.authorizations).toEqual([3, 3]);
  });

  test("a wrong PIN is sent once", async () => {
    const sw = await openOn(name, "p256", { slot: { pin: () => "0000" } });
    const codes = [await outcome(many(sw, 1)), await outcome(many(sw, 1))];
    expect([codes, csc.authorizations]).toEqual([Array(2).fill("pin_incorrect"), [1]]);
  });

  test("a wrong PIN or code is sent once for all that were waiting", async () => {
    const sw = await openOn(name, "bound", {
      slot: { pin: () => "0000" },
      provider: { otp: () => csc.sentCode },
    });
    const codes = await Promise.all(Array.from({ length: 16 }, () => outcome(many(sw, 1))));
    expect([codes, csc.authorizations]).toEqual([Array(16).fill("pin_incorrect"), [8]]);
  });
});

describe("the CLI, on a JSON config", () => {
  const env = {
    PATH: process.env.PATH,
    HOME: ca.path(""),
    TOKEN: "made-up",
    PIN: "1234",
    AWS_ACCESS_KEY_ID: "AKIDEXAMPLE",
    AWS_SECRET_ACCESS_KEY: "made-up",
    AWS_DEFAULTS_MODE: "standard",
    AWS_EC2_METADATA_DISABLED: "true",
  };
  function cliOn(slot) {
    const config = { slots: { kms: { type: "remote", ...slot } }, audit: { database: "audit.db" } };
    writeFileSync(ca.path("sealwright.json"), JSON.stringify(config));
    return async (...args) => {
      const result = await runAsync(process.execPath, [CLI, ...args], { cwd: ca.path(""), env });
      expect(result.status, result.output).toBe(0);
      return result.stdout;
    };
  }

  test("makes a request for a certificate, and then signs, with an audit entry", async () => {
    const provider = { type: "aws-kms", region: "eu-west-1", endpoint: aws.url };
    await cliOn({ provider, keys: { signing: { label: "rsa" } } })(
      "keys",
      "csr",
      "--label",
      "signing",
      "--subject",
      "CN=Cloud",
      "--out",
      "cloud.csr",
    );
    expect(must("openssl", ["req", "-verify", "-noout", "-in", ca.path("cloud.csr")]).output).toContain(
      "verify OK",
    );
    ca.openssl("ca -batch -notext -config ca.cnf -extensions signer -in cloud.csr -out cloud.pem");
    const sw = cliOn({ provider, keys: { signing: { label: "rsa", chain: ["cloud.pem", "ca.pem"] } } });
    writeFileSync(ca.path("a.pdf"), onePagePdf());
    await sw("doctor");
    await sw("sign", "a.pdf");
    expect(judges.validInPoppler(ca.read("a.signed.pdf"))).toBe(1);
    expect(await sw("audit", "export")).toContain("kms/signing");
  });

  test("signs several files under one authorization", async () => {
    const provider = { type: "csc", url: `${csc.url}/csc/v2`, token: { env: "TOKEN" } };
    const names = [1, 2, 3].map((n) => `b${n}.pdf`);
    for (const name of names) writeFileSync(ca.path(name), onePagePdf());
    await cliOn({ provider, pin: { env: "PIN" }, keys: { signing: { label: "unbound" } } })(
      "sign",
      ...names,
      "--allow-alg",
      "ES256",
    );
    expect(csc.authorizations).toEqual([3]);
  });
});

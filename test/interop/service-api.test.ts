import { createHash, randomBytes, X509Certificate } from "node:crypto";
import { copyFileSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { exportJWK, flattenedVerify, generateKeyPair, SignJWT, UnsecuredJWT } from "jose";
import Sqlite from "libsql";
import { afterAll, describe, expect, test } from "vitest";
import { createClient } from "../../src/client.ts";
import { DENO, devSetup } from "../support/cli.ts";
import { onePagePdf } from "../support/documents.ts";
import { httpServer } from "../support/servers.ts";
import { addTenant, base64, sealwright, startService } from "../support/service.mjs";
import { must, outcome, scratch } from "../support/tools.ts";

const eventually = (read) => expect.poll(read, { timeout: 15_000 });
const path = scratch();
const dev = await devSetup(path("dev"));
const issuerKeys = await generateKeyPair("ES256");
const jwks = JSON.stringify({ keys: [await exportJWK(issuerKeys.publicKey)] });
const issuer = await httpServer(() => ({ status: 503 }));
mkdirSync(path("spool"));
const LIMIT = 12 << 20;
const config = dev.variant((config) => {
  config.limits = { requestBodyBytes: LIMIT };
  const oidc = { issuer: issuer.url, audience: "sealwright", jwksUrl: `${issuer.url}/jwks`, claim: "org" };
  config.jurisdictions = { us: { source: "ca.pem" } };
  config.service = { spool: path("spool"), oidc };
});
const [service] = await Promise.all([startService(config), dev.servePki()]);
afterAll(() => service.stop());

// Added while the service runs.
const key = addTenant(config, "acme", "--signer", "dev/signing", "--oidc-subject", "org-7");
const otherKey = addTenant(config, "globex", "--signer", "dev/ec");
const acme = createClient({ url: service.url, token: key });
const globex = createClient({ url: service.url, token: otherKey });

const SECRET = "a document that no log may hold";
const pdf = onePagePdf();
const signer = { key_id: "dev/signing" };
const certificate = new X509Certificate(readFileSync(dev.path("signing.pem")));
const sign = (route, fields = {}, options = {}) =>
  service.call(`/v1/sign/${route}`, {
    key,
    body: { document: base64(SECRET), ...signer, ...fields },
    ...options,
  });
const RAW = { "content-type": "application/octet-stream" };

function saved(name, bytes) {
  writeFileSync(path(name), bytes);
  return path(name);
}

const opensslAccepts = (signature, content) =>
  must("openssl", [
    ...["cms", "-verify", "-binary", "-inform", "DER", "-purpose", "any", "-CAfile", dev.path("ca.pem")],
    ...["-in", saved("signature.p7s", signature), "-content", saved("content", content), "-out", path("out")],
  ]);

/** A spooled body has no name, so it shows only among the service's descriptors. */
const openSpools = () =>
  must("sh", ["-c", `ls -l /proc/${service.child.pid}/fd || true`])
    .stdout.split("\n")
    .filter((line) => line.includes(path("spool")));

function expectProblem({ status, headers, json, bytes }, expected) {
  expect([status, json.code]).toEqual(expected);
  expect(headers["content-type"]).toBe("application/problem+json");
  expect(json).toMatchObject({
    status,
    type: `urn:sealwright:error:${json.code}`,
    title: expect.any(String),
  });
  expect(String(bytes)).not.toMatch(new RegExp(`${path()}|${dev.pin}|globex|127\\.0\\.0\\.1`));
}

describe("signing", () => {
  test("a JWS, in the answer's exact form", async () => {
    const { json } = await sign("jws?jurisdiction=&level=&baseline=");
    expect(json).toEqual({
      envelope: expect.any(String),
      chain: [base64(certificate.raw), expect.any(String)],
      timestamp: null,
      mode: "development",
    });
    const [header, , signature] = Buffer.from(json.envelope, "base64").toString().split(".");
    await flattenedVerify({ protected: header, payload: SECRET, signature }, certificate.publicKey);
  });

  test.each(["", "?jurisdiction=us&level=simple", "?baseline=t", "?baseline=LTA"])(
    "a PDF with %j",
    async (query) => {
      const { json } = await sign(`pades${query}`, { document: base64(pdf) });
      const file = saved("signed.pdf", Buffer.from(json.envelope, "base64"));
      expect(must("pdfsig", ["-nocert", file]).stdout).toContain("Signature is Valid");
      expect(Math.abs(Date.parse(json.timestamp) - Date.now()) < 60_000).toBe(query.includes("baseline"));
    },
  );

  test("a trust bundle's source is fetched at the start", async () => {
    await eventually(() => readdirSync(dev.folder)).toContain("trust-cache");
    const { envelope } = await acme.sign("cades", SECRET, { level: "aatl" });
    opensslAccepts(envelope, SECRET);
    const { signatures } = await acme.inspect(envelope, { jurisdiction: "us", payload: Buffer.from(SECRET) });
    expect(signatures[0].jurisdiction.intent.statement).toMatch(/intend to sign/);
  });

  test("XML, through the client", async () => {
    const { envelope } = await acme.sign("xades", "<a>é</a>", { alg: "RS256", plain: true });
    must("xmlsec1", ["--verify", "--trusted-pem", dev.path("ca.pem"), saved("signed.xml", envelope)]);
  });

  test("a raw body that is spooled, with a streamed answer that is kept for replay", async () => {
    const content = randomBytes((9 << 20) + 1);
    const options = { ...signer, packaging: "attached", idempotencyKey: "large" };
    const first = await acme.sign("cades", new Blob([content]), options);
    const again = await service.call("/v1/sign/cades?packaging=attached&key_id=dev/signing", {
      key,
      body: content,
      headers: { ...RAW, accept: "application/octet-stream", "idempotency-key": "large" },
    });
    expect(again.headers).toMatchObject({ "idempotent-replayed": "true", "sealwright-mode": "development" });
    expect(again.bytes.equals(first.envelope)).toBe(true);
    opensslAccepts(first.envelope, content);
    expect(readdirSync(path("spool"))).toEqual([]);
  });

  test("an idempotency key replays, conflicts, is a tenant's own, and is free again after a failure", async () => {
    const headers = { "idempotency-key": "order-1" };
    expectProblem(await sign("pades", {}, { headers }), [422, "malformed_pdf"]);
    const [first, second] = await Promise.all([
      sign("cades", {}, { headers }),
      sign("cades", {}, { headers }),
    ]);
    expect([first.status, String(second.bytes)]).toEqual([200, String(first.bytes)]);
    opensslAccepts(Buffer.from(second.json.envelope, "base64"), SECRET);
    for (const [route, fields] of [
      ["cades", { document: "" }],
      ["cades", { alg: "RS256" }],
      ["jws", {}],
    ])
      expectProblem(await sign(route, fields, { headers }), [409, "idempotency_conflict"]);
    expect((await sign("cades", { key_id: "dev/ec" }, { headers, key: otherKey })).status).toBe(200);
  });
});

test("a query's expectedSubject may be a list, and is never dropped for being empty", async () => {
  const token = addTenant(config, "initech");
  const client = createClient({ url: service.url, token });
  const { envelope, chain } = await acme.sign("pades", pdf, signer);
  await client.allowlist.add({ subject: "ours", certificate: chain[0] });
  const verified = await client.verify(new Blob([envelope]), { expectedSubject: ["theirs", "ours"] });
  expect(verified.subject).toBe("ours");
  const empty = await service.call("/v1/verify?expectedSubject=", {
    key: token,
    body: envelope,
    headers: RAW,
  });
  expectProblem(empty, [422, "unexpected_subject"]);
});

describe("tenants", () => {
  test("no route under /v1 is open, and the routes are those of the snapshot", async () => {
    const { openapi, paths } = (await service.call("/openapi.json")).json;
    expect(openapi).toBe("3.1.0");
    const lines = [];
    for (const [route, operations] of Object.entries(paths)) {
      for (const [method, { security, requestBody }] of Object.entries(operations)) {
        const answer = await service.call(route.replace(/\{.*/, "x"), { method });
        if (route.startsWith("/v1/")) expectProblem(answer, [401, "unauthorized"]);
        else expect([route, answer.status]).toEqual([route, 200]);
        const fields = Object.keys(requestBody?.content["application/json"].schema.properties ?? {});
        lines.push(`${method.toUpperCase()} ${route}${security.length > 0 ? "" : " (open)"}`);
        lines.push(...fields.sort().map((field) => `    ${field}`));
      }
    }
    await expect(`${lines.join("\n")}\n`).toMatchFileSnapshot("../release/snapshots/routes.txt");
  });

  test("a key that is not granted is a missing one, however it is spelled", async () => {
    const missing = await sign("jws", { key_id: "dev/nothing" });
    expectProblem(missing, [404, "not_found"]);
    for (const key_id of [
      "dev/ec",
      "ec",
      "DEV/EC",
      "dev/ec ",
      "dev//ec",
      "/ec",
      "dev/",
      "none/ec",
      "",
      "dev/ec\0",
    ]) {
      const answer = await sign("jws", { key_id, key_source: "software" });
      expect([answer.status, String(answer.bytes)]).toEqual([404, String(missing.bytes)]);
    }
    const registered = await service.call("/v1/identities", { key, body: { name: "x", key_id: "dev/ec" } });
    expect(String(registered.bytes)).toBe(String(missing.bytes));
  });

  test("identities are a tenant's own, and bring their jurisdiction", async () => {
    const identity = { name: "baux-é", key_id: "dev/signing", key_source: "soft_hsm", jurisdiction: "us" };
    expect(await acme.identities.add({ ...identity, key_source: "a3" })).toEqual(identity);
    expect(await outcome(acme.identities.add(identity))).toBe("identity_exists");
    expect([await acme.identities.list(), await globex.identities.list()]).toEqual([[identity], []]);
    const { envelope } = await acme.sign("pades", pdf, { identity: identity.name, intent: "I agree." });
    expect((await acme.inspect(envelope)).signatures[0].reason).toBe("Intent to sign: I agree.");
    expectProblem(await sign("jws?jurisdiction=eu", { identity: identity.name }), [400, "invalid_request"]);
    const asked = (name) => sign("jws", { identity: name, key_id: null }, { key: otherKey });
    expect((await asked(identity.name)).json).toEqual((await asked("nothing")).json);
    expect(await outcome(globex.identities.delete(identity.name))).toBe("not_found");
    await acme.identities.delete(identity.name);
    expect(await acme.identities.list()).toEqual([]);
  });

  test("each allowlist starts empty, whatever the config pins", async () => {
    const { envelope, chain } = await acme.sign("cades", SECRET);
    const payload = Buffer.from(SECRET);
    expect(await outcome(acme.verify(envelope, { payload }))).toBe("unknown_signer");
    const { spkiSha256 } = await acme.allowlist.add({ subject: "ourselves", certificate: chain[0] });
    expect((await acme.verify(envelope, { payload })).subject).toBe("ourselves");
    expect(await outcome(acme.verify(envelope, { payload: pdf }))).toBe("message_digest_mismatch");
    expect(await outcome(globex.verify(envelope, { payload }))).toBe("unknown_signer");

    const extended = await acme.extend(envelope, { baseline: "lt", payload });
    opensslAccepts(extended, SECRET);
    expect((await acme.verify(extended, { payload })).signatures[0].baseline).toBe("lt");

    await acme.allowlist.add({ subject: "renamed", certificate: certificate.toString() });
    const manifest = readFileSync("test/vectors/oci/manifest.json");
    const referrer = (await acme.sign("oci", manifest, { jurisdiction: "us" })).envelope;
    expect((await acme.verify(referrer, { format: "oci", payload: manifest })).subject).toBe("renamed");

    expect(await outcome(globex.allowlist.delete(spkiSha256))).toBe("not_found");
    await acme.allowlist.delete(spkiSha256);
    expect(await outcome(acme.verify(envelope, { payload }))).toBe("unknown_signer");
    expect(await outcome(acme.allowlist.add({ subject: "x", certificate: dev.path("signing.pem") }))).toBe(
      "invalid_certificate",
    );
  });

  test("a tenant adds and lists a PDF's fields", async () => {
    const box = [50, 50, 220, 60];
    const added = await acme.addField(new Blob([pdf]), { name: "Buyer", box, lock: { action: "all" } });
    expect(await acme.listFields(added)).toMatchObject([
      { name: "Buyer", box, signed: false, lock: { action: "all" } },
    ]);
    expect((await acme.inspect(added)).emptyFields).toEqual(["Buyer"]);
    expect(await outcome(acme.addField(added, { name: "Buyer" }))).toBe("pdf_field_unavailable");
    expect(await outcome(acme.addField(pdf, { nmae: "Buyer" }))).toBe("invalid_request");
  });

  test("grants, rate limits and revocations hold as soon as their command returns", async () => {
    const token = addTenant(config, "brief", "--signer", "signing", "--signer", "dev/ec");
    const client = createClient({ url: service.url, token });
    expect(await outcome(client.sign("jws", "x"))).toBe("invalid_request");
    await client.identities.add({ name: "ec", key_id: "dev/ec" });
    await client.sign("jws", "x", { key_id: "dev/ec", idempotencyKey: "kept" });
    sealwright(config, "tenants", "ungrant", "brief", "dev/ec");
    expect(await outcome(client.sign("jws", "x", { key_id: "dev/ec", idempotencyKey: "kept" }))).toBe(
      "not_found",
    );
    expect(await client.identities.list()).toEqual([]);
    sealwright(config, "tenants", "set", "brief", "--rate-limit", "1");
    const burst = await Promise.all(
      Array.from({ length: 10 }, () => service.call("/v1/keys", { key: token })),
    );
    const limited = burst.find(({ status }) => status !== 200);
    expectProblem(limited, [429, "rate_limited"]);
    expect(limited.headers["retry-after"]).toBe("1");
    expect(await acme.keys()).toEqual([{ key_id: "dev/signing", key_source: "soft_hsm" }]);
    sealwright(config, "tenants", "revoke", "brief", "--key", token.split("_")[1]);
    for (const bad of [token, `${key}x`, key.slice(0, -1), "swk_", "a b"])
      expectProblem(await sign("jws", {}, { key: bad }), [401, "unauthorized"]);
    expect(dev.sw(["tenants", "add", "brief", "--json"]).json.error.code).toBe("tenant_exists");
  });

  test("OIDC tokens need the issuer's key, name, audience and a tenant's subject", async () => {
    const claims = { iss: issuer.url, aud: "sealwright", org: "org-7", exp: Date.now() / 1000 + 300 };
    const token = (changes = {}, signingKey = issuerKeys.privateKey, alg = "ES256") =>
      new SignJWT({ ...claims, ...changes }).setProtectedHeader({ alg }).sign(signingKey);
    expectProblem(await sign("jws", {}, { key: await token() }), [503, "issuer_unavailable"]);
    issuer.handle = () => jwks;
    expect(await createClient({ url: service.url, token: () => token() }).keys()).toMatchObject([signer]);
    const bad = [
      ...[
        { iss: "other" },
        { aud: "other" },
        { org: "acme" },
        { org: ["org-7"] },
        { exp: 1 },
        { exp: undefined },
      ].map((one) => token(one)),
      token({}, (await generateKeyPair("ES256")).privateKey),
      token({}, Buffer.from(jwks), "HS256"),
      new UnsecuredJWT(claims).encode(),
    ];
    for (const one of bad) expectProblem(await sign("jws", {}, { key: await one }), [401, "unauthorized"]);
  });
});

describe("bad requests", () => {
  test.each([
    ["jws", { document: "not base64!" }, 400, "invalid_request"],
    ["jws", { document: undefined }, 400, "invalid_request"],
    ["jws", { key_id: 7 }, 400, "invalid_request"],
    ["jws", { actor: "root" }, 400, "invalid_request"],
    ["jws", { signer: "dev/ec" }, 400, "invalid_request"],
    ["jws", { signingTime: "2001-01-01" }, 400, "invalid_request"],
    ["jws", { extraHeaders: { jku: "x" } }, 400, "invalid_request"],
    ["jws", { key_source: "a1" }, 400, "invalid_request"],
    ["jws", { alg: "none" }, 422, expect.stringMatching(/_alg$/)],
    ["jws?baseline=t", {}, 400, "invalid_argument"],
    ["jws?baseline=t", { baseline: "b" }, 400, "invalid_request"],
    ["jws?jurisdiction=mars", {}, 400, "invalid_request"],
    ["jws?__proto__=1&constructor=2", {}, 400, "invalid_request"],
    ["pades?password=x", {}, 400, "invalid_request"],
    ["pades", { appearance: { font: "font.ttf" } }, 400, "invalid_request"],
    ["pades", {}, 422, "malformed_pdf"],
    ["pades", { document: "" }, 422, "malformed_pdf"],
    ["xades", {}, 422, "malformed_xml"],
    ["oci", {}, 422, "malformed_oci"],
    ["cades?jurisdiction=br", {}, 422, "jurisdiction_not_configured"],
    ["cades?level=qes", {}, 422, "jurisdiction_not_configured"],
    ["cades?ial=3", {}, 422, "profile_violation"],
    ["docx", {}, 404, "not_found"],
  ])("%s with %j", async (route, fields, status, code) =>
    expectProblem(await sign(route, fields), [status, code]),
  );

  test("bodies that are not our JSON", async () => {
    for (const body of ["", "{", "[]", "null", `{"document":[${"0,".repeat(30_000)}0]}`])
      expectProblem(await sign("jws", {}, { body }), [400, "invalid_request"]);
    expectProblem(await sign("jws", {}, { body: "[".repeat(5000) }), [422, "limit_exceeded"]);
    expectProblem(await sign("jws", {}, { headers: { "content-type": "text/plain" } }), [
      400,
      "invalid_request",
    ]);
    expectProblem(await sign("jws", {}, { method: "PUT" }), [405, "method_not_allowed"]);
    expectProblem(await service.call("/v1/identities/%E0%00", { key }), [404, "not_found"]);
  });

  test("JSON as Windows saves it, with base64 in lines", async () => {
    const document = `${base64(SECRET).replace(/.{16}/g, "$&\r\n")}\r\n`;
    const body = Buffer.from(`\ufeff${JSON.stringify({ document })}\r\n`, "utf16le");
    opensslAccepts(Buffer.from((await sign("cades", {}, { body })).json.envelope, "base64"), SECRET);
  });

  test.each([{}, RAW])("a body past the limit, declared or chunked, as %j", async (type) => {
    for (const framing of [{}, { "transfer-encoding": "chunked" }]) {
      const options = { body: Buffer.alloc(LIMIT + 1, 32), headers: { ...type, ...framing } };
      expectProblem(await sign("cades?key_id=dev/signing", {}, options), [413, "limit_exceeded"]);
    }
    expect(readdirSync(path("spool"))).toEqual([]);
  });

  test("an upload that is given up leaves nothing behind", async () => {
    const { outgoing, answer } = service.open("/v1/sign/cades?key_id=dev/signing", { key, headers: RAW });
    outgoing.write(Buffer.alloc(6 << 20));
    await eventually(openSpools).toHaveLength(1);
    outgoing.destroy();
    await answer.catch(() => {});
    await eventually(async () => String((await service.call("/metrics")).bytes)).toContain("in_flight 0\n");
    expect([...openSpools(), ...readdirSync(path("spool"))]).toEqual([]);
  });
});

describe("operation", () => {
  test("SIGTERM lets a request finish, and waits for no silent connection", async () => {
    const silent = connect(new URL(service.url).port, "127.0.0.1").resume();
    const { outgoing, answer } = service.open("/v1/sign/cades?key_id=dev/signing", { key, headers: RAW });
    outgoing.write(SECRET);
    await eventually(async () => String((await service.call("/metrics")).bytes)).toContain("in_flight 1\n");
    const metrics = String((await service.call("/metrics")).bytes);
    expect(metrics).toMatch(
      /^sealwright_requests_total\{route="\/v1\/sign\/jws",status="200",code="ok"\} \d+$/m,
    );
    expect(metrics).not.toMatch(/acme|swk_|dev\//);
    const stopped = service.stop();
    await eventually(() => service.log).toContain('"draining"');
    await eventually(() => silent.destroyed).toBe(true);
    outgoing.end();
    opensslAccepts(Buffer.from((await answer).json.envelope, "base64"), SECRET);
    expect(await stopped).toBe(0);
    expect(await outcome(acme.keys())).toBe("service_unreachable");
  });

  test("the audit log names the tenant, and nothing holds a key or a document", () => {
    const entries = sealwright(config, "audit", "export")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line).payload);
    const signed = entries.filter(({ event, outcome }) => event === "sealwright.sign" && outcome === "ok");
    expect(new Set(signed.map(({ actor, signer }) => `${actor} ${signer}`))).toEqual(
      new Set(["acme dev/signing", "globex dev/ec", "brief dev/ec"]),
    );
    expect(entries).toContainEqual(
      expect.objectContaining({ event: "sealwright.tenant.revoke", tenant: "brief" }),
    );
    const lines = service.log
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(lines).toContainEqual(
      expect.objectContaining({ tenant: "acme", route: "/v1/sign/jws", status: 200 }),
    );
    expect(lines.filter(({ status }) => status === 500)).toEqual([]);
    const files = readdirSync(dev.folder).filter((name) => name.includes(".db"));
    const stored = Buffer.concat(files.map((name) => readFileSync(dev.path(name)))).toString("latin1");
    expect(stored.includes(createHash("sha256").update(key).digest("hex"))).toBe(true);
    for (const secret of [key.slice(17), otherKey.slice(17), dev.pin, SECRET, base64(SECRET)])
      expect(stored.includes(secret) || service.log.includes(secret)).toBe(false);
    expect(statSync(dev.path("service.db")).mode & 0o077).toBe(0);
  });

  test.each([1, 2])(
    "a database of format %i still serves, under Deno too; a later one is refused",
    async (format) => {
      const sample = JSON.parse(readFileSync("test/vectors/service-v1.json", "utf8"));
      const database = path(`sample-${format}.db`);
      copyFileSync(`test/vectors/service-v${format}.db`, database);
      const old = dev.variant((config) => Object.assign(config, { service: { database } }));
      const running = await startService(old, [DENO, "run", "-A"]);
      try {
        const client = createClient({ url: running.url, token: sample.apiKey });
        expect(await client.identities.list()).toEqual([sample.identity]);
        expect(await client.allowlist.list()).toEqual([sample.allowed]);
        const replayed = await client.sign("jws", "sample", { identity: "leases", idempotencyKey: "sample" });
        expect(Buffer.from(replayed.envelope).toString()).toBe(sample.jws);
        opensslAccepts((await client.sign("cades", SECRET)).envelope, SECRET);
        const large = await client.sign("cades", new Blob([Buffer.alloc(5 << 20)]), {
          key_id: "dev/signing",
          packaging: "attached",
        });
        expect((await client.inspect(large.envelope)).signatures).toMatchObject([{ intact: true }]);
        expect((await running.call("/v1/keys", { key: sample.revokedKey })).status).toBe(401);
      } finally {
        await running.stop();
      }
      const counted = new Sqlite(database).prepare("SELECT bytes FROM service_replay_usage").all();
      expect(counted).toEqual([{ bytes: sample.jws.length }]);
      new Sqlite(database).exec("UPDATE service_schema SET version = 3");
      expect(dev.sw(["tenants", "list", "--json", "--config", old]).json.error.code).toBe(
        "service_format_unsupported",
      );
    },
  );
});

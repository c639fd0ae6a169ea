import { execFile } from "node:child_process";
import { createHash, X509Certificate } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { promisify } from "node:util";
import { flattenedVerify } from "jose";
import { afterAll, expect, test } from "vitest";
import { createClient } from "../../src/client.ts";
import { CLI, devSetup } from "../support/cli.ts";
import { query, startPostgres } from "../support/postgres.mjs";
import { holdAnswers, httpServer, post } from "../support/servers.ts";
import { addTenant, base64, sealwright, startService } from "../support/service.mjs";
import { outcome, scratch } from "../support/tools.ts";

const eventually = (read) => expect.poll(read, { timeout: 15_000 });
const path = scratch();
const [dev, postgres] = await Promise.all([devSetup(path("dev")), startPostgres()]);
const database = await postgres.database();
const relay = (_, body) => post(`${dev.url}/tsa`, body);
const tsa = await httpServer(relay);
const config = dev.variant((config) => {
  config.audit = { database };
  config.tsa.url = tsa.url;
  config.service = { maxRequests: 12, maxTenantRequests: 10 };
});
// Both create the tables at once.
const [first, second] = await Promise.all([startService(config), startService(config), dev.servePki()]);
let stopped;
const stopPostgres = () => {
  stopped ??= postgres.stop();
  return stopped;
};
afterAll(() => Promise.all([first.stop(), second.stop()]).then(stopPostgres));

const key = addTenant(config, "acme", "--signer", "dev/signing");
const { publicKey } = new X509Certificate(readFileSync(dev.path("signing.pem")));
const sign = (replica, route, text, options) =>
  replica.call(`/v1/sign/${route}`, { key, body: { document: base64(text) }, ...options });
const digestOf = (text) => `sha256:${createHash("sha256").update(text).digest("hex")}`;
const signedDigests = () =>
  sealwright(config, "audit", "export")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).payload)
    .filter(({ event, outcome }) => event === "sealwright.sign" && outcome === "ok")
    .map(({ documentDigest }) => documentDigest);

const holdTsa = () => holdAnswers(tsa, relay);

test("what one replica is told, the other knows", async () => {
  const [one, other] = [first, second].map(({ url }) => createClient({ url, token: key }));
  await one.identities.add({ name: "leases", key_id: "dev/signing", jurisdiction: "us" });
  const { envelope, chain } = await other.sign("jws", "x", { identity: "leases", packaging: "attached" });
  const { spkiSha256 } = await other.allowlist.add({ subject: "us", certificate: chain[0] });
  expect((await one.verify(envelope)).subject).toBe("us");
  await other.allowlist.delete(spkiSha256);
  expect(await outcome(one.verify(envelope))).toBe("unknown_signer");
  expect(existsSync(dev.path("service.db"))).toBe(false);
});

test("one idempotency key, in flight on both, signs once", async () => {
  const release = holdTsa();
  const headers = { "idempotency-key": "order-1" };
  const calls = [first, second, first, second].map((replica) =>
    sign(replica, "cades?baseline=t", "once", { headers }),
  );
  await eventually(() => tsa.seen).toHaveLength(1);
  expect((await sign(second, "cades?baseline=t", "other", { headers })).json.code).toBe(
    "idempotency_conflict",
  );
  release();
  const answers = await Promise.all(calls);
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 200]);
  expect(new Set(answers.map(({ bytes }) => String(bytes))).size).toBe(1);
  expect(signedDigests().filter((digest) => digest === digestOf("once"))).toHaveLength(1);

  await query(database, "UPDATE service_replays SET expires_at = 1");
  expect((await sign(first, "jws", "other", { headers })).status).toBe(200);
  expect(await query(database, "SELECT count(*)::int AS n FROM service_replay_parts")).toEqual([{ n: 1 }]);
});

test("tables of format 1 gain the count of kept answers, once", async () => {
  await query(database, "DROP TABLE service_replay_usage; UPDATE service_schema SET version = 1");
  const list = () => promisify(execFile)(process.execPath, [CLI, "tenants", "list", "--config", config]);
  await Promise.all([list(), list()]);
  const sumOf = (column, table) => query(database, `SELECT sum(${column})::int AS n FROM ${table}`);
  expect(await sumOf("bytes", "service_replay_usage")).toEqual(
    await sumOf("length(bytes)", "service_replay_parts"),
  );
  expect((await sign(first, "jws", "x", { headers: { "idempotency-key": "order-2" } })).status).toBe(200);
});

test("a busy tenant gets 429, a full replica 503, and a failed TSA is not described", async () => {
  const otherKey = addTenant(config, "globex", "--signer", "dev/ec");
  const release = holdTsa();
  const held = [...Array(10).fill(key), otherKey, otherKey].map((key) =>
    sign(first, "cades?baseline=t", "x", { key }),
  );
  await eventually(async () => String((await first.call("/metrics")).bytes)).toContain("in_flight 12\n");
  const refusals = await Promise.all([key, otherKey].map((key) => sign(first, "jws", "x", { key })));
  expect(refusals.map(({ status, headers, json }) => [status, json.code, headers["retry-after"]])).toEqual([
    [429, "rate_limited", "1"],
    [503, "overloaded", "1"],
  ]);
  release();
  expect(new Set((await Promise.all(held)).map(({ status }) => status))).toEqual(new Set([200]));

  tsa.handle = () => ({ status: 403 });
  const { status, json, bytes } = await sign(first, "cades?baseline=t", "x");
  expect([status, json.code]).toEqual([503, "bt_failed"]);
  expect(String(bytes)).not.toContain("127.0.0.1");
});

test("one chain holds every acknowledged signature when a replica is killed under load", async () => {
  const acknowledged = [];
  let [sent, lost, killed] = [0, 0, undefined];
  async function caller(replica) {
    while (sent < 300) {
      const payload = `payment ${sent++}`;
      if (sent === 100) killed = first.stop("SIGKILL");
      const answer = await sign(replica, "jws", payload).catch(() => undefined);
      if (!answer) return void lost++;
      const [header, , signature] = Buffer.from(answer.json.envelope, "base64").toString().split(".");
      await flattenedVerify({ protected: header, payload, signature }, publicKey);
      acknowledged.push(digestOf(payload));
    }
  }
  await Promise.all(Array.from({ length: 12 }, (_, n) => caller(n % 2 ? first : second)));
  await killed;
  expect([lost, acknowledged.length]).toEqual([6, 294]);
  expect(signedDigests()).toEqual(expect.arrayContaining(acknowledged));
  expect(JSON.parse(sealwright(config, "audit", "verify", "--json")).entries).toBeGreaterThan(294);
});

test("without its database a replica lives, is not ready, and signs nothing", async () => {
  await stopPostgres();
  await eventually(async () => (await sign(second, "jws", "x")).json.code).toBe("service_store_unavailable");
  const [health, ready] = await Promise.all([second.call("/healthz"), second.call("/readyz")]);
  expect([health.status, ready.status, ready.json.checks]).toEqual([
    200,
    503,
    { database: false, audit: false, tokens: true },
  ]);
});

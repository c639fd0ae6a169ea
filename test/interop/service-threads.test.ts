import { randomBytes } from "node:crypto";
import { copyFileSync, readdirSync, readFileSync, readlinkSync, rmSync } from "node:fs";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { createClient } from "../../src/client.ts";
import { devSetup } from "../support/cli.ts";
import { flattened, schemaErrors } from "../support/jades.ts";
import { holdAnswers, httpServer, post } from "../support/servers.ts";
import { addTenant, base64, sealwright, startService } from "../support/service.mjs";
import { outcome, scratch } from "../support/tools.ts";

const dev = await devSetup(scratch()("dev"), "software");
const relay = (_, body) => post(`${dev.url}/tsa`, body);
const tsa = await httpServer(relay);
const variant = (service) =>
  dev.variant((config) =>
    Object.assign(config, { service, tsa: { ...config.tsa, url: tsa.url, timeout: 60_000 } }),
  );
const config = variant({ threads: 2, jobMemory: 64, idempotencyBytes: 8000 });
const [key, otherKey] = ["acme", "globex"].map((name) => addTenant(config, name, "--signer", "dev/ec"));
const [service, hasty] = await Promise.all([
  startService(config),
  startService(variant({ jobTimeout: 2500 })),
  dev.servePki(),
]);
afterAll(() => Promise.all([service.stop(), hasty.stop()]));

const clientOf = ({ url }, token) => createClient({ url, token });
const [acme, globex] = [clientOf(service, key), clientOf(service, otherKey)];
await acme.allowlist.add({ subject: "dev", certificate: readFileSync(dev.path("ec.pem")) });
const entries = () =>
  sealwright(config, "audit", "export")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).payload);
const lastEntry = () => entries().at(-1);

const holdTsa = () => holdAnswers(tsa, relay);

describe("jobs", () => {
  test("one that fills its heap is stopped, and the service goes on", async () => {
    // The table of these ids grows by doubling. Across V8's own limit, that would end the process.
    const costly = `<a>${Array.from({ length: 1_500_000 }, (_, n) => `<b Id="n${n}"/>`).join("")}</a>`;
    const refusal = await service.call("/v1/sign/xades?key_id=dev/ec&elementId=n1", {
      key,
      body: costly,
      headers: { "content-type": "application/xml" },
    });
    expect(refusal).toMatchObject({
      status: 422,
      json: { code: "job_too_costly", details: { limit: "jobMemory", max: 64 } },
    });
    expect((await acme.inspect("<a/>")).verdict).toBe("unsigned");
  });

  test("one that takes too long is stopped and recorded", async () => {
    const client = clientOf(hasty, key);
    const { envelope } = await client.sign("jades", "sample");
    holdTsa();
    await expect(client.extend(envelope, { baseline: "t" })).rejects.toMatchObject({
      code: "job_too_costly",
      details: { limit: "jobTimeout" },
    });
    expect(lastEntry()).toMatchObject({
      event: "sealwright.extend",
      actor: "acme",
      outcome: "job_too_costly",
    });
  });

  test("many that wait for the TSA take one thread, and leave the other free", async () => {
    const release = holdTsa();
    const waiting = Array.from({ length: 6 }, (_, n) => acme.sign("cades", `${n}`, { baseline: "t" }));
    await expect.poll(() => tsa.seen.length, { timeout: 15_000 }).toBe(6);
    expect((await globex.inspect("<a/>")).verdict).toBe("unsigned");
    release();
    for (const { timestamp } of await Promise.all(waiting)) expect(timestamp).toMatch(/^20/);
  });

  test("JAdES is signed, extended, co-signed and verified, and the thread's audit entry is kept", async () => {
    const read = { payload: "body", httpHeaders: { "(request-target)": "post /a" } };
    const { envelope } = await acme.sign("jades", "body", { httpHeaders: read.httpHeaders, sigT: true });
    const archived = await acme.extend(envelope, { ...read, baseline: "lta" });
    expect(lastEntry()).toMatchObject({
      event: "sealwright.extend",
      actor: "acme",
      format: "jades",
      outcome: "ok",
    });
    const both = (await acme.sign("jades", archived, { ...read, cosign: true })).envelope;
    expect(flattened(both).flatMap(schemaErrors)).toEqual([]);
    expect((await acme.verify(both, read)).signatures.map(({ baseline }) => baseline)).toEqual(["lta", "b"]);
    expect(await outcome(acme.verify(both, { ...read, requiredHeaders: ["date"] }))).toBe("partial_coverage");
    expect(await outcome(globex.verify(both, read))).toBe("unknown_signer");
  });
});

test("a later thread trusts what the service started with, and a stop records the jobs that it ends", async () => {
  const root = dev.path("moved.pem");
  copyFileSync(dev.path("ca.pem"), root);
  const own = await startService(
    dev.variant((config) =>
      Object.assign(config, {
        tsa: { anchors: root, url: tsa.url, timeout: 60_000 },
        service: { threads: 1, drainTimeout: 1 },
      }),
    ),
  );
  onTestFinished(() => own.stop());
  // The first thread has yet to open the config.
  rmSync(root);
  const client = clientOf(own, key);
  const { envelope } = await client.sign("jades", "sample", { baseline: "t" });
  holdTsa();
  const stopped = outcome(client.extend(envelope, { baseline: "lta" }));
  await expect.poll(() => tsa.seen.length, { timeout: 15_000 }).toBe(1);
  const queued = outcome(client.sign("xades", "<a/>"));
  await expect.poll(async () => String((await own.call("/metrics")).bytes)).toMatch(/in_flight\w* 2$/m);
  expect(await own.stop()).toBe(0);
  await Promise.all([stopped, queued]);
  expect(
    entries()
      .slice(-2)
      .map(({ event, outcome }) => `${event} ${outcome}`)
      .sort(),
  ).toEqual(["sealwright.extend overloaded", "sealwright.sign overloaded"]);
});

describe("a container's files", () => {
  test("keep their folders in a form, and cannot leave the container", async () => {
    const sign = (...names) => {
      const body = new FormData();
      for (const name of names) body.append("files", new Blob(["a"]), name);
      const headers = { authorization: `Bearer ${key}` };
      return fetch(`${service.url}/v1/sign/asic-e`, { method: "POST", headers, body }).then((r) => r.json());
    };
    const { json } = await service.call("/v1/verify", {
      key,
      body: { document: (await sign("x/a.txt", "y/a.txt")).envelope },
    });
    expect(json.files.map(({ name }) => name)).toEqual(["x/a.txt", "y/a.txt"]);
    expect((await sign("../a.txt")).code).toBe("invalid_argument");
  });

  test.each([
    ['{"files":{"a":"YQ==","\\u0061":"Yg=="}}', "files: has a name twice."],
    ['{"files":{"a":"YQ=="},"files":{"b":"Yg=="}}', "files: has a name twice."],
    ['{"files":{"é":"?"}}', "files.é: must be base64."],
  ])("are refused in %s", async (body, detail) => {
    expect((await service.call("/v1/sign/asic-e", { key, body })).json.detail).toBe(detail);
  });
});

describe("a large JSON body", () => {
  const content = randomBytes(4_300_000);
  const encoded = base64(content);
  const call = (path, body) => service.call(path, { key, body });
  const spooledFiles = () =>
    readdirSync(`/proc/${service.child.pid}/fd`).filter((descriptor) => {
      try {
        return /sealwright-[\da-f-]{36} \(deleted/.test(
          readlinkSync(`/proc/${service.child.pid}/fd/${descriptor}`),
        );
      } catch {
        return false;
      }
    });

  test("is read as a small one is, with any escapes, and leaves no file open", async () => {
    const escaped = encoded.replace(/.{76}/g, "$&\\r\\n").replaceAll("/", "\\/").replaceAll("+", "\\u002B");
    const signed = await call(
      "/v1/sign/cades",
      `{"description":"\\",\\"document\\":\\"", "document" : "${escaped}","packaging":"attached"}`,
    );
    const { json } = await call("/v1/inspect", {
      document: signed.json.envelope,
      payload: encoded,
      extract: true,
    });
    expect([json.signatures[0].description, json.content === encoded]).toEqual(['","document":"', true]);
    await expect.poll(spooledFiles).toEqual([]);
  });

  test("can hold a container's files", async () => {
    const { json } = await call("/v1/sign/asic-e", { files: { "a.bin": encoded, "é.txt": "YQ==" } });
    expect((await call("/v1/verify", { document: json.envelope })).json.files).toMatchObject([
      { name: "a.bin", size: content.length },
      { name: "é.txt", size: 1 },
    ]);
  });

  test.each([
    ["is cut short", `{"document":"${encoded}`, /not a JSON object/],
    ["has a bare line end in its base64", `{"document":"${encoded}\n"}`, /not a JSON object/],
    ["has more after its padding", `{"document":"${encoded}YQ=="}`, /^document: must be base64/],
    ["has a quote in its base64", `{"document":"${encoded}\\""}`, /^document: must be base64/],
    [
      "has a file that the route does not take",
      `{"document":"","payload":"${encoded}"}`,
      /^payload: this route has no such/,
    ],
    ["has the document in a list", `{"document":["${encoded}"]}`, /^document: /],
  ])("is refused if it %s", async (_what, body, detail) => {
    expect(await call("/v1/sign/jws", body)).toMatchObject({
      status: 400,
      json: { detail: expect.stringMatching(detail) },
    });
    await expect.poll(spooledFiles).toEqual([]);
  });
});

test("a tenant's kept answers have a quota, past which old keys still replay and new ones sign nothing", async () => {
  const sign = (client, idempotencyKey) =>
    client.sign("cades", Buffer.alloc(6000), { packaging: "attached", idempotencyKey });
  const first = await sign(acme, "first");
  const before = lastEntry();
  await expect(sign(acme, "second")).rejects.toMatchObject({
    code: "idempotency_quota",
    details: { status: 429, retryAfter: expect.closeTo(86_400, -4) },
  });
  expect(lastEntry()).toEqual(before);
  expect(await sign(acme, "first")).toEqual(first);
  await Promise.all([sign(acme, undefined), sign(globex, "second")]);
});

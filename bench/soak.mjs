// Loads the service on loopback while its driver dies and its TSA flaps, then checks that nothing went wrong or grew.
// Usage: node bench/soak.mjs [DURATION], like 90, 90s or 10m (the default). Linux only: it reads /proc.
import { execFileSync } from "node:child_process";
import { createHash, randomBytes, randomUUID, X509Certificate } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { flattenedVerify } from "jose";
import { open } from "../dist/node.js";
import { buildFaultyModule } from "../test/support/faulty-module.mjs";
import { addTenant, base64, initDevelopment, startCommand, startService } from "../test/support/service.mjs";

const [, amount, unit] = /^(\d+)([sm]?)$/.exec(process.argv[2] ?? "10m") ?? [];
if (!amount) throw new Error("Give a duration like 90s or 10m.");
const durationMs = amount * (unit === "m" ? 60_000 : 1000);
const CALLERS = 16;
const MAX_REQUESTS = 2_000_000;
const SAMPLES = 30;
/** What a caller may be told while a part is down. */
const EXPECTED =
  /^503 (?:driver_crashed|session_lost|slot_not_logged_in|bt_failed|tsa_timeout|tsa_response_invalid)$/;

const folder = mkdtempSync(join(tmpdir(), "sealwright-soak-"));
const path = (name) => join(folder, name);
const tally = (counts, name) => counts.set(name, (counts.get(name) ?? 0) + 1);
const digestOf = (bytes) => `sha256:${createHash("sha256").update(bytes).digest("hex")}`;

/** Stands in front of the development TSA. `mood` is how it answers just now. */
async function flappingTsa(upstream) {
  const tsa = { mood: "well" };
  const server = createServer(async (request, response) => {
    try {
      const body = await buffer(request);
      if (tsa.mood === "busy") response.writeHead(503).end();
      else if (tsa.mood === "reset") response.destroy();
      else if (tsa.mood === "garbled") response.end(randomBytes(300));
      else if (tsa.mood === "well")
        response.end(await buffer((await fetch(upstream, { method: "POST", body })).body));
    } catch {
      response.destroy();
    }
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return Object.assign(tsa, { server, url: `http://127.0.0.1:${server.address().port}` });
}

let tsa;
let driver;
const config = await initDevelopment(folder, async (config) => {
  tsa = await flappingTsa(config.tsa.url);
  driver = buildFaultyModule(folder)(config.slots.dev);
  Object.assign(config.tsa, { url: tsa.url, timeout: 1000 });
  config.slots.dev = driver.slot;
  config.service = { idempotencyTtl: 30_000 };
});
const key = addTenant(config, "soak", "--signer", "dev/signing");
const { publicKey } = new X509Certificate(readFileSync(path("signing.pem")));
const { allowedAlgs, trustPolicy, slots } = JSON.parse(readFileSync(config, "utf8"));
const judge = await open({ allowedAlgs, trustPolicy, audit: { database: path("audit.db") } });
const pki = await startCommand(config, ["dev-pki", "serve"]);
const service = await startService(config);

const pdf = readFileSync(new URL("../examples/contract.pdf", import.meta.url));
const startsWith = (whole, start) => whole.subarray(0, start.length).equals(start);

/** Each kind makes a document that is like no other, and checks the envelope against that very document. */
const KINDS = {
  jws: {
    make: (id) => Buffer.from(id),
    check(envelope, payload) {
      const [header, , signature] = String(envelope).split(".");
      return flattenedVerify({ protected: header, payload, signature }, publicKey);
    },
  },
  cades: {
    make: (id) => Buffer.from(id),
    check: (envelope, payload) => judge.cms.verify(envelope, { payload }),
  },
  xades: {
    make: (id) => Buffer.from(`<order>${id}</order>`),
    async check(envelope, document) {
      if (!document.equals((await judge.xml.verify(envelope)).content))
        throw new Error("Other content was signed.");
    },
  },
  pades: {
    make: (id) => Buffer.concat([pdf, Buffer.from(`%${id}\n`)]),
    async check(envelope, document) {
      await judge.pdf.verify(envelope);
      if (!startsWith(envelope, document)) throw new Error("Another document was signed.");
    },
  },
};
const MIX = [
  "jws",
  "jws",
  "cades",
  "jws",
  "pades",
  "xades",
  "jws",
  "cades?baseline=t",
  "jws",
  "pades?baseline=t",
  "jws",
];

const answers = new Map();
const acknowledged = new Set();
const faults = [];
let sent = 0;
let running = true;

function opensslCheck(envelope, document) {
  writeFileSync(path("content"), document);
  const words = "cms -verify -binary -inform DER -purpose any -CAfile ca.pem -content content -out out";
  execFileSync("openssl", words.split(" "), { cwd: folder, input: envelope, stdio: "pipe" });
}

/** Now and then the body is large enough to be spooled, or the request is sent twice under one key. */
async function oneRequest(n) {
  const isLarge = n % 499 === 498;
  const route = isLarge ? "cades?key_id=dev/signing" : MIX[n % MIX.length];
  const kind = KINDS[route.split("?")[0]];
  const document = isLarge ? randomBytes(5 << 20) : kind.make(randomUUID());
  const isRepeated = n % 7 === 0;
  const headers = {
    ...(isLarge && { "content-type": "application/octet-stream" }),
    ...(isRepeated && { "idempotency-key": `key-${n}` }),
  };
  const body = isLarge ? document : { document: base64(document), key_id: "dev/signing" };
  const send = () => service.call(`/v1/sign/${route}`, { key, headers, body });
  const { status, json } = await send();
  const answer = `${status} ${json.code ?? route.replace("?key_id=dev/signing", " (5 MB, raw)")}`;
  tally(answers, answer);
  if (status !== 200) {
    if (!EXPECTED.test(answer)) throw new Error(answer);
    return sleep(20);
  }
  acknowledged.add(digestOf(document));
  const envelope = Buffer.from(json.envelope, "base64");
  await kind.check(envelope, document);
  if (isLarge) opensslCheck(envelope, document);
  if (route.endsWith("baseline=t") !== (json.timestamp !== null)) throw new Error("A timestamp is missing.");
  if (isRepeated && (await send()).json.envelope !== json.envelope) throw new Error("A replay differs.");
}

async function caller() {
  while (running && sent < MAX_REQUESTS && faults.length < 20)
    await oneRequest(sent++).catch((error) => faults.push(error.message));
}

async function disturb() {
  const moods = ["busy", "reset", "garbled", "silent"];
  for (let turn = 0; running; turn++) {
    await sleep(2500);
    driver.on(turn % 4 === 3 ? "drop-sessions" : "crash-sign");
    await sleep(1500);
    tsa.mood = moods[turn % moods.length];
    await sleep(1200);
    tsa.mood = "well";
  }
}

async function measure() {
  const { pid } = service.child;
  const metrics = String((await service.call("/metrics")).bytes);
  const megabytes = (name) => Math.round(new RegExp(`^${name} (\\d+)`, "m").exec(metrics)[1] / 2 ** 20);
  // An upper bound: all that the newest driver process has opened. Those of the others died with them.
  const calls = driver.calls("C_");
  const since = calls.slice(calls.findLastIndex((line) => line.startsWith("C_Initialize")));
  return {
    resident: megabytes("process_resident_memory_bytes"),
    heap: megabytes("nodejs_heap_size_used_bytes"),
    descriptors: readdirSync(`/proc/${pid}/fd`).length,
    drivers: readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean).length,
    sessions: since.filter((line) => line === "C_OpenSession").length,
  };
}

async function checkAudit() {
  const { entries } = await judge.audit.verify();
  const recorded = new Map();
  for await (const { payload } of judge.audit.export())
    if (payload.event === "sealwright.sign" && payload.outcome === "ok")
      tally(recorded, payload.documentDigest);
  const unrecorded = [...acknowledged].filter((digest) => recorded.get(digest) !== 1).length;
  if (unrecorded > 0) faults.push(`${unrecorded} acknowledged signatures do not have exactly one entry.`);
  if (recorded.size !== acknowledged.size)
    faults.push(`${recorded.size} were recorded, and ${acknowledged.size} acknowledged.`);
  console.log(
    `Audit: an unbroken chain of ${entries} entries; ${recorded.size} signatures recorded, ${acknowledged.size} acknowledged.`,
  );
}

/** The first third is warm-up. Lows are compared, since garbage and requests in flight only ever add to them. */
function checkGrowth(samples) {
  const third = Math.floor(samples.length / 3);
  const slack = { resident: 40, heap: 10, descriptors: 8, drivers: 1, sessions: slots.dev.sessionPoolSize };
  for (const [name, allowed] of Object.entries(slack)) {
    const values = samples.map((sample) => sample[name]);
    const [middle, late] = [values.slice(third, 2 * third), values.slice(2 * third)].map((part) =>
      Math.min(...part),
    );
    console.log(
      `${name.padEnd(12)} low ${middle} in the middle third, ${late} in the last; peak ${Math.max(...values)}`,
    );
    if (late > middle + allowed) faults.push(`${name} grew from ${middle} to ${late}.`);
  }
  // A driver process lives through one dropping of its sessions at most, and so opens its pool twice.
  if (samples.some(({ sessions }) => sessions > 2 * slots.dev.sessionPoolSize))
    faults.push("Too many sessions were opened.");
}

try {
  const work = [disturb(), ...Array.from({ length: CALLERS }, caller)];
  const samples = [];
  for (const started = performance.now(); samples.length < SAMPLES && faults.length < 20; ) {
    await sleep(Math.max(started + (durationMs * (samples.length + 1)) / SAMPLES - performance.now(), 0));
    samples.push(await measure());
    if (samples.length % 3 === 0) console.log(`${sent} sent`, JSON.stringify(samples.at(-1)));
  }
  running = false;
  await Promise.all(work);
  if ((await service.call("/readyz")).status !== 200) faults.push("The service is not ready at the end.");
  if ((await service.stop()) !== 0) faults.push("The service did not stop cleanly.");
  for (const [answer, count] of [...answers].sort()) console.log(String(count).padStart(8), answer);
  const deaths = driver.pids().length - 1;
  console.log(`The driver was started again ${deaths} times.`);
  if (deaths < 1 || acknowledged.size === 0) faults.push("The run was too short to show anything.");
  await checkAudit();
  checkGrowth(samples);
  console.log(faults.length === 0 ? "Passed." : `Failed:\n${faults.join("\n")}`);
  process.exitCode = faults.length === 0 ? 0 : 1;
} finally {
  running = false;
  await Promise.all([service.stop(), pki.stop(), judge.close()]);
  tsa.server.closeAllConnections();
  rmSync(folder, { recursive: true });
}

// What one tenant's large document costs the others, and the service's memory. Usage: node bench/tenants.mjs
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { addTenant, base64, initDevelopment, startCommand, startService } from "../test/support/service.mjs";
import { invoice, pdf, writeLargePdf } from "./support/documents.mjs";
import { megabytes, ms, rate, short, table, timed } from "./support/measure.mjs";

const folder = mkdtempSync(join(tmpdir(), "sealwright-bench-"));
const config = await initDevelopment(folder);
const [heavy, light] = ["heavy", "light"].map((name) => addTenant(config, name, "--signer", "dev/signing"));
const pki = await startCommand(config, ["dev-pki", "serve"]);
const small = { document: base64(pdf({ pages: 10, bytesPerPage: 9800 })) };
const RAW = { "content-type": "application/octet-stream", accept: "application/octet-stream" };

async function answered(pending) {
  const answer = await pending;
  if (answer.status >= 300) throw new Error(`${answer.status}: ${answer.bytes}`);
  return answer;
}

async function withService(work) {
  const service = await startService(config);
  const peak = () =>
    1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${service.child.pid}/status`, "utf8"))[1]);
  await work(service, peak).finally(() => service.stop());
}

/** Asks again and again from a thread of its own, so that sending a large body delays no probe. */
async function probing(url, init) {
  const code = `const { parentPort, workerData: [url, init] } = require("node:worker_threads");
    let worst = 0;
    parentPort.on("message", () => { parentPort.postMessage(worst); worst = 0; });
    (async () => { for (;;) {
      const started = performance.now();
      const response = await fetch(url, init);
      if (!response.ok) throw new Error(await response.text());
      await response.arrayBuffer();
      worst = Math.max(worst, performance.now() - started);
      await new Promise((wake) => setTimeout(wake, 20));
    } })();`;
  const thread = new Worker(code, { eval: true, workerData: [url, init] });
  const worst = async () => {
    thread.postMessage("");
    return new Promise((resolve) => thread.once("message", resolve));
  };
  return { worst, stop: () => thread.terminate() };
}

async function largeXml(service) {
  const row = table(
    "Beside one tenant's 76 MB of XML",
    "That tenant's call",
    "Takes",
    "Slowest `/healthz`",
    "Another's slowest 100 kB PDF",
  );
  const headers = { authorization: `Bearer ${light}`, "content-type": "application/json" };
  const probes = [
    await probing(`${service.url}/healthz`, {}),
    await probing(`${service.url}/v1/sign`, { method: "POST", headers, body: JSON.stringify(small) }),
  ];
  await sleep(3000);
  async function measure(name, path, body) {
    await Promise.all(probes.map(({ worst }) => worst()));
    let answer;
    const took = await timed(async () => {
      answer = await answered(service.call(path, { key: heavy, headers: RAW, body }));
    });
    await sleep(200);
    row(name, ms(took), ...(await Promise.all(probes.map(({ worst }) => worst()))).map(ms));
    return answer;
  }
  const certificate = readFileSync(join(folder, "signing.pem"), "utf8");
  await answered(service.call("/v1/allowlist", { key: heavy, body: { subject: "dev", certificate } }));
  const { bytes } = await measure("Sign", "/v1/sign?key_id=dev/signing", Buffer.from(invoice(195_000)));
  await measure("Inspect", "/v1/inspect", bytes);
  await measure("Verify", "/v1/verify", bytes);
  await measure("Extend to LTA", "/v1/extend?baseline=lta", bytes);
  await Promise.all(probes.map(({ stop }) => stop()));
}

async function largeJson(service, peak) {
  writeLargePdf(join(folder, "large.pdf"), 70);
  const body = JSON.stringify({ document: readFileSync(join(folder, "large.pdf"), "base64") });
  const row = table("A large JSON body", "Body", "Takes", "Peak resident");
  const took = await timed(() => answered(service.call("/v1/sign", { key: heavy, body })));
  row(`${megabytes(body.length)}, a PDF to sign`, ms(took), megabytes(peak()));
}

async function smallDocuments(service) {
  const row = table("A 100 kB PDF, from 16 callers", "Call", "A second");
  const sign = (more) => answered(service.call("/v1/sign", { key: light, body: { ...small, ...more } }));
  const body = { document: (await sign()).json.envelope };
  const calls = { Sign: sign, Inspect: () => answered(service.call("/v1/inspect", { key: light, body })) };
  for (const [name, call] of Object.entries(calls)) {
    await rate(1000, 16, () => call());
    row(name, short(await rate(1500, 16, () => call())));
  }
}

try {
  for (const work of [largeXml, largeJson, smallDocuments]) await withService(work);
} finally {
  await pki.stop();
  rmSync(folder, { recursive: true });
}

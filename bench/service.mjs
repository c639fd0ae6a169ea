// Small JWS through the service, with the audit log on, against the same token's bare rate.
// Usage: node bench/service.mjs [SECONDS]
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { cpus, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { open } from "../dist/node.js";
import { addTenant, base64, initDevelopment, sealwright, startService } from "../test/support/service.mjs";
import { median } from "./support/measure.mjs";

const seconds = Number(process.argv[2] ?? 4);
const CALLERS = 64;
const ROUNDS = 3;
const payload = randomBytes(1024);
const folder = mkdtempSync(join(tmpdir(), "sealwright-bench-"));
let acknowledged = 0;

async function rateOf(callers, duration = seconds) {
  const started = performance.now();
  let done = 0;
  await Promise.all(
    callers.map(async (call) => {
      for (; performance.now() - started < duration * 1000; done++) await call();
    }),
  );
  return done / ((performance.now() - started) / 1000);
}

/** One connection. It parses as little as it can, since it shares the processors with the service. */
async function httpCaller(url, key) {
  const body = JSON.stringify({ document: base64(payload), key_id: "dev/signing" });
  const head = `Host: localhost\r\nAuthorization: Bearer ${key}\r\nContent-Type: application/json\r\nContent-Length: ${body.length}`;
  const request = Buffer.from(`POST /v1/sign/jws HTTP/1.1\r\n${head}\r\n\r\n${body}`);
  const socket = connect({ port: new URL(url).port, host: "127.0.0.1", noDelay: true }).unref();
  await once(socket, "connect");
  let [text, waiting] = ["", undefined];
  socket.setEncoding("latin1").on("data", (chunk) => {
    text += chunk;
    if (!text.endsWith("}")) return;
    if (text.startsWith("HTTP/1.1 200")) waiting.resolve(acknowledged++);
    else waiting.reject(new Error(text));
    text = "";
  });
  return () =>
    new Promise((resolve, reject) => {
      waiting = { resolve, reject };
      socket.write(request);
    });
}

const configPath = await initDevelopment(folder);
const key = addTenant(configPath, "bench", "--signer", "dev/signing");
const { dev } = JSON.parse(readFileSync(configPath, "utf8")).slots;
const bare = await open({ slots: { dev: { ...dev, pin: { file: join(folder, "pin.txt") } } } });
const service = await startService(configPath);
try {
  const contenders = {
    "The token, bare (signBytes, no audit)": Array(CALLERS).fill(() => bare.signBytes(payload)),
    "The service (1 kB JWS, audit on)": await Promise.all(
      Array.from({ length: CALLERS }, () => httpCaller(service.url, key)),
    ),
  };
  const results = Object.entries(contenders).map(([name, callers]) => ({ name, callers, rates: [] }));
  for (const { callers } of results) await rateOf(callers, 2 * seconds);
  for (let round = 0; round < ROUNDS; round++)
    for (const { callers, rates } of results) rates.push(await rateOf(callers));
  const { entries } = JSON.parse(sealwright(configPath, "audit", "verify", "--json"));
  if (entries < acknowledged) throw new Error(`${acknowledged} signatures have only ${entries} entries.`);

  console.log(
    `${cpus().length} × ${cpus()[0].model}, Node ${process.version}, load ${loadavg()[0].toFixed(1)}`,
  );
  console.log(
    `SoftHSM, PS256, RSA-2048, ${dev.sessionPoolSize} sessions, ${CALLERS} callers, median of ${ROUNDS}`,
  );
  for (const { name, rates } of results)
    console.log(
      `${name.padEnd(40)} ${median(rates).toFixed(0).padStart(6)} /s  (${rates.map(Math.round).join(", ")})`,
    );
  console.log(
    `Ratio ${(median(results[1].rates) / median(results[0].rates)).toFixed(2)}; the target is 0.50.`,
  );
} finally {
  await Promise.all([service.stop(), bare.close()]);
  rmSync(folder, { recursive: true });
}

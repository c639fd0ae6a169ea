// The protocol's example E: 500 PDFs through Chromium, the extension, the host and SoftHSM, with one PIN entry.
// Usage: node bench/browser-batch.mjs [COUNT [KIB_EACH]]. Linux only, since memory is read from /proc.
import { execFileSync } from "node:child_process";
import { randomBytes, X509Certificate } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import {
  agree,
  DIST,
  loopbackCertificate,
  numbered,
  requestFor,
  startBackend,
  startBrowser,
  startSite,
} from "../test/support/web.mjs";

const [count = 500, kib = 120] = process.argv.slice(2).map(Number);
const folder = mkdtempSync(join(tmpdir(), "sealwright-bench-"));
const path = (name) => join(folder, name);
const read = (file) => readFileSync(file, "utf8");

function reportPdf() {
  const padding = `%${randomBytes(kib * 512).toString("hex")}`;
  const objects = [
    "<</Type/Catalog/Pages 2 0 R>>",
    "<</Type/Pages/Kids[3 0 R]/Count 1>>",
    "<</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]/Resources<<>>/Contents 4 0 R>>",
    `<</Length ${padding.length}>>stream\n${padding}\nendstream`,
  ].map((body, index) => `${index + 1} 0 obj\n${body}\nendobj\n`);
  const upTo = (index) => `%PDF-1.7\n${objects.slice(0, index).join("")}`;
  const rows = objects
    .map((_, index) => `${String(upTo(index).length).padStart(10, "0")} 00000 n \n`)
    .join("");
  return Buffer.from(
    `${upTo(4)}xref\n0 5\n0000000000 65535 f \n${rows}trailer<</Size 5/Root 1 0 R>>\nstartxref\n${upTo(4).length}\n%%EOF\n`,
  );
}

const field = (pid, name) => Number(new RegExp(`${name}:\\s+(\\d+)`).exec(read(`/proc/${pid}/status`))[1]);

function processesWhere(test) {
  return readdirSync("/proc").filter((pid) => {
    try {
      return /^\d+$/.test(pid) && test(pid);
    } catch {
      return false;
    }
  });
}

const tls = loopbackCertificate(folder);
const env = { ...process.env, HOME: folder, NODE_EXTRA_CA_CERTS: tls.path };
const cli = (...args) =>
  execFileSync(process.execPath, [join(DIST, "cli.js"), ...args], { cwd: folder, env });
cli("init", "--dev", ".");
const config = JSON.parse(read(path("sealwright.json")));
config.slots.dev = { ...config.slots.dev, type: "token", pin: "prompt", sessionPoolSize: 1 };
writeFileSync(path("token.json"), JSON.stringify(config));
cli("host", "install", "--config", "token.json", "--user-data-dir", "profile");

const [backend, site, browser] = await Promise.all([
  startBackend(tls),
  startSite(),
  startBrowser(path("profile")),
]);
try {
  const ids = numbered(count);
  for (const id of ids) backend.documents.set(id, reportPdf());
  await browser.allow(site.origin);
  const request = requestFor(new X509Certificate(read(path("signing.pem"))).serialNumber, {
    objectGroups: [backend.remote(ids)],
  });
  const { dialog, response } = await browser.ask(await browser.visit(site.origin), request);
  await dialog.locator("#sign:enabled").waitFor();
  const host = processesWhere((pid) => read(`/proc/${pid}/cmdline`).includes(path("token.json"))).at(-1);
  const [driver] = processesWhere((pid) => field(pid, "PPid") === Number(host));
  let peaks;
  backend.routes.set("/success", () => {
    if (backend.at("/success").length === count)
      peaks = [host, driver].map((pid) => (field(pid, "VmHWM") * 1024) / 1e6);
    return "default";
  });
  const started = performance.now();
  await agree(dialog, read(path("pin.txt")));
  const { status, results } = await response;
  const seconds = (performance.now() - started) / 1000;
  writeFileSync(path("last.pdf"), backend.uploaded(ids.at(-1)));
  const valid = execFileSync("pdfsig", ["-nocert", path("last.pdf")], { stdio: "pipe" }).includes(
    "Signature is Valid",
  );
  if (status !== "ok" || results.length !== count || !valid)
    throw new Error(`The batch ended as ${status}; pdfsig accepts: ${valid}.`);
  const [hostMb, driverMb] = peaks.map(Math.round);
  console.log(`${count} PDFs of ${kib} KiB, from the PIN to the response: ${seconds.toFixed(1)} s`);
  console.log(
    `Peak memory: host ${hostMb} MB, driver process ${driverMb} MB, ${hostMb + driverMb} MB in all`,
  );
} finally {
  await browser.context.close();
  backend.close();
  site.close();
  rmSync(folder, { recursive: true, force: true });
}

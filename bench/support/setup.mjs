import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
export const CLI = here("../../dist/cli.js");

// Reading these would add the same long wait to every process, the floor's too, and flatter each ratio.
delete process.env.NODE_EXTRA_CA_CERTS;

const folder = mkdtempSync(join(tmpdir(), "sealwright-bench-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
export const path = (...names) => join(folder, ...names);

export const cli = (...args) =>
  execFileSync(process.execPath, [CLI, ...args], { cwd: folder, env: { ...process.env, PASSWORD: "bench" } });

let key;

/** One RSA-2048 key with a self-signed certificate, for us, the peers and the floor alike. */
export function sharedKey() {
  const openssl = (line) => execFileSync("openssl", line.split(" "), { cwd: folder, stdio: "ignore" });
  if (!key) {
    openssl(
      "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=Bench -addext basicConstraints=CA:FALSE",
    );
    openssl("pkcs12 -export -in cert.pem -inkey key.pem -passout pass:bench -out key.p12");
    const [privatePem, certificatePem] = ["key.pem", "cert.pem"].map((name) =>
      readFileSync(path(name), "utf8"),
    );
    key = { privatePem, certificatePem, p12: readFileSync(path("key.p12")), password: "bench" };
  }
  return key;
}

/** A config whose default signer is the shared key, on a `software` or `softhsm` token, with no audit log. */
export function configFor(token) {
  sharedKey();
  const file = path(token, "sealwright.json");
  cli("init", "--dev", token, "--token", token);
  cli(
    "import-p12",
    "--in",
    "key.p12",
    "--label",
    "bench",
    "--password-from-env",
    "PASSWORD",
    "--config",
    file,
  );
  const slot = {
    ...JSON.parse(readFileSync(file, "utf8")).slots.dev,
    pin: { file: path(token, "pin.txt") },
    keys: { signing: { label: "bench" } },
  };
  const trustPolicy = { type: "pinned", pins: [{ certificate: path("cert.pem"), subject: "bench" }] };
  const config = { allowedAlgs: ["RS256"], slots: { dev: slot }, trustPolicy };
  writeFileSync(file, JSON.stringify(config));
  return { file, config };
}

const REPORT_PEAK =
  "data:text/javascript,import{writeSync}from'node:fs';process.on('exit',()=>writeSync(3,String(process.resourceUsage().maxRSS)))";

/** Runs Node to its end, and returns the time that it took and its peak resident bytes. */
export function measureNode(...args) {
  const started = performance.now();
  const { status, output } = spawnSync(process.execPath, ["--import", REPORT_PEAK, ...args], {
    cwd: folder,
    stdio: ["ignore", "pipe", "inherit", "pipe"],
  });
  if (status !== 0) throw new Error(`node ${args.join(" ")} failed: ${output[1]}`);
  return { ms: performance.now() - started, peak: 1024 * Number(output[3]), printed: String(output[1]) };
}

/** Imports source files that the package does not export. */
export async function internals(...files) {
  const outfile = here(`../../.cache/bench/${files.join("+").replace(/\W/g, "-")}.mjs`);
  const contents = files.map((file) => `export * from "./${file}";`).join("\n");
  await build({
    stdin: { contents, resolveDir: here("../../src") },
    outfile,
    bundle: true,
    packages: "external",
    format: "esm",
    platform: "node",
  });
  return import(outfile);
}

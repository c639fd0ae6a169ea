import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { describe, expect, test } from "vitest";
import { CLI, DENO, devSetup } from "../support/cli.ts";
import { onePagePdf } from "../support/documents.ts";
import { servedOpensslCa } from "../support/openssl-ca.ts";
import { pdfJudges } from "../support/pdf-judges.ts";
import { runAsync, scratch } from "../support/tools.ts";

const installed = (path) => resolve("test/runtimes/node_modules", path);
const [path, judges] = [scratch(), pdfJudges()];
const ca = await servedOpensslCa({ rsa: "rsa", p256: "p256" });
const dev = await devSetup(scratch()("dev"));
const keys = ["rsa", "p256"].map((name) => Buffer.from(ca.pfx(name)).toString("base64"));
writeFileSync(path("a.pdf"), onePagePdf());

/** Signs in turn with each key, in every format, and verifies. It runs with either entry. */
const WORK = `
async function work(blank) {
  let pdf = blank;
  for (const pkcs12 of ${JSON.stringify(keys)}) {
    const sw = await openWithKey({ pkcs12, password: "sample" }, { tsa: ${JSON.stringify(ca.tsa)} });
    await sw.pdf.verify(await sw.pdf.sign(blank));
    await sw.xml.verify(await sw.xml.sign("<a/>", { alg: pkcs12.length > 2500 ? "PS256" : "ES256" }));
    await sw.cms.verify(await sw.cms.sign("a", { packaging: "attached" }));
    await sw.jws.verify(await sw.jws.sign("a"), "a");
    const refusal = await sw.jws.verify(await sw.jws.sign("a"), "b").catch((error) => error.code);
    if (refusal !== "signature_invalid") throw new Error("A changed payload gave " + refusal);
    pdf = await sw.pdf.sign(pdf, { baseline: "t", label: "Approved" });
    await sw.close();
  }
  return pdf;
}`;

describe.each([
  [`Node ${process.versions.node.split(".")[0]}`, [process.execPath]],
  ["Node 22", [resolve(".cache/node22/bin/node")]],
  ["Node 24", [resolve(".cache/node24/bin/node")]],
  ["Deno", [DENO, "run", "-A"]],
  ["Bun", [installed("@oven/bun-linux-x64/bin/bun")]],
])("%s", (name, [program, ...start]) => {
  const env = { ...process.env, DO_NOT_TRACK: "1", DENO_NO_UPDATE_CHECK: "1" };
  async function succeeds(...args) {
    const { status, stdout, stderr } = await runAsync(program, [...start, ...args], { cwd: dev.folder, env });
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
    return stdout;
  }

  test("signs and verifies with a .pfx", async () => {
    const [script, out] = [`.cache/runtime-${name.replace(" ", "")}.mjs`, path(`${name}.pdf`)];
    writeFileSync(
      script,
      `import { readFileSync, writeFileSync } from "node:fs";
       import { openWithKey } from "${pathToFileURL(resolve("dist/node.js"))}"; ${WORK}
       writeFileSync("${out}", await work(readFileSync("${path("a.pdf")}")));`,
    );
    await succeeds(resolve(script));
    expect(judges.validInPoppler(readFileSync(out))).toBe(2);
  });

  test("signs on SoftHSM, with an audit log, and verifies", async () => {
    const out = path(`${name}-hsm.pdf`);
    await succeeds(CLI, "sign", path("a.pdf"), "--out", out);
    expect(await succeeds(CLI, "verify", out)).toContain("signed by dev");
    expect(judges.validInPoppler(readFileSync(out))).toBe(1);
  });
});

test("workerd signs and verifies with the portable entry", async () => {
  const { outputFiles } = await build({
    stdin: {
      contents: `import { openWithKey } from "sealwright"; ${WORK}
        export default { fetch: (request) => request.bytes().then(work).then((pdf) => new Response(pdf), (error) => new Response(error.stack + error.cause?.stack, { status: 500 })) };`,
      resolveDir: resolve("."),
    },
    bundle: true,
    write: false,
    format: "esm",
  });
  const { Miniflare } = createRequire(installed("x"))("miniflare");
  // With `cf` left on, it downloads a sample of that object.
  const worker = new Miniflare({
    modules: [{ type: "ESModule", path: "worker.mjs", contents: outputFiles[0].text }],
    compatibilityDate: "2026-01-01",
    cf: false,
    host: "127.0.0.1",
    port: 0,
  });
  try {
    const response = await worker.dispatchFetch("http://worker/", { method: "POST", body: onePagePdf() });
    const body = Buffer.from(await response.arrayBuffer());
    expect(response.status, String(body)).toBe(200);
    expect(judges.validInPoppler(body)).toBe(2);
  } finally {
    await worker.dispose();
  }
});

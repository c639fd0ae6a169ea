import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { describe, expect, test } from "vitest";
import { devSetup } from "../support/cli.ts";
import { onePagePdf } from "../support/documents.ts";
import { servedOpensslCa } from "../support/openssl-ca.ts";
import { pdfJudges } from "../support/pdf-judges.ts";
import { run, scratch } from "../support/tools.ts";

const [path, judges] = [scratch(), pdfJudges()];
const ca = await servedOpensslCa({ rsa: "rsa" });
const dev = await devSetup(scratch()("dev"));
ca.pfx("rsa");
writeFileSync(path("a.pdf"), onePagePdf());

const bundle = (contents, options) =>
  build({ stdin: { contents, resolveDir: resolve(".") }, bundle: true, logLevel: "silent", ...options });

const APPLICATION = `
import { readFileSync, writeFileSync } from "node:fs";
import { open, openWithKey } from "sealwright/node";
const [config, out] = process.argv.slice(2);
(config.endsWith(".pfx") ? openWithKey({ pkcs12: readFileSync(config), password: "sample" }) : open(config))
  .then(async (sw) => {
    writeFileSync(out, await sw.pdf.sign(readFileSync(${JSON.stringify(path("a.pdf"))}), { label: "Geprüft" }));
    await sw.close();
  })
  .catch((error) => console.log(error.code, error.message));`;

describe.each([
  ["CommonJS, esbuild's default", "app.cjs", {}],
  ["an ES module", "app.mjs", { format: "esm" }],
])("an application in one file, as %s", (_, name, options) => {
  async function application(folder, external = []) {
    const outfile = path(`${folder}-${name}`, name);
    const { warnings } = await bundle(APPLICATION, { platform: "node", outfile, external, ...options });
    expect(warnings).toEqual([]);
    mkdirSync(path(`${folder}-${name}`, "node_modules"));
    for (const one of external)
      symlinkSync(resolve("node_modules", one), path(`${folder}-${name}`, "node_modules", one));
    return (config) => run(process.execPath, [outfile, config, path("signed.pdf")], { cwd: path() }).output;
  }
  const expectSigned = () => {
    const signed = readFileSync(path("signed.pdf"));
    writeFileSync(path("signed.pdf"), "");
    expect([judges.validInPoppler(signed), judges.text(signed).trim()]).toEqual([1, "Geprüft"]);
  };

  test("signs with a .pfx and a label in silence, and says which native part to mark external", async () => {
    const sign = await application("alone");
    expect(sign(ca.path("rsa.pfx"))).toBe("");
    expectSigned();
    expect(sign(dev.variant((config) => delete config.audit))).toMatch(
      /^dependency_missing .*--external:pkcs11js/,
    );
    const audited = {
      slots: { file: { type: "memory", privateKey: ca.path("rsa.key"), chain: ca.path("rsa.pem") } },
      audit: { database: "audit.db" },
    };
    writeFileSync(path("audited.json"), JSON.stringify(audited));
    expect(sign(path("audited.json"))).toMatch(/--external:libsql/);
  });

  test("uses PKCS#11 and SQLite once they are external", async () => {
    expect((await application("native", ["pkcs11js", "libsql"]))(dev.configPath)).toBe("");
    expectSigned();
  });
});

test("a browser that only verifies PDFs loads no more than the manual says", async () => {
  const outdir = path("browser");
  await bundle(
    `import { open } from "sealwright";
     export const verify = async (pdf, certificate) =>
       (await open({ allowedAlgs: ["RS256"], trustPolicy: { type: "pinned", pins: [{ certificate, subject: "us" }] } })).pdf.verify(pdf);`,
    { format: "esm", splitting: true, minify: true, outdir, outExtension: { ".js": ".mjs" } },
  );
  const { openWithKey } = await import("../../src/node.ts");
  const sw = await openWithKey({ pkcs12: ca.read("rsa.pfx"), password: "sample" });
  writeFileSync(path("received.pdf"), await sw.pdf.sign(onePagePdf(), { label: "Approved" }));
  writeFileSync(
    path("trace.mjs"),
    'import { writeSync } from "node:fs"; export function load(url, context, next) { writeSync(2, url + "\\n"); return next(url, context); }',
  );
  const { stdout, stderr } = run(process.execPath, [
    "--input-type=module",
    "-e",
    `import { readFileSync } from "node:fs"; import { register } from "node:module";
     register("file://${path("trace.mjs")}");
     const { verify } = await import("${outdir}/stdin.mjs");
     console.log((await verify(readFileSync("${path("received.pdf")}"), readFileSync("${ca.path("rsa.pem")}", "utf8"))).subject);`,
  ]);
  const loaded = stderr.split("\n").filter((line) => line.includes(outdir));
  const size = loaded.reduce((sum, url) => sum + gzipSync(readFileSync(new URL(url))).length, 0);
  expect([stdout, loaded.length > 1], stderr).toEqual(["us\n", true]);
  expect(size).toBeLessThan(130_000);
});

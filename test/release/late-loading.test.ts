import { readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { CLI } from "../support/cli.ts";
import { must, scratch } from "../support/tools.ts";

const path = scratch();
const dist = (entry) => pathToFileURL(resolve(`dist/${entry}.js`));
// The packages are CommonJS, or require some that are, so they are in this cache however they were loaded.
writeFileSync(
  path("trace.cjs"),
  'process.on("exit", () => console.error(Object.keys(require.cache).join("\\n")));',
);
const loadedBy = (...args) => must(process.execPath, ["-r", "./trace.cjs", ...args], { cwd: path() }).stderr;
const SLOW = /node_modules\/(@peculiar|asn1js|reflect-metadata)\//;

test("only making certificates loads the ASN.1 packages: opening, signing and verifying do not", () => {
  expect(loadedBy(CLI, "init", "--dev", "--token", "software")).toMatch(SLOW);
  writeFileSync(path("a.pdf"), readFileSync("examples/contract.pdf"));
  expect(loadedBy(CLI, "sign", "a.pdf")).not.toMatch(SLOW);
  expect(loadedBy(CLI, "verify", "a.signed.pdf")).not.toMatch(SLOW);
  const library = (work) =>
    loadedBy(
      "--input-type=module",
      "-e",
      `import "${dist("index")}"; import "${dist("testing")}"; import { open } from "${dist("node")}";
       const sw = await open("sealwright.json"); ${work}; await sw.close();`,
    );
  expect(library('await sw.xml.verify(await sw.xml.sign("<a/>")); await sw.keys.list()')).not.toMatch(SLOW);
  expect(library('await sw.keys.csr("dev/ec", { subject: "CN=a" })')).toMatch(SLOW);
});

const bundled = (...entryPoints) =>
  build({ entryPoints, bundle: true, write: false, metafile: true, format: "esm", outdir: path() });

test("the PKCS#12 reader bundles for a browser", async () => {
  const { metafile } = await bundled("src/domain/pki/pkcs12/bundle.ts");
  expect(Object.keys(metafile.inputs).join()).toContain("@peculiar/asn1-pfx");
  expect(Object.values(metafile.outputs).flatMap(({ imports }) => imports)).toEqual([]);
});

test("the development CA's answers use none of our ASN.1 code", async () => {
  const files = ["crl", "ocsp-answers", "timestamp-answers"].map(
    (name) => `src/domain/pki/issuing/${name}.ts`,
  );
  const ours = Object.keys((await bundled(...files)).metafile.inputs).filter((file) =>
    file.startsWith("src/"),
  );
  expect(ours.filter((file) => !/^src\/domain\/(basics|pki\/issuing)\//.test(file))).toEqual([]);
});

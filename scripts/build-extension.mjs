// Builds the browser extension into dist/extension/, and zips it for a store or a policy.
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";
import { zipSync } from "fflate";

const OUT = "dist/extension";
const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));

// Not minified, so that whoever installs it can read what handles their PIN.
await build({
  entryPoints: ["background.ts", "content.ts", "confirm.ts", "options.ts", "style.css"].map(
    (name) => `extension/src/${name}`,
  ),
  outdir: OUT,
  bundle: true,
  format: "iife",
  target: "chrome120",
  logLevel: "warning",
});
cpSync("extension/static", OUT, { recursive: true });
const manifest = {
  ...readJson("extension/static/manifest.json"),
  version: /^[\d.]+/.exec(readJson("package.json").version)[0],
};
writeFileSync(`${OUT}/manifest.json`, `${JSON.stringify(manifest, null, 2)}\n`);

// A fixed date, so that the same sources give the same zip.
const files = readdirSync(OUT)
  .sort()
  .map((name) => [name, readFileSync(`${OUT}/${name}`)]);
writeFileSync(
  "dist/sealwright-extension.zip",
  zipSync(Object.fromEntries(files), { mtime: new Date(2020, 0, 1) }),
);

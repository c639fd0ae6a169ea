// Finishes the library's build for bundlers, which see only code, and writes the licences of what builds inline.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { deflateRawSync } from "node:zlib";
import { build } from "esbuild";

const asModule = (name, text) => `export const ${name} = ${JSON.stringify(text)};\n`;

// The one font that stamps use, of a package that holds 22.
const ofFonts = (name) => readFileSync(createRequire(import.meta.url).resolve(`dejavu-fonts-ttf/${name}`));
const font = ofFonts("ttf/DejaVuSans.ttf");
writeFileSync(
  "dist/default-font.js",
  asModule("deflatedBase64", deflateRawSync(font, { level: 9 }).toString("base64")),
);

// fontkit's build for Node reads its tables from files, and its build for browsers has them in code.
const { metafile } = await build({
  stdin: { contents: 'export { create } from "fontkit";', resolveDir: "." },
  outfile: "dist/font-engine.js",
  bundle: true,
  format: "esm",
  platform: "browser",
  target: "es2022",
  minify: true,
  metafile: true,
  logLevel: "warning",
});

function notice(name) {
  const folder = `node_modules/${name}`;
  const { version, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  const file = readdirSync(folder).find((one) => /^licen[cs]e/i.test(one));
  const terms = file ? readFileSync(`${folder}/${file}`, "utf8").trim() : `Licence: ${license}`;
  return `${name} ${version}\n\n${terms}\n`;
}
const inlined = new Set([
  ...JSON.parse(readFileSync("scripts/inlined-packages.json", "utf8")),
  ...Object.keys(metafile.inputs).flatMap(
    (file) => /node_modules\/(.*node_modules\/)?(@[^/]+\/)?[^/]+/.exec(file)?.[0].slice(13) ?? [],
  ),
  "dejavu-fonts-ttf",
]);
const heading = "The files in this folder contain code and a font from these packages.\n";
writeFileSync("dist/THIRD-PARTY-NOTICES.txt", [heading, ...[...inlined].map(notice)].join("\n---\n\n"));

// A driver's process runs this file. A bundled application has no such file, and runs its text.
const { outputFiles } = await build({
  entryPoints: ["src/adapters/out/tokens/pkcs11/worker.ts"],
  write: false,
  bundle: true,
  format: "cjs",
  platform: "node",
  target: "node20",
  minify: true,
  keepNames: true,
  external: ["pkcs11js"],
  logLevel: "warning",
});
writeFileSync("dist/pkcs11-worker.cjs", outputFiles[0].text);
writeFileSync("dist/pkcs11-worker-source.js", asModule("source", outputFiles[0].text));

// No module has an effect of its own, so these imports only load code too early, and make bundlers warn.
for (const name of readdirSync("dist").filter((file) => file.endsWith(".js"))) {
  const code = readFileSync(`dist/${name}`, "utf8");
  const trimmed = code.replace(/^import "\.\/chunk-\w+\.js";\n/gm, "");
  if (trimmed !== code) writeFileSync(`dist/${name}`, trimmed);
}

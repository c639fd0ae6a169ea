// Finishes the library's build for bundlers, which see only code.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { deflateRawSync } from "node:zlib";
import { build } from "esbuild";

const asModule = (text) => `export default ${JSON.stringify(text)};\n`;

// The one font that stamps use, of a package that holds 22.
const ofFonts = (name) => readFileSync(createRequire(import.meta.url).resolve(`dejavu-fonts-ttf/${name}`));
const font = ofFonts("ttf/DejaVuSans.ttf");
writeFileSync("dist/default-font.LICENSE", ofFonts("LICENSE"));
writeFileSync("dist/default-font.js", asModule(deflateRawSync(font, { level: 9 }).toString("base64")));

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
writeFileSync("dist/pkcs11-worker-source.js", asModule(outputFiles[0].text));

// No module has an effect of its own, so these imports only load code too early, and make bundlers warn.
for (const name of readdirSync("dist").filter((file) => file.endsWith(".js"))) {
  const code = readFileSync(`dist/${name}`, "utf8");
  const trimmed = code.replace(/^import "\.\/chunk-\w+\.js";\n/gm, "");
  if (trimmed !== code) writeFileSync(`dist/${name}`, trimmed);
}

// Builds the CLI as one CommonJS file, which starts in a fraction of the time that ES modules take to link.
// Its modules still run only when first imported. The service's threads have a file of their own.
import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const manifestOf = (folder) => JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
const inlined = JSON.parse(readFileSync("scripts/inlined-packages.json", "utf8"));
const { dependencies, optionalDependencies, peerDependencies, imports } = manifestOf(".");

const { outputFiles } = await build({
  entryPoints: {
    cli: "src/adapters/in/cli/main.ts",
    "job-thread": "src/adapters/in/service/threads/job-thread.ts",
  },
  outdir: "dist",
  outExtension: { ".js": ".cjs" },
  write: false,
  bundle: true,
  format: "cjs",
  platform: "node",
  target: "node20",
  external: Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies, ...imports }).filter(
    (name) => !inlined.includes(name),
  ),
  // Its entry for Node loads worker threads, which we never use.
  alias: { fflate: "fflate/browser", fontkit: "#font-engine" },
  // Less to scan at each start. Names are kept, for stack traces.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  supported: {
    // As literals, these would all be looked up in Unicode's tables at each start.
    "regexp-unicode-property-escapes": false,
    // Packages that are loaded late are required, which is quicker than importing them.
    "dynamic-import": false,
  },
  define: { "import.meta.url": "importMetaUrl" },
  banner: { js: '"use strict";const importMetaUrl=require("node:url").pathToFileURL(__filename).href;' },
  logLevel: "warning",
});

// esbuild leaves regular expressions unescaped, and Node reads a file of pure ASCII more quickly.
const escaped = (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
for (const { path, text } of outputFiles) writeFileSync(path, text.replace(/[\x80-\uffff]/g, escaped));

await build({
  entryPoints: ["src/adapters/in/cli/start.ts"],
  outfile: "dist/cli.js",
  target: "node20",
  banner: { js: "#!/usr/bin/env node" },
});
chmodSync("dist/cli.js", 0o755);

// Builds the service's page into one file, dist/page.html, whose policy allows its own script and style and no request.
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const SOURCE = "src/adapters/in/page";

/** These are loaded only to draw a stamp or to manage keys, which the page never does. */
const withoutUnused = {
  name: "without-unused",
  setup({ onLoad }) {
    onLoad({ filter: /node_modules[\\/]fontkit[\\/]/ }, () => ({
      contents: "export const create = undefined;",
    }));
    onLoad({ filter: /dist[\\/]default-font\.js$/ }, () => ({
      contents: 'export const deflatedBase64 = "";',
    }));
    onLoad({ filter: /node_modules[\\/]@peculiar[\\/]/ }, () => ({
      contents: "module.exports = {};",
    }));
  },
};

async function bundle(name) {
  const { outputFiles } = await build({
    entryPoints: [`${SOURCE}/${name}`],
    bundle: true,
    write: false,
    minify: true,
    plugins: [withoutUnused],
    format: "esm",
    target: ["chrome120", "firefox120", "safari17"],
    logLevel: "warning",
  });
  return outputFiles[0].text;
}

const [script, style] = await Promise.all([bundle("main.ts"), bundle("page.css")]);
// After "<!--", an HTML parser takes this as the start of a nested script.
if (/<script/i.test(script)) throw new Error("The page's script cannot be inlined.");

const hash = (text) => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;
const policy = [
  "default-src 'none'",
  `script-src ${hash(script)}`,
  `style-src ${hash(style)}`,
  "img-src data:",
  "connect-src 'none'",
  "form-action 'none'",
  "base-uri 'none'",
  "require-trusted-types-for 'script'",
].join("; ");
const parts = {
  policy: `<meta http-equiv="Content-Security-Policy" content="${policy}">`,
  style: `<style>${style}</style>`,
  script: `<script type="module">${script}</script>`,
};
writeFileSync(
  "dist/page.html",
  readFileSync(`${SOURCE}/page.html`, "utf8").replace(
    /<!-- (policy|style|script) -->/g,
    (_, name) => parts[name],
  ),
);

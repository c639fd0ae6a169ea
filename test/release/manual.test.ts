import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, resolve } from "node:path";
import { transformSync } from "esbuild";
import { describe, expect, test } from "vitest";
import { validateConfig } from "../../src/app/config/validate.ts";
import { CLI, devSetup } from "../support/cli.ts";
import { must, run, scratch } from "../support/tools.ts";

// Runs the README's and the manual's examples in a development folder, except those marked `manual`.

const pages = [
  "README.md",
  "CHANGELOG.md",
  "CONTRIBUTING.md",
  "SECURITY.md",
  ...readdirSync("docs")
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => readFileSync(page, "utf8");
const blocksOf = (page, languages) =>
  [...textOf(page).matchAll(/^```(\w+)\n([\s\S]*?)^```$/gm)]
    .filter(([, language]) => languages.includes(language))
    .map(([, , code]) => code);
const having = (...languages) =>
  pages.map((page) => [page, blocksOf(page, languages)]).filter(([, blocks]) => blocks.length > 0);

const dev = await devSetup(scratch()("dev"));
await dev.servePki();
const env = { ...process.env, PATH: `${dev.path("bin")}:${process.env.PATH}`, PFX_PASSWORD: "sample" };
const shell = (script) => run("bash", ["-euo", "pipefail", "-c", script], { cwd: dev.folder, env });

const descriptor = {
  mediaType: "application/vnd.oci.image.config.v1+json",
  digest: `sha256:${"0".repeat(64)}`,
  size: 2,
};
const fixtures = {
  "data.bin": "Any bytes at all.",
  "invoice.xml":
    '<Invoice xmlns:ext="urn:example:ext"><ext:UBLExtension><ext:ExtensionContent/></ext:UBLExtension></Invoice>',
  "nfe.xml": '<NFe xmlns="http://www.portalfiscal.inf.br/nfe"><infNFe Id="NFe3519"/></NFe>',
  "manifest.json": JSON.stringify({
    schemaVersion: 2,
    mediaType: "application/vnd.oci.image.manifest.v1+json",
    config: descriptor,
    layers: [],
  }),
};
for (const [name, content] of Object.entries(fixtures)) writeFileSync(dev.path(name), content);
copyFileSync("examples/contract.pdf", dev.path("contract.pdf"));
for (const folder of ["bin", "node_modules"]) mkdirSync(dev.path(folder));
symlinkSync(CLI, dev.path("bin", "sealwright"));
symlinkSync(resolve("."), dev.path("node_modules", "sealwright"));
symlinkSync(resolve("node_modules/express"), dev.path("node_modules", "express"));
shell(`qpdf --empty --pages contract.pdf 1,1 -- two-pages.pdf && pdftoppm -png -r 9 -singlefile contract.pdf logo
  openssl req -x509 -newkey rsa:2048 -nodes -keyout company.key -out company.pem -subj /CN=Company
  openssl pkcs12 -export -in company.pem -inkey company.key -passout env:PFX_PASSWORD -out company.pfx`);

test.each(having("ts", "js"))("%s: the programs run", (page, blocks) => {
  const files = blocks.map((code, n) => {
    const file = dev.path(`${page.replace(/\W/g, "-")}-${n}.mjs`);
    writeFileSync(file, transformSync(code, { loader: "ts" }).code);
    return file;
  });
  const { status, output } = run(process.execPath, [resolve("test/support/manual-scope.mjs"), ...files], {
    cwd: dev.folder,
    env,
  });
  expect(status, output).toBe(0);
});

test.each(having("sh"))("%s: the commands run", (_page, blocks) => {
  const { status, output } = shell(blocks.join("\n"));
  expect(status, output).toBe(0);
});

test.each(having("json"))("%s: the configs fit the schema", (_page, blocks) => {
  for (const block of blocks) expect(() => validateConfig(JSON.parse(block))).not.toThrow();
});

test.each(pages)("%s: the links lead somewhere", (page) => {
  const slugsOf = (file) =>
    [...textOf(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = [...textOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(
    ([, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return !existsSync(target) || (anchor && !slugsOf(target).includes(anchor));
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});

describe("examples/", () => {
  test.each([
    ["custom-algorithm", "Verified with PS512-salt32\n"],
    ["custom-format", 'test signed "hello"\n'],
    ["custom-policy", "500: signed by acme\n5000: untrusted_signer\n"],
  ])("%s", (name, expected) =>
    expect(must(process.execPath, [`examples/${name}.mjs`]).stdout).toBe(expected),
  );
});

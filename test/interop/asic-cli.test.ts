import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { expect, test } from "vitest";
import { open } from "../../src/node.ts";
import { devSetup } from "../support/cli.ts";
import { must, scratch } from "../support/tools.ts";
import { entriesOf, rawZip, rezipped } from "../support/zip.ts";

const { sw, path, configPath } = await devSetup(scratch()("dev"), "software");
mkdirSync(path("deal", "annex"), { recursive: true });
for (const name of ["a.txt", "deal/a.txt", "deal/annex/b.csv", "deal/.hidden"])
  writeFileSync(path(name), name);
const run = (line) => sw([...line.split(" "), "--json"]);
const text = (...names) => readFileSync(path(...names), "utf8");
const namesIn = (file) =>
  must("unzip", ["-Z1", path(file)])
    .stdout.split("\n")
    .filter((name) => /^(?!META|mimetype)./.test(name));

const folder = run("sign deal/ --format asic-e");

test("a folder becomes one container, without its hidden files", () => {
  expect(folder.stderr).toContain(".hidden is hidden");
  expect(namesIn("deal.asice")).toEqual(["a.txt", "annex/b.csv"]);
});

test("several files go into the container that -o names, or else each into its own", () => {
  expect(run("sign a.txt deal/annex --format asic -o both.asice").status).toBe(0);
  expect(namesIn("both.asice")).toEqual(["a.txt", "annex/b.csv"]);
  expect(run("sign a.txt deal/annex/b.csv --format asic-s -o each").status).toBe(0);
  expect(namesIn("each/b.csv.asics")).toEqual(["b.csv"]);
});

test("a new container that replaces another comes with a warning, and a further signer with none", () => {
  const warned = (inputs) =>
    run(`sign ${inputs} --format asic-e -o again.asice`).stderr.includes("is replaced");
  expect(["a.txt", "again.asice", "a.txt", "a.txt deal/annex"].map(warned)).toEqual([
    false,
    false,
    true,
    true,
  ]);
});

test("a second signer is added in place, and verify extracts into a new folder only", () => {
  writeFileSync(path("twice.bdoc"), readFileSync(path("deal.asice")));
  expect(run("sign twice.bdoc --format asic-e --signer dev/ec -o twice.bdoc").status).toBe(0);
  expect(run("verify twice.bdoc --extract out").json).toMatchObject({
    signatures: [{ alg: "PS256" }, { alg: "ES256" }],
    files: [{ name: "a.txt" }, { name: "annex/b.csv" }],
  });
  expect(text("out", "annex", "b.csv")).toBe("deal/annex/b.csv");
  expect(run("verify twice.bdoc --extract out").json.error.code).toBe("output_unwritable");
});

test.skipIf(process.platform === "win32")("a private folder stays private when it is extracted into", () => {
  mkdirSync(path("private"), { mode: 0o700 });
  expect(run("asic extract deal.asice -o private").status).toBe(0);
  expect(statSync(path("private")).mode & 0o777).toBe(0o700);
});

test("the current folder is not replaced under the shell", () => {
  expect(run("asic extract deal.asice -o .").json.error.message).toContain("current folder");
});

test("a container under a PDF's name does not pass for a signed PDF", () => {
  writeFileSync(path("deal.pdf"), readFileSync(path("deal.asice")));
  expect(["verify deal.pdf", "verify deal.pdf --format asic"].map((line) => run(line).status)).toEqual([
    2, 0,
  ]);
});

test("without --format a container gets a detached signature, and a warning", () => {
  expect(run("sign deal.asice")).toMatchObject({
    json: { format: "cades" },
    stderr: expect.stringContaining("--format asic-e"),
  });
});

test("an unsigned file is refused and nothing is extracted, except by asic extract", () => {
  writeFileSync(path("more.asice"), rezipped(readFileSync(path("deal.asice")), { "added.txt": "Pay 900" }));
  expect(run("verify more.asice --extract no")).toMatchObject({
    status: 1,
    json: { error: { code: "partial_coverage" } },
  });
  expect(run("inspect more.asice --extract no").status).toBe(1);
  expect(existsSync(path("no"))).toBe(false);
  expect(sw(["inspect", "more.asice"]).stdout).toMatch(/added.txt \(7 bytes\) NOT SIGNED/);
  expect(run("asic list more.asice").json.files).toHaveLength(3);
  expect(sw(["asic", "extract", "more.asice", "-o", "all"]).stdout).toContain("no signature was checked");
  expect(text("all", "added.txt")).toBe("Pay 900");
});

test.each([
  ["ambiguous_zip", { name: "../escaped.txt", content: "a" }],
  ["malformed_zip", { name: "last.txt", content: "a", crc: 1 }],
])("extracting leaves nothing behind after %s", (code, entry) => {
  writeFileSync(path("bad.asice"), rawZip([...entriesOf(readFileSync(path("deal.asice"))), entry]));
  const before = readdirSync(path());
  expect(run("asic extract bad.asice -o bad").json.error.code).toBe(code);
  expect(readdirSync(path())).toEqual(before);
});

test.each([
  "sign a.txt deal/a.txt --format asic-e -o no.asice",
  "sign a.txt deal.asice --format asic-e -o deal.asice",
  "sign a.txt --format asic-e -o a.txt",
  "sign deal --format asic-e --certify 1 -o no.asice",
  "sign linked --format asic-e -o no.asice",
])("%s is refused", (line) => {
  if (mkdirSync(path("linked"), { recursive: true })) symlinkSync(path("pin.txt"), path("linked", "a"));
  expect(run(line).json.error.code).toBe("invalid_argument");
  expect(existsSync(path("no.asice"))).toBe(false);
});

test("the file calls name the files, and what is extracted outlives the file", async () => {
  const library = await open(configPath);
  writeFileSync(path("large"), Buffer.alloc(5 << 20, "large"));
  await library.signFile(path("large"), path("large.asice"), { format: "asic-e", fileName: "large.bin" });
  expect((await library.verifyFile(path("large.asice"))).files).toEqual([
    { name: "large.bin", size: 5 << 20, mimeType: "application/octet-stream" },
  ]);
  const { files } = await library.inspectFile(path("large.asice"), { extract: true });
  expect(readFileSync(path("large")).equals(files[0].content)).toBe(true);
  await library.close();
});

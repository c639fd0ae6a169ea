// What a large file in an ASiC container costs the CLI. Above 4,300 MB it is ZIP64.
// Usage: node bench/containers.mjs [MEGABYTES]
import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { writeLargePdf } from "./support/documents.mjs";
import { megabytes, ms, table } from "./support/measure.mjs";
import { CLI, configFor, measureNode, path } from "./support/setup.mjs";

const size = Number(process.argv[2] ?? 1000);
const config = ["--config", configFor("software").file];
const row = table(`A container with a file of ${size} MB`, "Work", "Time", "Peak resident");
const shell = (line) => execFileSync("sh", ["-c", line], { cwd: path() });

function measure(name, line) {
  const run = measureNode(CLI, ...line.split(" "), ...config);
  row(name, ms(run.ms), megabytes(run.peak));
}

writeLargePdf(path("large.pdf"), size);
measure("Sign", "sign large.pdf --format asic-e -o large.asice");
measure("Add a signer", "sign large.asice --format asic-e -o large.asice");
shell("unzip -tq large.asice");
measure("Verify", "verify large.asice");
measure("Verify and extract", "verify large.asice --extract out");
shell("cmp large.pdf out/large.pdf");
rmSync(path("out"), { recursive: true });
shell(
  "unzip -q large.asice 'META-INF/*' mimetype && rm large.asice && zip -qr1 deflated.asice META-INF mimetype large.pdf",
);
measure("Verify it as `zip` deflates it", "verify deflated.asice");

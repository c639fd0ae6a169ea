import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { must, scratch } from "./tools.ts";

const JAR = fileURLToPath(new URL("../../.cache/dss.jar", import.meta.url));
const SOURCE = fileURLToPath(new URL("java/DssJudge.java", import.meta.url));

/**
 * The EU's DSS 6.3, offline, trusting these certificates (PEM or DER). Call it at the top level of a test file.
 *
 * The judge takes a batch of `{ signed, content }` to one JVM. `signed` is a PDF, XML or CMS file, and
 * `content` maps the names of any detached files to their bytes. For each it returns a list of signatures:
 * `{ level, intact, schemaValid, timestamps, scopes, indication, subIndication, errors }`.
 */
export function dssJudge(...anchors) {
  if (!existsSync(JAR)) throw new Error("DSS is not installed. Run scripts/test, which fetches it.");
  const at = scratch();
  let folders = 0;

  function stage({ signed, content = {} }) {
    const folder = String(folders++);
    for (const [part, files] of Object.entries({ anchors, content })) {
      mkdirSync(at(folder, part), { recursive: true });
      for (const [name, bytes] of Object.entries(files))
        writeFileSync(at(folder, part, encodeURIComponent(name)), bytes);
    }
    writeFileSync(at(folder, "signed"), signed);
    return at(folder);
  }

  const decoded = (_, value) => (typeof value === "string" ? decodeURIComponent(value) : value);
  return (cases) =>
    must("java", ["-XX:TieredStopAtLevel=1", "-cp", JAR, SOURCE, ...cases.map(stage)])
      .stdout.split("\n")
      // DSS logs to standard output too.
      .filter((line) => /^\[[{\]]/.test(line))
      .map((line) => JSON.parse(line, decoded));
}

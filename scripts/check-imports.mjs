// Fails if an import points outward, if files import each other in a cycle, or if the domain is impure.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, normalize, sep } from "node:path";
import ts from "typescript";

const MAY_IMPORT = {
  domain: ["domain"],
  ports: ["domain", "ports"],
  app: ["domain", "ports", "app"],
  adapters: ["domain", "ports", "app", "adapters"],
};
const IMPURE =
  /\bDate\.now\(|\bnew Date\(\)|\bMath\.random\(|\bperformance\.now\(|\bsetTimeout\(|\bgetRandomValues\(/;

const layerOf = (file) => file.split(sep)[1];
const withoutComments = (text) => text.replace(/\/\*[\s\S]*?\*\/|^\s*\/\/.*$/gm, "");
const problems = [];
const graph = new Map();

for (const name of readdirSync("src", { recursive: true }).filter((name) => name.endsWith(".ts"))) {
  const file = join("src", name);
  const text = readFileSync(file, "utf8");
  const targets = ts
    .preProcessFile(text)
    .importedFiles.map(({ fileName }) => fileName)
    .filter((specifier) => specifier.startsWith("."))
    .map((specifier) => normalize(join(dirname(file), specifier)));
  graph.set(file, targets);
  const allowed = MAY_IMPORT[layerOf(file)];
  for (const target of targets.filter((one) => one.endsWith(".ts"))) {
    if (allowed && !allowed.includes(layerOf(target))) problems.push(`${file} imports outward: ${target}`);
  }
  const impurity = layerOf(file) === "domain" && IMPURE.exec(withoutComments(text));
  if (impurity) problems.push(`${file} is impure: ${impurity[0]}`);
}

const finished = new Set();
function visit(file, trail) {
  if (trail.includes(file))
    problems.push(`cycle: ${[...trail.slice(trail.indexOf(file)), file].join(" → ")}`);
  if (trail.includes(file) || finished.has(file)) return;
  for (const target of graph.get(file) ?? []) visit(target, [...trail, file]);
  finished.add(file);
}
for (const file of graph.keys()) visit(file, []);

for (const problem of problems) console.error(problem);
console.log(`${graph.size} files checked, ${problems.length} import problems.`);
process.exitCode = problems.length > 0 ? 1 : 0;

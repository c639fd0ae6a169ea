// Fails if an import points outward, if the children of a folder import each other in a circle, or if the domain
// is impure. Type imports and late imports count.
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

/** The two children of one folder that an import runs between. */
function siblings(file, target) {
  const [from, to] = [file.split(sep), target.split(sep)];
  const depth = from.findIndex((part, i) => part !== to[i]) + 1;
  return [from, to].map((parts) => parts.slice(0, depth).join(sep));
}

const between = new Map();
for (const [file, targets] of graph) {
  for (const target of targets) {
    const [from, to] = siblings(file, target);
    between.set(from, (between.get(from) ?? new Map()).set(to, `${file} imports ${target}`));
  }
}

const finished = new Set();
function visit(child, trail) {
  if (trail.includes(child)) {
    const circle = [...trail.slice(trail.indexOf(child)), child];
    const examples = circle.slice(1).map((to, i) => between.get(circle[i]).get(to));
    problems.push(`circle: ${circle.join(" → ")}\n  ${examples.join("\n  ")}`);
  }
  if (trail.includes(child) || finished.has(child)) return;
  for (const target of between.get(child)?.keys() ?? []) visit(target, [...trail, child]);
  finished.add(child);
}
for (const child of between.keys()) visit(child, []);

for (const problem of problems) console.error(problem);
console.log(`${graph.size} files checked, ${problems.length} import problems.`);
process.exitCode = problems.length > 0 ? 1 : 0;

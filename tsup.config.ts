import { defineConfig } from "tsup";
import inlined from "./scripts/inlined-packages.json" with { type: "json" };

const ENTRIES = ["index", "node", "http", "client", "web", "otel", "testing"];
const entries = (pathOf: (name: string) => string) =>
  Object.fromEntries(ENTRIES.map((name) => [name, pathOf(name)]));

export default defineConfig(({ env }) => ({
  entry: entries((name) => `src/${name}.ts`),
  format: "esm",
  target: "node20",
  splitting: true,
  // Deno needs the prefix.
  removeNodeProtocol: false,
  external: [/^#/],
  // Little of each is used, and loading them whole would double the time to open a config.
  noExternal: inlined,
  esbuildOptions(options) {
    // fflate's entry for Node would bring node: imports into the portable core.
    options.alias = { fflate: "fflate/browser", fontkit: "#font-engine" };
    options.external = ["#font-engine"];
  },
  clean: !env?.QUICK,
  // Bundling what tsc has emitted is several times quicker than having the bundler emit it, file by file.
  dts: env?.QUICK ? false : { entry: entries((name) => `.cache/types/${name}.d.ts`) },
}));

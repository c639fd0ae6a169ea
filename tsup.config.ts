import { defineConfig } from "tsup";

const library = {
  index: "src/index.ts",
  node: "src/node.ts",
  http: "src/http.ts",
  client: "src/client.ts",
  web: "src/web.ts",
  otel: "src/otel.ts",
  testing: "src/testing.ts",
};

export default defineConfig(({ env }) => ({
  entry: { ...library, cli: "src/adapters/cli/main.ts", "pkcs11-worker": "src/adapters/pkcs11/worker.ts" },
  format: "esm",
  target: "node20",
  splitting: true,
  // Deno needs the prefix.
  removeNodeProtocol: false,
  external: ["pkcs11js"],
  clean: !env?.QUICK,
  dts: env?.QUICK ? false : { entry: library },
}));

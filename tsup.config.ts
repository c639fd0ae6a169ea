import { defineConfig } from "tsup";

const library = {
  node: "src/node.ts",
  testing: "src/testing.ts",
};

export default defineConfig(({ env }) => ({
  entry: { ...library, "pkcs11-worker": "src/adapters/pkcs11/worker.ts" },
  format: "esm",
  target: "node20",
  splitting: true,
  // Deno needs the prefix.
  removeNodeProtocol: false,
  external: ["pkcs11js"],
  clean: !env?.QUICK,
  dts: env?.QUICK ? false : { entry: library },
}));

import { createRequire } from "node:module";

// The executable. Importing the bundle would have Node scan all of it for exports first.
createRequire(import.meta.url)("./cli.cjs");

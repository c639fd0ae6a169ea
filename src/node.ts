export { open } from "./adapters/node/open.ts";

export type { JwsMiddlewareOptions, JwsOutcome } from "./adapters/in/http-middleware/check-request.ts";
export { honoJws, withJws } from "./adapters/in/http-middleware/fetch-style.ts";
export { expressJws, fastifyJws } from "./adapters/in/http-middleware/node-style.ts";
export { signingFetch } from "./adapters/in/http-middleware/signing-fetch.ts";

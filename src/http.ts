export type { JwsMiddlewareOptions, JwsOutcome } from "./adapters/http-middleware/check-request.ts";
export { honoJws, signingFetch, withJws } from "./adapters/http-middleware/fetch-style.ts";
export { expressJws, fastifyJws } from "./adapters/http-middleware/node-style.ts";

export type { JwsMiddlewareOptions, JwsOutcome } from "./adapters/in/http-middleware/check-request.ts";
export { honoJws, signingFetch, withJws } from "./adapters/in/http-middleware/fetch-style.ts";
export { expressJws, fastifyJws } from "./adapters/in/http-middleware/node-style.ts";

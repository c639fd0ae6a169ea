import { OpenAPIHono, type RouteConfig, z } from "@hono/zod-openapi";
import manifest from "../../../../package.json" with { type: "json" };
import { BODY_ONLY } from "./request.ts";
import { ROUTES, type Route } from "./routes.ts";
import { ANSWERS, DOCUMENT } from "./schemas.ts";

/** A route that needs no credential. */
export interface OpenRoute {
  readonly path: string;
  readonly summary: string;
  handle(): Response | Promise<Response>;
}

const RAW = { "application/octet-stream": { schema: z.string().openapi({ format: "binary" }) } };
const asJson = (schema: z.ZodType) => ({ "application/json": { schema } });

function requestOf({ path, options, body, makesEnvelope }: Route): RouteConfig["request"] {
  const parameter = /\{(\w+)\}/.exec(path)?.[1];
  if (parameter) return { params: z.object({ [parameter]: z.string() }) };
  if (body) return { body: { required: true, content: asJson(body) } };
  if (!options) return {};
  const inQuery = Object.entries(options.shape).filter(([name]) => !BODY_ONLY.includes(name));
  return {
    query: z.object(Object.fromEntries(inQuery)).partial(),
    ...(makesEnvelope && { headers: z.object({ "Idempotency-Key": z.string().min(1).max(255).optional() }) }),
    body: { required: true, content: { ...asJson(options.partial().extend(DOCUMENT.shape)), ...RAW } },
  };
}

function operationOf(route: Route): RouteConfig {
  const { method, path, summary, answer, makesEnvelope } = route;
  const [status, schema] = answer;
  const content = schema && { ...asJson(schema), ...(makesEnvelope && RAW) };
  return {
    method,
    path,
    summary,
    operationId:
      method + path.slice("/v1".length).replace(/\W+(\w?)/g, (_, letter: string) => letter.toUpperCase()),
    security: [{ bearer: [] }],
    request: requestOf(route),
    responses: {
      [status]: { description: "Done.", ...(content && { content }) },
      default: {
        description: "A problem (RFC 9457).",
        content: { "application/problem+json": { schema: ANSWERS.problem } },
      },
    },
  };
}

export function openApiDocument(open: readonly OpenRoute[]): object {
  const api = new OpenAPIHono();
  const registry = api.openAPIRegistry;
  const description = "An API key, or a token from the configured OIDC issuer.";
  registry.registerComponent("securitySchemes", "bearer", { type: "http", scheme: "bearer", description });
  for (const { path, summary } of open)
    registry.registerPath({
      method: "get",
      path,
      summary,
      security: [],
      responses: { 200: { description: "Done." } },
    });
  for (const route of ROUTES) registry.registerPath(operationOf(route));
  return api.getOpenAPI31Document({
    openapi: "3.1.0",
    info: { title: "Sealwright", version: manifest.version },
  });
}

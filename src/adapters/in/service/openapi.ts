import { OpenAPIHono, type RouteConfig, z } from "@hono/zod-openapi";
import manifest from "../../../../package.json" with { type: "json" };
import { ERROR_CATALOG } from "../../../domain/basics/errors/catalog.ts";
import type { ErrorCode } from "../../../domain/basics/errors/error.ts";
import { forTenants } from "../../../domain/rules/service/problem.ts";
import { EXAMPLE_DOCUMENT, EXAMPLE_OPTIONS, EXAMPLES } from "./examples.ts";
import { BODY_ONLY, filePartsOf } from "./request.ts";
import type { Route } from "./route.ts";
import { ROUTES } from "./routes.ts";
import { ANSWERS, DOCUMENT, DOCUMENT_OR_FILES, NEW_IDENTITY } from "./schemas.ts";

/** A route that needs no credential. */
export interface OpenRoute {
  readonly path: string;
  readonly summary: string;
  handle(): Response | Promise<Response>;
}

const BINARY = z.string().openapi({ format: "binary" });
const asRaw = (types: readonly string[] = []) =>
  Object.fromEntries(["application/octet-stream", ...types].map((type) => [type, { schema: BINARY }]));
const asJson = (schema: z.ZodType, example = EXAMPLES.get(schema)) => ({
  "application/json": { schema, example },
});

function requestOf({ path, options, body, formats, takesFiles }: Route): RouteConfig["request"] {
  const parameter = /\{(\w+)\}/.exec(path)?.[1];
  if (parameter) return { params: z.object({ [parameter]: z.string() }) };
  if (body) return { body: { required: true, content: asJson(body) } };
  if (!options) return {};
  const inQuery = Object.entries(options.shape).filter(([name]) => !BODY_ONLY.includes(name));
  const example = {
    document: EXAMPLE_DOCUMENT,
    ...(EXAMPLE_OPTIONS[path.slice("/v1/".length)] ?? EXAMPLE_OPTIONS[path.split("/")[2] ?? ""]),
  };
  const form = z.object({
    ...Object.fromEntries(
      filePartsOf(options).map((name) => [
        name,
        name === "document" && !takesFiles ? BINARY : BINARY.optional(),
      ]),
    ),
    ...(takesFiles && { files: z.array(BINARY).optional() }),
    options: z
      .string()
      .optional()
      .openapi({ description: "The options as JSON. Each may also be a part of its own." }),
  });
  return {
    query: z.object(Object.fromEntries(inQuery)).partial(),
    ...(formats && { headers: z.object({ "Idempotency-Key": z.string().min(1).max(255).optional() }) }),
    body: {
      required: true,
      content: {
        ...asJson(options.partial().extend((takesFiles ? DOCUMENT_OR_FILES : DOCUMENT).shape), example),
        "multipart/form-data": { schema: form },
        ...asRaw(),
      },
    },
  };
}

/** Each failure that a route can answer with: its status, what it means there, and a code for the example. */
function failuresOf({ method, path, options, body, formats }: Route) {
  const hasBody = method === "post";
  const namesKey = path.startsWith("/v1/sign") || body === NEW_IDENTITY;
  const rows: [has: unknown, status: number, meaning: string, code: ErrorCode][] = [
    [hasBody, 400, "The request is wrong.", "invalid_request"],
    [true, 401, "There is no valid credential.", "unauthorized"],
    [namesKey || path.endsWith("}"), 404, "You have no such key, identity or entry.", "not_found"],
    [
      formats,
      409,
      "The Idempotency-Key belongs to another request, or to one still running.",
      "idempotency_conflict",
    ],
    [body === NEW_IDENTITY, 409, "The name is taken.", "identity_exists"],
    [hasBody, 413, "The body is too large.", "limit_exceeded"],
    [
      options,
      422,
      "The document is unreadable or refused, or the service is not set up for this.",
      "malformed_pdf",
    ],
    [body, 422, "What was sent is unreadable, or you have too many entries.", "limit_exceeded"],
    [true, 429, "You are past your rate or your share. See Retry-After.", "rate_limited"],
    [true, 500, "The service met a state that it did not expect.", "internal_error"],
    [true, 503, "The service is full, or a token, TSA or database failed. See Retry-After.", "overloaded"],
  ];
  return rows
    .filter(([has]) => has)
    .map(([, status, description, code]) => {
      const [title, detail] = ERROR_CATALOG[code];
      const example = {
        type: `urn:sealwright:error:${code}`,
        title,
        status,
        code,
        detail: forTenants(`${title} ${detail}`),
      };
      return [
        status,
        { description, content: { "application/problem+json": { schema: ANSWERS.problem, example } } },
      ];
    });
}

const WARNING = {
  "Sealwright-Warning": { description: "The call's warnings, if any.", schema: { type: "string" } },
} as const;

function operationOf(route: Route): RouteConfig {
  const { method, path, summary, answer, formats, options } = route;
  const [status, schema] = answer;
  const content = schema && {
    ...asJson(schema),
    ...(formats && asRaw(formats.flatMap(({ mediaTypes }) => mediaTypes))),
  };
  return {
    method,
    path,
    summary,
    operationId:
      method + path.slice("/v1".length).replace(/\W+(\w?)/g, (_, letter: string) => letter.toUpperCase()),
    security: [{ bearer: [] }],
    request: requestOf(route),
    responses: {
      [status]: { description: "Done.", ...(options && { headers: WARNING }), ...(content && { content }) },
      ...Object.fromEntries(failuresOf(route)),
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
      responses: {
        200: { description: "Done." },
        ...(path === "/readyz" && { 503: { description: "Not ready." } }),
      },
    });
  for (const route of ROUTES) registry.registerPath(operationOf(route));
  return api.getOpenAPI31Document({
    openapi: "3.1.0",
    info: { title: "Sealwright", version: manifest.version },
  });
}

import { readFile } from "node:fs/promises";
import type { Service } from "../../../app/use-cases/service/service.ts";
import { readiness } from "../../../app/use-cases/service/upkeep.ts";
import { once } from "../../../domain/basics/once.ts";
import { json } from "./answers.ts";
import { type OpenRoute, openApiDocument } from "./openapi.ts";

/** The build puts the page beside this code, with its policy inside it. */
const loadPage = once(async () => {
  const html = await readFile(new URL("page.html", import.meta.url), "utf8");
  const policy = /http-equiv="Content-Security-Policy" content="([^"]+)"/.exec(html)?.[1];
  const headers = {
    "content-type": "text/html; charset=utf-8",
    "content-security-policy": `${policy}; frame-ancestors 'none'`,
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
  };
  return { html, headers };
});

/** What anyone who can reach the port may ask. None of it names a tenant, a key or a file. */
export function openRoutes(service: Service, metrics: () => string, isDraining: () => boolean): OpenRoute[] {
  const probe = readiness(service);
  const specification = once(async () => openApiDocument(routes));
  const routes: OpenRoute[] = [
    {
      path: "/",
      summary: "A page that checks a signed file in the browser",
      handle: () => loadPage().then(({ html, headers }) => new Response(html, { headers: { ...headers } })),
    },
    { path: "/healthz", summary: "Whether the process answers", handle: () => json({ status: "ok" }) },
    {
      path: "/readyz",
      summary: "Whether the databases and tokens answer; 503 if not",
      async handle() {
        const checks = await probe();
        const ready = !isDraining() && Object.values(checks).every(Boolean);
        return json({ status: ready ? "ok" : "unavailable", checks }, ready ? 200 : 503);
      },
    },
    {
      path: "/metrics",
      summary: "Metrics for Prometheus",
      handle: () =>
        new Response(metrics(), { headers: { "content-type": "text/plain; version=0.0.4; charset=utf-8" } }),
    },
    { path: "/openapi.json", summary: "This description", handle: async () => json(await specification()) },
  ];
  return routes;
}

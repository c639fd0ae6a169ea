import type { HttpBindings } from "@hono/node-server";
import { type Context, Hono } from "hono";
import type { Logger } from "pino";
import { Authenticator, type TokenReader } from "../../../app/use-cases/service/authenticator.ts";
import { LoadLimits } from "../../../app/use-cases/service/load-limits.ts";
import type { Service } from "../../../app/use-cases/service/service.ts";
import { asSealwrightError, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { isOperators } from "../../../domain/rules/service/problem.ts";
import { problem } from "./answers.ts";
import { spoolFolder } from "./body.ts";
import { Metrics } from "./metrics.ts";
import { openRoutes } from "./open-routes.ts";
import type { Route } from "./route.ts";
import { ROUTES } from "./routes.ts";
import type { JobPool } from "./threads/pool.ts";

type Call = Context<{ Bindings: HttpBindings }>;
/** What the log says of a request. Never its URL, headers or body. */
type Line = { route: string; tenant?: string; requestId?: string };
type Handler = (call: Call, line: Line) => Response | Promise<Response>;

/** An unexpected error's own message may quote a document, so only where it happened is logged. */
const framesOf = ({ cause }: Error) =>
  cause instanceof Error
    ? cause.stack?.split("\n").filter((line) => /^ {4}at .*:\d+\)?$/.test(line))
    : undefined;

/** The service as a function from requests to answers. */
export class ServiceApp {
  readonly hono = new Hono<{ Bindings: HttpBindings }>();
  draining = false;
  readonly #service: Service;
  readonly #pool: JobPool;
  readonly #spoolFolder: string;
  readonly #log: Logger;
  readonly #authenticator: Authenticator;
  readonly #load: LoadLimits;
  readonly #metrics = new Metrics();

  constructor(service: Service, pool: JobPool, log: Logger, readToken: TokenReader | undefined) {
    this.#service = service;
    this.#pool = pool;
    this.#spoolFolder = spoolFolder(service);
    this.#log = log;
    this.#authenticator = new Authenticator(service, readToken);
    this.#load = new LoadLimits(service.parts);
    const open = openRoutes(
      service,
      () => this.#metrics.text(this.inFlight),
      () => this.draining,
    );
    this.#mount([
      ...open.map(({ path, handle }) => ({ method: "get", path, handler: handle })),
      ...ROUTES.map((route) => ({ ...route, handler: this.#forTenants(route) })),
    ]);
  }

  /** Tenants' requests, including those whose callers have left. */
  get inFlight(): number {
    return this.#load.requests;
  }

  #mount(routes: readonly { method: string; path: string; handler: Handler }[]): void {
    for (const path of new Set(routes.map((route) => route.path))) {
      const own = routes.filter((route) => route.path === path);
      const handlers = new Map(own.map(({ method, handler }) => [method.toUpperCase(), handler]));
      const allow = [...handlers.keys()].join(", ");
      const refuse = () =>
        Promise.reject(new SealwrightError("method_not_allowed", `Use ${allow}.`, { allow }));
      this.hono.all(path.replace(/\{(\w+)\}/, ":$1"), (call) =>
        this.#answer(call, path, handlers.get(call.req.method.replace("HEAD", "GET")) ?? refuse),
      );
    }
    const missing = () =>
      Promise.reject(new SealwrightError("not_found", "There is no such route. See /openapi.json."));
    this.hono.notFound((call) => this.#answer(call, "unknown", missing));
  }

  #forTenants(route: Route): Handler {
    return async (call, line) => {
      const { incoming, outgoing } = call.env;
      const tenant = await this.#authenticator.tenantOf(incoming.headers.authorization);
      line.tenant = tenant.name;
      const ticket = this.#load.admit(tenant);
      const cleanups = [ticket.release];
      const params = route.path.endsWith("}") ? call.req.param() : {};
      const warnings: string[] = [];
      const onWarning = (message: string) => void (warnings.includes(message) || warnings.push(message));
      const jobs = this.#pool.runnerFor({
        tenant: tenant.name,
        spoolFolder: this.#spoolFolder,
        cleanups,
        onWarning,
      });
      try {
        return await route.handle({
          service: this.#service,
          tenant,
          ticket,
          incoming,
          outgoing,
          params,
          cleanups,
          warnings,
          jobs,
        });
      } finally {
        // The socket is watched too: an answer that waits behind another on its connection is never closed.
        const { socket } = incoming;
        const finish = () => {
          socket.off("close", finish);
          for (const cleanup of cleanups.splice(0)) cleanup();
        };
        if (socket.destroyed) finish();
        else for (const end of [outgoing, socket]) end.once("close", finish);
      }
    };
  }

  async #answer(call: Call, route: string, handler: Handler): Promise<Response> {
    const started = performance.now();
    const { incoming, outgoing } = call.env;
    const line: Line = {
      route,
      requestId: /^[\da-f-]{8,64}$/i.exec(String(incoming.headers["x-request-id"]))?.[0],
    };
    let failure: SealwrightError | undefined;
    let response: Response;
    try {
      response = await handler(call, line);
    } catch (error) {
      failure = asSealwrightError(error);
      response = problem(failure);
    }
    if (this.draining) outgoing.setHeader("connection", "close");
    const { status } = response;
    const ms = Math.round((performance.now() - started) * 100) / 100;
    this.#metrics.observe(route, status, failure?.code ?? "ok", ms / 1000);
    const entry = { ...line, method: incoming.method, status, code: failure?.code, ms };
    if (failure && isOperators(failure))
      this.#log.error({ ...entry, stack: framesOf(failure) }, failure.message);
    else if (failure || line.tenant) this.#log.info(entry, "request");
    return response;
  }
}

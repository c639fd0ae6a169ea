import {
  checkedSetUp,
  checkRequest,
  type JwsMiddlewareOptions,
  type JwsOutcome,
  type Verifier,
} from "./check-request.ts";
import { headOf } from "./signed-message.ts";

const asBody = (bytes: Uint8Array) => bytes as Uint8Array<ArrayBuffer>;

/** A response that refuses the request, or the outcome and a request whose body can be read again. */
async function check(
  sw: Verifier,
  request: Request,
  options: JwsMiddlewareOptions,
): Promise<Response | [Request, JwsOutcome]> {
  const { body, url, method, headers, signal } = request;
  const incoming = {
    header: (name: string) => headers.get(name) ?? undefined,
    head: () => headOf(request),
    consumed: request.bodyUsed || body?.locked === true,
    chunks: () => body ?? [],
  };
  const outcome = await checkRequest(sw, incoming, options);
  if ("status" in outcome) return new Response(outcome.json, outcome);
  return [
    body ? new Request(url, { method, headers, signal, body: asBody(outcome.body) }) : request,
    outcome,
  ];
}

/**
 * Wraps a Fetch-style handler, so that it runs only for requests whose body is signed by a trusted key.
 *
 * @example
 * Deno.serve(withJws(sw, async (request, { subject }) => Response.json({ subject, order: await request.json() })));
 */
export function withJws(
  sw: Verifier,
  handler: (request: Request, outcome: JwsOutcome) => Response | Promise<Response>,
  given: JwsMiddlewareOptions = {},
): (request: Request) => Promise<Response> {
  const options = checkedSetUp(given);
  return async (request) => {
    const checked = await check(sw, request, options);
    return checked instanceof Response ? checked : handler(...checked);
  };
}

interface HonoContext {
  readonly req: { raw: Request };
  set(key: "jws", value: JwsOutcome): void;
}

/**
 * Hono middleware. The outcome is `c.get("jws")`.
 *
 * @example
 * app.post("/payments", honoJws(sw), (c) => c.json({ from: c.get("jws").subject }));
 */
export function honoJws(sw: Verifier, given: JwsMiddlewareOptions = {}) {
  const options = checkedSetUp(given);
  return async (context: HonoContext, next: () => Promise<void>): Promise<Response | undefined> => {
    const checked = await check(sw, context.req.raw, options);
    if (checked instanceof Response) return checked;
    context.req.raw = checked[0];
    context.set("jws", checked[1]);
    await next();
    return undefined;
  };
}

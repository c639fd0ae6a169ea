import type { JwsApi } from "../../../app/api/jws.ts";
import { warnOnConsole } from "../../../app/foundations/console-warning.ts";
import { type Call, optionsOf, plain } from "../../../app/use-cases/calls.ts";
import { checkedOptions } from "../../../app/use-cases/checked-options.ts";
import type { KeyOptions } from "../../../app/use-cases/sign/options.ts";
import { SIGN } from "../../../app/use-cases/sign/options.ts";
import { TEXT } from "../../../domain/basics/options/table.ts";
import { JWS } from "../../../domain/formats/jws/description.ts";
import type { JwsSignOptions } from "../../../domain/formats/jws/options.ts";
import {
  checkedSetUp,
  checkRequest,
  type JwsMiddlewareOptions,
  type JwsOutcome,
  type Verifier,
} from "./check-request.ts";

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

const { signal: _, ...PER_REQUEST } = optionsOf(SIGN, JWS);
const SIGNING_FETCH: Call = {
  name: "signingFetch",
  options: {
    ...PER_REQUEST,
    header: plain(TEXT, "headerName", "signatureHeader"),
    fetch: plain({ kind: "callback" }),
  },
};

/**
 * A `fetch` that puts a detached JWS over each request's body in the signature header. It does not follow
 * redirects unless told to, since that would hand the signed body to another server.
 *
 * @example
 * const signedFetch = signingFetch(sw, { signer: "platform/signing" });
 * await signedFetch("https://bank.example/payments", { method: "POST", body });
 */
export function signingFetch(
  sw: { readonly jws: Pick<JwsApi, "sign" | "headerName"> },
  given: Omit<KeyOptions, "signal"> &
    Pick<JwsSignOptions, "extraHeaders"> & { header?: string; fetch?: typeof fetch } = {},
): typeof fetch {
  const {
    header,
    fetch: send,
    ...options
  } = checkedOptions({ warn: warnOnConsole }, SIGNING_FETCH, undefined, given);
  return async (input, init) => {
    const request = new Request(input, init);
    const body = new Uint8Array(await request.arrayBuffer());
    const headers = new Headers(request.headers);
    // A request without a body, such as a GET, is nothing to warn of.
    const onWarning = request.body ? options.onWarning : () => {};
    const signature = await sw.jws.sign(body, { ...options, onWarning, signal: request.signal });
    headers.set(header ?? sw.jws.headerName, signature);
    const redirect = init?.redirect ?? "manual";
    return (send ?? fetch)(new Request(request, { headers, redirect, ...(request.body && { body }) }));
  };
}

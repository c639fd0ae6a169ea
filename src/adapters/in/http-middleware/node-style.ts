import type { IncomingMessage, ServerResponse } from "node:http";
import { Readable } from "node:stream";
import {
  checkedSetUp,
  checkRequest,
  type IncomingRequest,
  type JwsMiddlewareOptions,
  type JwsOutcome,
  type Verifier,
} from "./check-request.ts";
import type { RequestHead } from "./signed-message.ts";

/** A router that is mounted on a path shortens `url`, and keeps what was sent in `originalUrl`. */
type NodeRequest = Pick<IncomingMessage, "headers" | "method" | "url"> & { readonly originalUrl?: string };

function headOf({ method = "", url = "", originalUrl = url, headers }: NodeRequest): RequestHead {
  const all = { host: headers[":authority"], ...headers };
  const given = Object.entries(all).flatMap(([name, value]) =>
    value === undefined ? [] : [[name, [value].flat().join(", ")]],
  );
  return { method, target: originalUrl, headers: Object.fromEntries(given) };
}

const headerOf = (request: Pick<IncomingMessage, "headers">) => (name: string) =>
  request.headers[name.toLowerCase()]?.toString();

/**
 * Reads the body, and puts it back before the stream can announce its end, so that the body parsers
 * that come next find it unread.
 */
async function* peek(request: IncomingMessage): AsyncGenerator<Uint8Array> {
  const seen: Buffer[] = [];
  for (;;) {
    const chunk: Buffer | null = request.readableLength > 0 ? request.read() : null;
    if (chunk) seen.push(chunk);
    const isComplete = request.complete && request.readableLength === 0;
    if (isComplete && seen.length > 0) request.unshift(Buffer.concat(seen));
    if (chunk) yield chunk;
    if (isComplete) return;
    if (request.destroyed) throw new Error("The client closed the connection before its body was complete.");
    if (request.readableLength > 0 || request.complete) continue;
    await new Promise<void>((resolve) => {
      const wake = () => {
        request.off("readable", wake).off("close", wake);
        resolve();
      };
      request.on("readable", wake).on("close", wake);
    });
  }
}

/**
 * Express and Connect middleware. Install it before any body parser; those still work after it.
 * The outcome is `req.jws`.
 *
 * @example
 * app.post("/payments", expressJws(sw), express.json(), (req, res) => res.json({ from: req.jws.subject }));
 */
export function expressJws(sw: Verifier, given: JwsMiddlewareOptions = {}) {
  const options = checkedSetUp(given);
  return (
    request: IncomingMessage & { jws?: JwsOutcome },
    response: ServerResponse,
    next: (error?: unknown) => void,
  ): void => {
    const incoming: IncomingRequest = {
      header: headerOf(request),
      head: () => headOf(request),
      consumed: request.readableDidRead,
      chunks: () => peek(request),
    };
    checkRequest(sw, incoming, options).then((outcome) => {
      if ("status" in outcome) {
        response
          .writeHead(outcome.status, {
            ...outcome.headers,
            ...(!request.complete && { connection: "close" }),
          })
          .end(outcome.json);
        return;
      }
      request.jws = outcome;
      next();
    }, next);
  };
}

interface FastifyReply {
  code(status: number): FastifyReply;
  headers(values: Record<string, string>): FastifyReply;
  send(body: string): unknown;
}

/**
 * A Fastify `preParsing` hook. The outcome is `request.jws`.
 *
 * @example
 * app.post("/payments", { preParsing: fastifyJws(sw) }, (request) => ({ from: request.jws.subject }));
 */
export function fastifyJws(sw: Verifier, given: JwsMiddlewareOptions = {}) {
  const options = checkedSetUp(given);
  return (
    request: NodeRequest & { jws?: JwsOutcome },
    reply: FastifyReply,
    payload: Readable,
    done: (error: Error | null, payload?: Readable) => void,
  ): void => {
    const chunks = () => payload.iterator({ destroyOnReturn: false });
    const incoming = {
      header: headerOf(request),
      head: () => headOf(request),
      consumed: payload.readableDidRead,
      chunks,
    };
    checkRequest(sw, incoming, options).then((outcome) => {
      if ("status" in outcome) {
        reply
          .code(outcome.status)
          .headers({ ...outcome.headers, ...(outcome.status === 413 && { connection: "close" }) })
          .send(outcome.json);
        return;
      }
      request.jws = outcome;
      done(null, Readable.from([Buffer.from(outcome.body)], { objectMode: false }));
    }, done);
  };
}

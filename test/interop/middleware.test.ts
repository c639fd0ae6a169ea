import { createHash } from "node:crypto";
import { once } from "node:events";
import express from "express";
import Fastify from "fastify";
import { Hono } from "hono";
import { afterAll, describe, expect, test } from "vitest";
import { expressJws, fastifyJws, honoJws, signingFetch, withJws } from "../../src/http.ts";
import { flattened, joseVerifies, text } from "../support/jades.ts";
import { testInstance } from "../support/keys.ts";
import { outcome } from "../support/tools.ts";

const { sw, certificates } = await testInstance({
  keys: { signing: "P-256" },
  config: { signatureHeader: "X-Signature" },
});
const ROUTES = {
  default: {},
  forbidding: { onFailure: 403 },
  lenient: { onFailure: "continue" },
  small: { maxBodyBytes: 16 },
  bank: { format: "jades", maxAgeSeconds: 300 },
  relaxed: { format: "jades", requiredHeaders: ["X-Request-ID", "Content-Encoding"] },
};
const answer = ({ subject, error }, parsed) => ({ subject, error: error?.code, parsed });

async function expressApp() {
  const app = express();
  const handler = (request, response) => response.json(answer(request.jws, request.body));
  for (const [name, options] of Object.entries(ROUTES))
    app.all(`/${name}`, expressJws(sw, options), express.json({ limit: "1mb" }), handler);
  app.post("/late", express.json(), expressJws(sw, ROUTES.lenient), handler);
  app.use((error, _request, response, _next) => response.status(500).json({ code: error.code }));
  const server = app.listen(0, "127.0.0.1");
  await once(server, "listening");
  afterAll(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, fetch };
}

async function fastifyApp() {
  const app = Fastify({ forceCloseConnections: true });
  const handler = async (request) => answer(request.jws, request.body);
  for (const [name, options] of Object.entries(ROUTES))
    app.all(`/${name}`, { preParsing: fastifyJws(sw, options) }, handler);
  const drain = async (_request, _reply, payload) => void (await payload.toArray());
  app.post("/late", { preParsing: [drain, fastifyJws(sw, ROUTES.lenient)] }, handler);
  afterAll(() => app.close());
  return { url: await app.listen({ port: 0, host: "127.0.0.1" }), fetch };
}

function honoApp() {
  const app = new Hono();
  const handler = async (c) =>
    c.json(answer(c.get("jws"), c.req.method === "GET" ? undefined : await c.req.json()));
  for (const [name, options] of Object.entries(ROUTES)) app.all(`/${name}`, honoJws(sw, options), handler);
  app.post("/late", (c, next) => c.req.json().then(next), honoJws(sw, ROUTES.lenient), handler);
  app.onError((error, c) => c.json({ code: error.code }, 500));
  return { url: "http://127.0.0.1", fetch: (...call) => app.fetch(new Request(...call)) };
}

describe.each(Object.entries({ Express: await expressApp(), Fastify: await fastifyApp(), Hono: honoApp() }))(
  "%s",
  (_name, app) => {
    const signed = signingFetch(sw, { fetch: app.fetch });
    const json = (body, headers) => ({
      method: "POST",
      body,
      headers: { "content-type": "application/json", ...headers },
    });
    const outcomeOf = async (pending) => [(await pending).status, await (await pending).json()];

    test.each([2, 500_000])(
      "the raw body is verified, and still reaches the parser (%i characters)",
      async (length) => {
        const parsed = { note: "é".repeat(length) };
        expect(await outcomeOf(signed(`${app.url}/default`, json(JSON.stringify(parsed, null, 3))))).toEqual([
          200,
          { subject: "test", parsed },
        ]);
      },
    );

    describe("with JAdES", () => {
      /** Sends what `signingFetch` makes, after `change` has had its way with it. */
      const bankFetch = (options, change = () => ({})) =>
        signingFetch(sw, {
          format: "jades",
          ...options,
          async fetch(request) {
            const headers = Object.fromEntries(request.headers);
            const { url = request.url, ...changes } = await change(headers);
            const body = request.body ? await request.text() : undefined;
            return app.fetch(url, { method: request.method, headers, body, ...changes });
          },
        });
      const url = `${app.url}/bank?id=%C3%A9`;
      const digest = (body) => `SHA-256=${createHash("sha256").update(body).digest("base64")}`;
      const without = (headers, name) => ({
        headers: Object.fromEntries(Object.entries(headers).filter(([one]) => one !== name)),
      });

      test("a request passes, and jose agrees on what is signed", async () => {
        let sent;
        const send = bankFetch({ sigT: true }, (headers) => {
          sent = headers;
          return {};
        });
        expect(await outcomeOf(send(url, json("[1]")))).toEqual([200, { subject: "test", parsed: [1] }]);
        const lines = `(request-target): post /bank?id=%C3%A9\nhost: ${new URL(url).host}\ncontent-type: application/json\ndigest: ${digest("[1]")}`;
        const { protectedHeader } = await joseVerifies(
          flattened(sent["x-signature"])[0],
          certificates.signing,
          Buffer.from(lines),
        );
        expect(protectedHeader.crit).toEqual(["sigT", "sigD", "b64"]);
        expect((await bankFetch()(url)).status).toBe(200);
      });

      const httpHeaders = { "(request-target)": "post /bank?id=%C3%A9", "content-type": "application/json" };
      const signedAs = (options) => async (headers) => ({
        headers: { ...headers, "x-signature": text(await sw.jades.sign("[1]", options)) },
      });
      test.each([
        ["another body", "digest_mismatch", () => ({ body: "[2]" })],
        [
          "another body and its Digest",
          "signature_invalid",
          (headers) => ({ body: "[2]", headers: { ...headers, digest: digest("[2]") } }),
        ],
        ["no Digest", "missing_required_header", (headers) => without(headers, "digest")],
        [
          "a no-break space after a signed value",
          "signature_invalid",
          (headers) => ({ headers: { ...headers, "content-type": "application/json\u00a0" } }),
        ],
        ["another method", "signature_invalid", () => ({ method: "PUT" })],
        ["another query", "signature_invalid", () => ({ url: `${url}2` })],
        [
          "an unsigned encoding",
          "partial_coverage",
          (headers) => ({ headers: { ...headers, "content-encoding": "gzip" } }),
        ],
        ["a signature over the body alone", "partial_coverage", signedAs({ packaging: "detached" })],
        [
          "an old signature",
          "signature_stale",
          signedAs({ httpHeaders, signingTime: new Date(Date.now() - 400_000) }),
        ],
      ])("%s is refused", async (_what, code, change) => {
        expect(await outcomeOf(bankFetch({}, change)(url, json("[1]")))).toEqual([401, { error: { code } }]);
      });

      test("each side can choose its headers", async () => {
        const [send, request] = [
          bankFetch({ signedHeaders: ["X-Request-ID"] }),
          json("[1]", { "x-request-id": "7" }),
        ];
        expect((await send(`${app.url}/relaxed`, request)).status).toBe(200);
        expect((await send(url, request)).status).toBe(401);
        const encoded = json("[1]", { "x-request-id": "7", "content-encoding": "identity" });
        expect((await send(`${app.url}/relaxed`, encoded)).status).toBe(401);
        expect((await bankFetch()(`${app.url}/relaxed`, request)).status).toBe(401);
        expect(await outcome(send(url, json("[1]")))).toBe("invalid_argument");
      });
    });

    test("a request without a body is signed too", async () => {
      expect(await outcomeOf(signed(`${app.url}/default`))).toEqual([200, { subject: "test" }]);
    });

    test("the three failure modes", async () => {
      const forged = json('{"pay":99}', { "x-signature": await sw.jws.sign('{"pay":10}') });
      expect(await outcomeOf(app.fetch(`${app.url}/default`, forged))).toEqual([
        401,
        { error: { code: "signature_invalid" } },
      ]);
      expect(await outcomeOf(app.fetch(`${app.url}/forbidding`, json("{}")))).toEqual([
        403,
        { error: { code: "missing_required_header" } },
      ]);
      expect(await outcomeOf(app.fetch(`${app.url}/lenient`, forged))).toEqual([
        200,
        { error: "signature_invalid", parsed: { pay: 99 } },
      ]);
    });

    test("a body past the limit gets 413, with or without a length", async () => {
      const body = JSON.stringify({ note: "x".repeat(100) });
      for (const form of [body, new Blob([body]).stream()]) {
        expect(await outcomeOf(app.fetch(`${app.url}/small`, { ...json(form), duplex: "half" }))).toEqual([
          413,
          { error: { code: "limit_exceeded" } },
        ]);
      }
    });

    test("behind a body parser it fails loudly", async () => {
      expect(await outcomeOf(signed(`${app.url}/late`, json("{}")))).toMatchObject([
        500,
        { code: "body_already_consumed" },
      ]);
    });
  },
);

test("withJws guards a bare handler", async () => {
  const handler = withJws(
    sw,
    async (request, { subject }) => new Response(`${subject}: ${await request.text()}`),
  );
  const request = () => new Request("http://127.0.0.1", { method: "PUT", body: "hello" });
  expect(await (await signingFetch(sw, { fetch: handler })(request())).text()).toBe("test: hello");
  expect((await handler(request())).status).toBe(401);
  const used = request();
  await used.text();
  expect(await outcome(handler(used))).toBe("body_already_consumed");
});

test("an option for JAdES is refused with a plain JWS", async () => {
  expect(await outcome(() => expressJws(sw, { maxAgeSeconds: 60 }))).toBe("invalid_argument");
  expect(await outcome(() => signingFetch(sw, { signedHeaders: ["date"] }))).toBe("invalid_argument");
});

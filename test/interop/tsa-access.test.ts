import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { connect } from "node:net";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "node:util";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { afterAll, afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { HttpClient } from "../../src/adapters/out/network/http-client.ts";
import { jsonCalls } from "../../src/adapters/out/tokens/remote/json-service.ts";
import { openWithKey } from "../../src/node.ts";
import { CLI, devSetup, freePort } from "../support/cli.ts";
import { opensslCa } from "../support/openssl-ca.ts";
import { httpServer } from "../support/servers.ts";
import { addTenant, startService } from "../support/service.mjs";
import { outcome, runAsync, scratch } from "../support/tools.ts";

// Reaching a TSA: its rate limit, its credentials and proxies. Names under .test reach only the proxy, on loopback.

const path = scratch();
const [server, fallback, proxy] = [await httpServer(), await httpServer(), await httpServer()];
const ca = opensslCa(path("ca"), server.url);
for (const name of ["signer", "client"]) ca.issue(name);
ca.issue("server", "tls");
const dev = await devSetup(path("dev"), "software");
const anchors = ca.path("ca.pem");
const honest = (_request, body) => ca.timestamp(body);
const key = { privateKey: ca.read("signer.key"), chain: [ca.read("signer.pem"), ca.read("ca.pem")] };
const opened = (tsa, config) => openWithKey(key, { tsa: { url: server.url, anchors, ...tsa }, ...config });
const stamp = (sw, options) => sw.cms.sign("a", { baseline: "t", ...options });
const failure = async (tsa, config) =>
  stamp(await opened({ retries: 0, ...tsa }, config)).catch((error) => error);

/** A TSA behind TLS, which notes each client's name. */
async function tlsTsa() {
  const [key, cert, roots] = ["server.key", "server.pem", "ca.pem"].map((name) =>
    readFileSync(ca.path(name)),
  );
  const peer = { clients: [], location: undefined };
  const options = { key, cert, ca: roots, requestCert: true, rejectUnauthorized: false };
  const listener = createServer(options, async (request, response) => {
    peer.clients.push(request.socket.authorized ? request.socket.getPeerCertificate().subject.CN : null);
    const body = await buffer(request);
    if (peer.location) response.writeHead(307, { location: peer.location }).end();
    else response.end(ca.timestamp(body));
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  afterAll(() => listener.close().closeAllConnections());
  const { port } = listener.address();
  return Object.assign(peer, { port, url: `https://127.0.0.1:${port}` });
}
const [secure, elsewhere] = [await tlsTsa(), await tlsTsa()];

const tunnels = [];
let answerTunnel;
proxy.server.on("connect", ({ url }, socket) => {
  tunnels.push(url);
  socket.on("error", () => {});
  answerTunnel(socket);
});
function toSecure(socket) {
  socket.write("HTTP/1.1 200 OK\r\n\r\n");
  socket.pipe(connect(secure.port, "127.0.0.1").on("error", () => {})).pipe(socket);
}

beforeEach(() => {
  for (const peer of [server, fallback, proxy]) Object.assign(peer, { handle: honest, seen: [] });
  for (const peer of [secure, elsewhere]) Object.assign(peer, { clients: [], location: undefined });
  tunnels.length = 0;
  answerTunnel = toSecure;
  for (const name of ["http_proxy", "https_proxy", "no_proxy"])
    for (const spelling of [name, name.toUpperCase()]) vi.stubEnv(spelling, undefined);
});
afterEach(() => vi.unstubAllEnvs());

writeFileSync(path("a.txt"), "a");
function signByCli(tsa, env, config) {
  writeFileSync(path("config.json"), JSON.stringify({ tsa: { anchors, retries: 0, ...tsa }, ...config }));
  const words = `--config config.json sign a.txt --baseline t -o a.p7s --key ca/signer.key --chain ca/signer.pem --chain ca/ca.pem`;
  const options = { cwd: path(), env: { ...process.env, NODE_EXTRA_CA_CERTS: anchors, ...env } };
  return runAsync(process.execPath, [CLI, ...words.split(" ")], options);
}

describe("a rate limit", () => {
  const throttled = (seconds, status = 429) => ({ status, headers: { "retry-after": seconds } });

  test("pauses the whole batch, which is then all signed", async () => {
    const sw = await opened();
    const arrivals = [];
    server.handle = (request, body) => {
      if (arrivals.push(performance.now()) > 1) return honest(request, body);
      return throttled("1");
    };
    const refused = once(server.server, "request").then(() => sleep(300));
    const batch = [stamp(sw), ...[1, 2, 3].map(() => refused.then(() => stamp(sw)))];
    expect(await Promise.all(batch.map(outcome))).toEqual(Array(4).fill("accepted"));
    expect(arrivals).toHaveLength(5);
    expect(arrivals[1] - arrivals[0]).toBeGreaterThanOrEqual(990);
  });

  test("starves nobody when more wait than each has tries", async () => {
    const sw = await opened();
    let last = -1000;
    server.handle = (request, body) => {
      if (performance.now() - last < 200) return { status: 429 };
      const token = honest(request, body);
      last = performance.now();
      return token;
    };
    expect(await Promise.all(Array.from({ length: 7 }, () => outcome(stamp(sw))))).toEqual(
      Array(7).fill("accepted"),
    );
  });

  test.each([
    ["120", 429],
    [new Date(Date.now() + 3_600_000).toUTCString(), 503],
  ])("is not waited for beyond maxWait, and the TSA is left alone", async (wait, status) => {
    const sw = await opened();
    server.handle = () => throttled(wait, status);
    for (const _ of [1, 2]) await expect(stamp(sw)).rejects.toThrow(/pause of \d+ s.*tsa\.maxWait/);
    expect(server.seen).toHaveLength(1);
  });

  test("sends work to a fallback meanwhile", async () => {
    const sw = await opened({ fallbackUrls: [fallback.url] });
    server.handle = () => throttled("50");
    for (const _ of [1, 2]) await stamp(sw);
    expect([server.seen.length, fallback.seen.length]).toEqual([1, 2]);
  });

  test("yields to a signal", async () => {
    server.handle = () => throttled("50");
    expect(await outcome(stamp(await opened(), { signal: AbortSignal.timeout(300) }))).toBe("aborted");
  });
});

describe("a token function", () => {
  const sent = ({ seen }) => seen.map(({ headers }) => headers.authorization);

  test("is asked again once after a 401, and its token stays with its own TSA", async () => {
    const auth = { bearer: async ({ rejected }) => (rejected ? "new-s3cret" : "old-s3cret") };
    server.handle = ({ headers }) =>
      headers.authorization.includes("new")
        ? { status: 307, headers: { location: fallback.url } }
        : { status: 401 };
    await stamp(await opened({ auth }));
    expect([sent(server), sent(fallback)]).toEqual([["Bearer old-s3cret", "Bearer new-s3cret"], [undefined]]);
    server.handle = () => ({ status: 401 });
    const error = await failure({ auth });
    expect([error.code, server.seen.length]).toEqual(["bt_failed", 4]);
    expect(inspect(error)).not.toContain("s3cret");
  });

  test.each([
    ["fails", () => Promise.reject(new Error("s3cret"))],
    ["returns two lines", () => "s3cret\r\nx: y"],
    ["returns an object", () => ({ access_token: "s3cret" })],
    ["hangs", () => new Promise(() => {})],
  ])("that %s sends nothing, and is not quoted", async (_, bearer) => {
    const { details, message } = await failure({ auth: { bearer }, timeout: 100 });
    expect([details.reason, server.seen]).toEqual(["tsa_auth", []]);
    expect(message).not.toContain("s3cret");
  });
});

describe("a client certificate", () => {
  ca.openssl("pkcs12 -export -legacy -in client.pem -inkey client.key -out client.p12 -passout pass:s3cret");
  ca.openssl("pkcs8 -topk8 -in client.key -out locked.key -passout pass:s3cret");
  const password = { env: "CLIENT_PASSWORD" };
  const env = { CLIENT_PASSWORD: "s3cret" };
  const bundle = { pkcs12: "ca/client.p12", password };
  const pem = { privateKey: "ca/locked.key", chain: "ca/client.pem", password };

  test.each([bundle, pem])("is shown to its TSA, and not after a redirect: %j", async (clientCertificate) => {
    secure.location = elsewhere.url;
    expect(await signByCli({ url: secure.url, clientCertificate }, env)).toMatchObject({ status: 0 });
    expect([secure.clients, elsewhere.clients]).toEqual([["client"], [null]]);
  });

  test("goes through a tunnel, and not to a fallback", async () => {
    secure.location = "http://tsa.test";
    const tsa = { url: "https://tsa.test", fallbackUrls: [elsewhere.url], clientCertificate: bundle };
    expect(await signByCli(tsa, { ...env, HTTPS_PROXY: proxy.url })).toMatchObject({ status: 0 });
    expect([tunnels, secure.clients, elsewhere.clients]).toEqual([["tsa.test:443"], ["client"], [null]]);
  });

  test("is refused with a wrong password, or without TLS", async () => {
    vi.stubEnv("CLIENT_PASSWORD", "wrong");
    const clientCertificate = { pkcs12: ca.path("client.p12"), password };
    expect((await failure({ url: secure.url, clientCertificate })).code).toBe("p12_password_incorrect");
    expect((await failure({ clientCertificate })).message).toMatch(/tsa\.clientCertificate.*https/);
  });
});

describe("the environment's proxy", () => {
  const withPassword = proxy.url.replace("//", "//user:s3cret@");

  test("is the CLI's default, and the library's with env, but never for loopback", async () => {
    vi.stubEnv("HTTP_PROXY", withPassword);
    expect(await signByCli({ url: "http://tsa.test/cli" })).toMatchObject({ status: 0 });
    await stamp(await opened({ url: "http://tsa.test/library" }, { proxy: "env" }));
    await stamp(await opened({}, { proxy: "env" }));
    expect(proxy.seen.map(({ path }) => path)).toEqual(["http://tsa.test/cli", "http://tsa.test/library"]);
    expect(server.seen).toHaveLength(1);
  });

  test("is chosen anew after a redirect, which its password does not follow", async () => {
    vi.stubEnv("HTTP_PROXY", withPassword);
    proxy.handle = () => ({ status: 307, headers: { location: server.url } });
    await stamp(await opened({ url: "http://tsa.test" }, { proxy: "env" }));
    expect(
      [proxy, server].map(({ seen }) => seen.map(({ headers }) => headers["proxy-authorization"])),
    ).toEqual([[`Basic ${btoa("user:s3cret")}`], [undefined]]);
  });

  test("serves the service's JWKS", async ({ onTestFinished }) => {
    const { publicKey, privateKey } = await generateKeyPair("ES256");
    const jwks = JSON.stringify({ keys: [await exportJWK(publicKey)] });
    const [tlsKey, cert] = ["server.key", "server.pem"].map((name) => readFileSync(ca.path(name)));
    const issuer = createServer({ key: tlsKey, cert }, (_request, response) => response.end(jwks));
    answerTunnel = (socket) =>
      socket.write("HTTP/1.1 200 OK\r\n\r\n", () => issuer.emit("connection", socket));
    const config = dev.variant((config) => {
      config.service = { oidc: { issuer: "us", audience: "sw", jwksUrl: "https://tsa.test/jwks" } };
    });
    addTenant(config, "acme", "--signer", "dev/signing", "--oidc-subject", "acme");
    vi.stubEnv("HTTPS_PROXY", proxy.url);
    vi.stubEnv("NODE_EXTRA_CA_CERTS", anchors);
    const service = await startService(config);
    onTestFinished(() => service.stop());
    const token = new SignJWT({ iss: "us", aud: "sw", sub: "acme" }).setProtectedHeader({ alg: "ES256" });
    const key = await token.setExpirationTime("5m").sign(privateKey);
    const { status } = await service.call("/v1/sign/jws", { key, body: { document: "YQ==" } });
    expect([status, tunnels]).toEqual([200, ["tsa.test:443"]]);
  });

  test.each([
    ["wants a password", (socket) => socket.end("HTTP/1.1 407 No\r\n\r\n"), /proxy .* 407; check the user/],
    [
      "redirects a tunnel",
      (socket) => socket.end(`HTTP/1.1 307 No\r\nlocation: ${secure.url}\r\n\r\n`),
      /proxy .* answered HTTP 307/,
    ],
    [
      "is silent",
      (socket) => socket.resume().on("end", () => socket.destroy()),
      /did not answer .* through the proxy/,
    ],
    ["shows an unknown CA", toSecure, /NODE_EXTRA_CA_CERTS/],
  ])("that %s is told of, without its password", async (_, answer, expected) => {
    vi.stubEnv("https_proxy", withPassword);
    answerTunnel = answer;
    const error = await failure({ url: "https://tsa.test", timeout: 1000 }, { proxy: "env" });
    expect(error.message).toMatch(expected);
    expect(inspect(error)).not.toContain("s3cret");
  });
});

test("a failed connection mentions the proxy setting", async () => {
  expect((await failure({ url: `http://127.0.0.1:${await freePort()}` })).message).toMatch(
    /ECONNREFUSED.*set "proxy"/,
  );
});

describe("a key service", () => {
  const service = { name: "CSC", url: server.url, token: () => "s3cret", headers: () => ({}) };
  const http = new HttpClient(() => new URL(proxy.url));
  afterAll(() => http.close());
  const call = (route) => jsonCalls(service, http, { name: "slot" })(route, {}, new AbortController().signal);

  test.each([
    ["credentials/info", "accepted", 3],
    ["credentials/authorize", "remote_failed", 2],
  ])("on loopback is reached directly, and after a reset %s is %s", async (route, expected, requests) => {
    server.handle = ({ socket }) => (server.seen.length === 2 ? void socket.destroy() : "{}");
    await call("credentials/info");
    expect([await outcome(call(route)), server.seen.length, proxy.seen]).toEqual([expected, requests, []]);
  });
});

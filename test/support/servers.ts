import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { afterAll, onTestFinished } from "vitest";

/**
 * A loopback HTTP server until the end of the file. Set `handle(request, body)` to return a body, or
 * `{ status, headers, body }`; returning nothing leaves the client waiting. `seen` lists the requests.
 */
export async function httpServer(handle = () => ({ status: 404 })) {
  const peer = { handle, seen: [], url: "" };
  const server = createServer(async (request, response) => {
    peer.seen.push({ path: request.url, headers: request.headers });
    const answer = await peer.handle(request, await buffer(request));
    if (answer === undefined) return;
    const {
      status = 200,
      headers,
      body,
    } = answer instanceof Uint8Array || typeof answer === "string" ? { body: answer } : answer;
    response.writeHead(status, headers).end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterAll(() => {
    server.close();
    server.closeAllConnections();
  });
  return Object.assign(peer, { server, url: `http://127.0.0.1:${server.address().port}` });
}

export const post = async (url, body) =>
  new Uint8Array(await (await fetch(url, { method: "POST", body })).arrayBuffer());

/** Keeps requests in flight: `peer` answers with `handle` only once the returned function is called, or the test ends. */
export function holdAnswers(peer, handle) {
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  peer.seen.length = 0;
  peer.handle = (request, body) => released.then(() => handle(request, body));
  onTestFinished(() => release());
  return release;
}

import { once } from "node:events";
import { createServer, type IncomingMessage, type Server } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { getRequestListener } from "@hono/node-server";
import type { Logger } from "pino";
import { pacedAudit } from "../../../app/use-cases/paced-audit.ts";
import type { Service } from "../../../app/use-cases/service/service.ts";
import { startUpkeep } from "../../../app/use-cases/service/upkeep.ts";
import { messageOf, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { problem } from "./answers.ts";
import { ServiceApp } from "./app.ts";
import { openJobPool } from "./threads/pool.ts";

/** A caller who is still sending cannot read a refusal, so the rest of its body is discarded for this long. */
const LINGER_MS = 10_000;
/** Longer than load balancers keep an idle connection, so that they close first. */
const KEEP_ALIVE_MS = 65_000;
/** A caller who stops reading its answer would otherwise hold its place for good. */
const SILENCE_MS = 300_000;
/** In a drain, how long a new connection has to begin its request. */
const FIRST_BYTE_MS = 500;
/** After a drain, how long the requests whose jobs were stopped have to record that. */
const LAST_ENTRIES_MS = 1000;

export interface RunningService {
  readonly url: string;
  /** Takes no new connection, and resolves when the requests under way are answered, or at `drainTimeout`. */
  drain(): Promise<void>;
}

function linger(incoming: IncomingMessage): void {
  if (incoming.complete) return;
  setTimeout(() => incoming.complete || incoming.socket.destroy(), LINGER_MS).unref();
}

async function listen(server: Server, host: string, port: number): Promise<AddressInfo> {
  try {
    await once(server.listen(port, host), "listening");
    return server.address() as AddressInfo;
  } catch (error) {
    const message = `The service cannot listen on ${host}:${port} (${messageOf(error)}). Choose another --port or --host.`;
    throw new SealwrightError("listen_failed", message);
  }
}

function socketsOf(server: Server): ReadonlySet<Socket> {
  const sockets = new Set<Socket>();
  server.on("connection", (socket) => sockets.add(socket.once("close", () => sockets.delete(socket))));
  return sockets;
}

async function drain(
  server: Server,
  sockets: ReadonlySet<Socket>,
  app: ServiceApp,
  timeoutMs: number,
): Promise<void> {
  app.draining = true;
  server.close();
  const started = performance.now();
  while ((sockets.size > 0 || app.inFlight > 0) && performance.now() - started < timeoutMs) {
    await sleep(20);
    server.closeIdleConnections();
    // Browsers and proxies connect ahead of need, and Node does not count such a connection as idle.
    if (performance.now() - started < FIRST_BYTE_MS) continue;
    for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
  }
  server.closeAllConnections();
}

export async function startService(
  opened: Service,
  log: Logger,
  { host, port }: { host: string; port: number },
): Promise<RunningService> {
  const audit = pacedAudit(opened.parts, (): number => app.inFlight);
  // The operator's pins are no tenant's business, not even to name a signer in a report.
  const service = { ...opened, parts: { ...opened.parts, audit, pins: undefined } };
  const { oidc, drainTimeout = 25_000 } = service.parts.config.service ?? {};
  const pool = await openJobPool(service.parts);
  const app: ServiceApp = new ServiceApp(
    service,
    pool,
    log,
    oidc && (await import("./oidc.ts")).oidcReader(oidc, service.parts),
  );
  const listener = getRequestListener(app.hono.fetch, {
    hostname: "localhost",
    autoCleanupIncoming: false,
    errorHandler: () =>
      problem(new SealwrightError("invalid_request", "The URL or the Host header is not valid.")),
  });
  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, (incoming, outgoing) => {
    outgoing.on("finish", () => linger(incoming));
    void listener(incoming, outgoing);
  });
  server.setTimeout(SILENCE_MS);
  const sockets = socketsOf(server);
  const bound = await listen(server, host, port);
  server.on("error", (error) => log.error(`A connection could not be accepted: ${error.message}`));
  const url = `http://${bound.family === "IPv6" ? `[${bound.address}]` : bound.address}:${bound.port}`;
  log.info({ url }, "listening");
  if (!/^(?:127\.|::1$)/.test(bound.address))
    log.warn("The service speaks plain HTTP beyond this machine. Put a proxy with TLS in front of it.");
  const stopUpkeep = startUpkeep(service);
  return {
    url,
    async drain() {
      log.info({ inFlight: app.inFlight }, "draining");
      stopUpkeep();
      await drain(server, sockets, app, drainTimeout);
      const abandoned = app.inFlight;
      await pool.close();
      const stopped = performance.now();
      while (app.inFlight > 0 && performance.now() - stopped < LAST_ENTRIES_MS) await sleep(20);
      await audit?.settled();
      log.info({ abandoned }, "stopped");
    },
  };
}

// Runs the built service on loopback, for the tests and the benchmarks.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { Agent, request } from "node:http";
import { createServer } from "node:net";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { fileURLToPath } from "node:url";

const CLI = fileURLToPath(new URL("../../dist/cli.js", import.meta.url));

export const base64 = (data) => Buffer.from(data).toString("base64");

export const sealwright = (config, ...args) =>
  execFileSync(process.execPath, [CLI, "--config", config, ...args], {
    encoding: "utf8",
    maxBuffer: 1 << 30,
  });

export const addTenant = (config, name, ...flags) =>
  JSON.parse(sealwright(config, "tenants", "add", name, "--json", ...flags)).apiKey;

/** Runs `init --dev` in `folder`, lets `change` edit the config, and returns the config's path. */
export async function initDevelopment(folder, change = () => {}) {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  const path = join(folder, "sealwright.json");
  sealwright(path, "init", "--dev", folder, "--pki-port", String(port));
  const config = JSON.parse(readFileSync(path, "utf8"));
  await change(config);
  writeFileSync(path, JSON.stringify(config));
  return path;
}

/** Starts a command that prints a line once it is up. `log` holds the last of what it wrote to standard error. */
export async function startCommand(config, args, runtime = [process.execPath]) {
  const child = spawn(runtime[0], [...runtime.slice(1), CLI, "--config", config, "--json", ...args]);
  const exited = once(child, "close");
  const running = {
    child,
    log: "",
    async stop(signal = "SIGTERM") {
      child.kill(signal);
      return (await exited)[0];
    },
  };
  child.stderr.setEncoding("utf8").on("data", (text) => {
    running.log = (running.log.length > 2 << 20 ? running.log.slice(-(1 << 20)) : running.log) + text;
  });
  const [first] = await Promise.race([once(child.stdout, "data"), exited]);
  if (!Buffer.isBuffer(first) || String(first).startsWith('{"error"'))
    throw new Error(`${first}\n${running.log}`);
  return Object.assign(running, { printed: String(first) });
}

/** `call` sends a Buffer or text as it is, and anything else as JSON. */
export async function startService(config, runtime) {
  const running = await startCommand(config, ["serve", "--port", "0"], runtime);
  const { url } = JSON.parse(running.printed);
  const agent = new Agent({ keepAlive: true });
  function open(path, { key, method = "POST", headers } = {}) {
    const all = {
      "content-type": "application/json",
      ...(key && { authorization: `Bearer ${key}` }),
      ...headers,
    };
    const outgoing = request(url + path, { method, agent, headers: all });
    const answer = once(outgoing, "response").then(async ([response]) => {
      const bytes = await buffer(response);
      const json = /json/.test(response.headers["content-type"]) ? JSON.parse(bytes) : undefined;
      return { status: response.statusCode, headers: response.headers, bytes, json };
    });
    return { outgoing: outgoing.on("error", () => {}), answer };
  }
  function call(path, { body, ...options } = {}) {
    const { outgoing, answer } = open(path, { method: body === undefined ? "GET" : "POST", ...options });
    outgoing.end(typeof body === "string" || body instanceof Uint8Array ? body : JSON.stringify(body));
    return answer;
  }
  return Object.assign(running, { url, open, call });
}

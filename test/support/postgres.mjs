import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";

const DEBIAN = "/usr/lib/postgresql";
const BOUNCER = "/usr/sbin/pgbouncer";
const program = (name) =>
  existsSync(DEBIAN) ? join(DEBIAN, readdirSync(DEBIAN).sort((a, b) => b - a)[0], "bin", name) : name;

/** PostgreSQL refuses to run as root. */
function owner() {
  const id = (flag) => Number(execFileSync("id", [flag, "postgres"]));
  return process.getuid() === 0 ? { uid: id("-u"), gid: id("-g") } : {};
}

export async function query(url, text, values) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  return port;
}

async function untilUp(url, name) {
  for (let tries = 0; !(await query(url, "SELECT 1").catch(() => false)); tries++) {
    if (tries > 300) throw new Error(`${name} did not start.`);
    await sleep(100);
  }
}

/** A real PgBouncer in front of a database, with its defaults but for `settings`. */
export async function startPgBouncer(database, settings) {
  const folder = mkdtempSync(join(tmpdir(), "sealwright-bouncer-"));
  const options = { ...owner(), cwd: folder, stdio: "ignore" };
  if (options.uid) chownSync(folder, options.uid, options.gid);
  const url = new URL(database);
  const port = await freePort();
  const own = { listen_addr: "127.0.0.1", listen_port: port, unix_socket_dir: "", auth_type: "any" };
  const lines = Object.entries({ ...own, ...settings }).map(([name, value]) => `${name} = ${value}`);
  const ini = ["[databases]", `* = host=127.0.0.1 port=${url.port} user=test`, "[pgbouncer]", ...lines, ""];
  writeFileSync(join(folder, "pgbouncer.ini"), ini.join("\n"));
  const server = spawn(existsSync(BOUNCER) ? BOUNCER : "pgbouncer", ["pgbouncer.ini"], options);
  url.port = port;
  await untilUp(url.href, "PgBouncer");
  return {
    url: url.href,
    async stop() {
      server.kill("SIGKILL");
      await once(server, "exit");
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** A real server of its own on loopback. `database()` gives the URL of a new, empty database. */
export async function startPostgres() {
  const folder = mkdtempSync(join(tmpdir(), "sealwright-pg-"));
  const options = { ...owner(), cwd: folder, stdio: "ignore" };
  if (options.uid) chownSync(folder, options.uid, options.gid);
  execFileSync(
    program("initdb"),
    ["-D", folder, "-U", "test", "-A", "trust", "--no-sync", "-E", "UTF8", "--no-locale"],
    options,
  );
  const port = await freePort();
  const server = spawn(
    program("postgres"),
    ["-D", folder, "-h", "127.0.0.1", "-p", String(port), "-k", ""],
    options,
  );
  const urlOf = (name) => `postgres://test@127.0.0.1:${port}/${name}`;
  await untilUp(urlOf("postgres"), "PostgreSQL");
  let databases = 0;
  return {
    async database() {
      const name = `test_${++databases}`;
      await query(urlOf("postgres"), `CREATE DATABASE ${name}`);
      return urlOf(name);
    },
    async stop() {
      server.kill("SIGQUIT");
      await once(server, "exit");
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

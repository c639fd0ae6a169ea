import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";

const DEBIAN = "/usr/lib/postgresql";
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
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  const server = spawn(
    program("postgres"),
    ["-D", folder, "-h", "127.0.0.1", "-p", String(port), "-k", ""],
    options,
  );
  const urlOf = (name) => `postgres://test@127.0.0.1:${port}/${name}`;
  for (let tries = 0; !(await query(urlOf("postgres"), "SELECT 1").catch(() => false)); tries++) {
    if (tries > 300) throw new Error("PostgreSQL did not start.");
    await sleep(100);
  }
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

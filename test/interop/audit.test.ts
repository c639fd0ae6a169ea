import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { copyFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import Sqlite from "libsql";
import { afterAll, describe, expect, test, vi } from "vitest";
import { nativeCrypto } from "../../src/adapters/out/crypto/node/crypto.ts";
import { DEFAULT_LIMITS } from "../../src/domain/basics/limits.ts";
import { GENESIS, nextEntry } from "../../src/domain/rules/audit/chain.ts";
import { toRecord } from "../../src/domain/rules/audit/export.ts";
import { encodeCanonical } from "../../src/node.ts";
import { testInstance } from "../support/keys.ts";
import { query, startPostgres } from "../support/postgres.mjs";
import { httpServer, post } from "../support/servers.ts";
import { outcome, runAsync, scratch } from "../support/tools.ts";

const WRITER = "test/support/audit-writer.mjs";
const path = scratch();
const postgres = await startPostgres();
afterAll(() => postgres.stop());
const { sw: unlogged, reopen, pki } = await testInstance({ keys: { signing: "P-256" } });
const slowTsa = await httpServer();

let files = 0;
const stores = {
  SQLite: {
    create: async () => path(`audit-${++files}.db`),
    async sql(database, text) {
      const connection = new Sqlite(database);
      connection.exec(text);
      connection.close();
    },
    blob: (hex) => `X'${hex}'`,
  },
  PostgreSQL: { create: () => postgres.database(), sql: query, blob: (hex) => `'\\x${hex}'` },
};

const logged = (database, more) => reopen({ audit: { database }, ...more });
const linesOf = (records) => () => records.map((record) => JSON.stringify(record));

async function recordsOf(sw) {
  const records = [];
  for await (const record of sw.audit.export()) records.push(record);
  return records;
}

async function expectKept(database, printed) {
  const sw = await logged(database);
  const stored = new Set((await recordsOf(sw)).map(({ seq, hash }) => `${seq} ${hash}`));
  const acknowledged = printed.split("\n").filter(Boolean);
  expect(acknowledged.filter((line) => !stored.has(line))).toEqual([]);
  expect((await sw.audit.verify()).entries).toBe(stored.size);
  return acknowledged.length;
}

describe.each(Object.entries(stores))("%s", (_name, { create, sql, blob }) => {
  test("signatures, failures and asked-for verifications are recorded, without content", async () => {
    const sw = await logged(await create());
    expect(await outcome(sw.audit.verify())).toBe("empty_chain");
    const jws = await sw.jws.sign("confidential", { actor: "alice" });
    await outcome(sw.signBytes("confidential", { alg: "PS256" }));
    await sw.jws.verify(jws, "confidential");
    await outcome(sw.jws.verify(jws, "other", { audit: true }));
    const records = await recordsOf(sw);
    const documentDigest = `sha256:${createHash("sha256").update("confidential").digest("hex")}`;
    expect(records.map(({ payload }) => payload)).toMatchObject([
      {
        event: "sealwright.sign",
        actor: "alice",
        signer: "test/signing",
        format: "jws",
        alg: "ES256",
        documentDigest,
        outcome: "ok",
      },
      { event: "sealwright.sign", format: "raw", outcome: "incompatible_alg" },
      { event: "sealwright.verify", outcome: "signature_invalid" },
    ]);
    expect(JSON.stringify(records)).not.toMatch(new RegExp(`confidential|${jws.split(".")[2]}`));
    expect(await unlogged.audit.verifyExport(linesOf(records))).toEqual(await sw.audit.verify());
  });

  test("a failed append fails the signing, and the next one works", async () => {
    const database = await create();
    const sw = await logged(database);
    await sql(database, "ALTER TABLE audit_entries RENAME TO elsewhere");
    expect(await outcome(sw.jws.sign("a"))).toBe("audit_unavailable");
    await sql(database, "ALTER TABLE elsewhere RENAME TO audit_entries");
    await sw.jws.sign("a");
    expect((await sw.audit.verify()).entries).toBe(1);
    await sql(database, "UPDATE audit_schema SET version = 2");
    expect(await outcome(logged(database))).toBe("audit_format_unsupported");
  });

  test("editing, deleting, inserting or reordering any row is caught at that row", async () => {
    const database = await create();
    const sw = await logged(database);
    const receipts = await Promise.all(Array.from({ length: 8 }, (_, n) => sw.audit.append({ n })));
    await sql(database, "CREATE TABLE original AS SELECT * FROM audit_entries");
    const where = (seq) => `WHERE seq = ${seq}`;
    const move = (from, to) => `UPDATE audit_entries SET seq = ${to} ${where(from)};`;
    const tamperings = [
      ...["payload", "hash", "prev_hash"].map(
        (column) => (seq, hex) => `UPDATE audit_entries SET ${column} = ${blob(hex)} ${where(seq)}`,
      ),
      (seq) => `UPDATE audit_entries SET time = '2001-01-01T00:00:00Z' ${where(seq)}`,
      (seq) => `UPDATE audit_entries SET format = 2 ${where(seq)}`,
      (seq) => `DELETE FROM audit_entries ${where(seq)}`,
      (seq) => move(seq, 99) + move(seq + 1, seq) + move(99, seq + 1),
      (seq) =>
        `UPDATE audit_entries SET seq = seq + 100 WHERE seq >= ${seq}; INSERT INTO audit_entries SELECT ${seq}, format, time, prev_hash, hash, payload FROM original ${where(8)}; UPDATE audit_entries SET seq = seq - 99 WHERE seq > 100`,
    ];
    const bytes = fc
      .uint8Array({ minLength: 32, maxLength: 32 })
      .map((array) => Buffer.from(array).toString("hex").replace(/^../, "ff"));
    const restore = "DELETE FROM audit_entries; INSERT INTO audit_entries SELECT * FROM original;";
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom(...tamperings),
        fc.integer({ min: 1, max: 7 }),
        bytes,
        async (tamper, seq, hex) => {
          await sql(database, restore + tamper(seq, hex));
          await expect(sw.audit.verify()).rejects.toMatchObject({ kind: "refused", details: { seq } });
        },
      ),
      { numRuns: 60 },
    );
    await sql(
      database,
      `${restore} INSERT INTO audit_entries SELECT -5, format, time, prev_hash, hash, payload FROM original ${where(1)}`,
    );
    expect(await outcome(sw.audit.verify())).toBe("seq_gap");
    await sql(database, `${restore} DELETE FROM audit_entries WHERE seq > 6`);
    expect(await outcome(sw.audit.verify({ expectedHead: receipts[5].hash }))).toBe("accepted");
    expect(await outcome(sw.audit.verify({ expectedHead: receipts[7].hash }))).toBe("head_mismatch");
  });

  test("four processes that start at once make one unbroken chain", async () => {
    const database = await create();
    const writers = await Promise.all(
      [1, 2, 3, 4].map(() => runAsync(process.execPath, [WRITER, database, "300"])),
    );
    expect(writers.map(({ stderr }) => stderr).join("")).toBe("");
    expect(await expectKept(database, writers.map(({ stdout }) => stdout).join(""))).toBe(1200);
  });
});

test("a writer killed 100 times at random moments loses no acknowledged entry", async () => {
  const database = path("killed.db");
  const delays = fc.sample(fc.nat(25), 100);
  let printed = "";
  async function killRepeatedly() {
    for (let delay = delays.pop(); delay !== undefined; delay = delays.pop()) {
      const writer = spawn(process.execPath, [WRITER, database, "Infinity"], {
        stdio: ["ignore", "pipe", "inherit"],
      });
      const chunks = [];
      await once(
        writer.stdout.on("data", (chunk) => chunks.push(chunk)),
        "data",
      );
      await sleep(delay);
      writer.kill("SIGKILL");
      await once(writer, "close");
      printed += Buffer.concat(chunks);
    }
  }
  await Promise.all([killRepeatedly(), killRepeatedly()]);
  expect(await expectKept(database, printed)).toBeGreaterThanOrEqual(100);
});

test("a disk that takes no more gives a clear error and an intact log", async () => {
  const database = path("full.db");
  const limited = ['ulimit -f 512 && exec "$@"', "sh", process.execPath, WRITER, database, "10000", "4000"];
  const { stdout, stderr } = await runAsync("sh", ["-c", ...limited]);
  expect(stderr).toMatch(/^audit_unavailable: .*free space/);
  expect(await expectKept(database, stdout)).toBeGreaterThan(0);
});

test("concurrent appends share a commit", async () => {
  const sw = await logged(await stores.SQLite.create());
  const exec = vi.spyOn(Sqlite.prototype, "exec");
  const receipts = await Promise.all(Array.from({ length: 64 }, (_, n) => sw.audit.append(n)));
  expect(receipts.map(({ seq }) => seq)).toEqual(Array.from({ length: 64 }, (_, n) => n + 1));
  expect(exec.mock.calls.filter(([text]) => text === "COMMIT")).toHaveLength(1);
  exec.mockRestore();
});

test("an application cannot pass its entry off as ours, and a database's password is not shown", async () => {
  const sw = await logged(await stores.SQLite.create());
  expect(await outcome(sw.audit.append({ event: "sealwright.sign" }))).toBe("invalid_payload");
  expect(await outcome(sw.audit.append({ amount: 1.5 }))).toBe("invalid_payload");
  await sw.audit.append({ quoted: { event: "sealwright.anchor" } });
  expect((await sw.audit.verify()).anchors).toBe(0);
  const error = await logged(`${(await postgres.database()).replace("test@", "test:s3cret@")}_absent`).catch(
    (thrown) => thrown,
  );
  expect([error.code, JSON.stringify([error.message, error.details]).includes("s3cret")]).toEqual([
    "audit_unavailable",
    false,
  ]);
});

describe("anchors", () => {
  test.each([0, 3])(
    "expose a rewritten history, with %i entries appended while the TSA answered",
    async (meanwhile) => {
      const sw = await logged(await stores.SQLite.create(), { tsa: { ...pki.tsa, url: slowTsa.url } });
      slowTsa.handle = async (_request, body) => {
        for (let n = 0; n < meanwhile; n++) await sw.audit.append(n);
        return post(pki.tsa.url, body);
      };
      await sw.audit.append("paid 10");
      await sw.audit.anchor();
      expect(await sw.audit.verify()).toMatchObject({ anchors: 1, lastAnchor: { seq: 1, trusted: true } });
      const records = await recordsOf(sw);
      let head = GENESIS;
      const rewritten = records.map(({ seq, time, payloadCanonical }) => {
        head = nextEntry(
          head,
          seq === 1 ? encodeCanonical("paid 99") : Buffer.from(payloadCanonical, "hex"),
          new Date(time),
          nativeCrypto,
        );
        return toRecord(head, DEFAULT_LIMITS);
      });
      await expect(sw.audit.verifyExport(linesOf(rewritten))).rejects.toMatchObject({
        code: "anchor_invalid",
        details: { seq: records.length },
      });
      expect(
        await outcome(sw.audit.verifyExport(linesOf(records.with(0, { ...records[0], payload: "paid 99" })))),
      ).toBe("content_hash_mismatch");
    },
  );
});

test("the stored samples of format 1 still open, and grow", async () => {
  copyFileSync("test/vectors/audit-v1.db", path("sample.db"));
  const sw = await reopen({ audit: { database: path("sample.db") }, tsa: undefined });
  const { readLines } = await import("../../src/adapters/out/files/read-lines.ts");
  const verified = await sw.audit.verify();
  expect(verified.anchors).toBe(1);
  expect(await sw.audit.verifyExport(() => readLines("test/vectors/audit-v1.jsonl"))).toEqual(verified);
  expect((await sw.audit.append("more")).seq).toBe(verified.entries + 1);
});

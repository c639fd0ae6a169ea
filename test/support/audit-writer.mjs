// Appends to an audit log, and prints each entry's seq and hash once it is acknowledged.
import { writeSync } from "node:fs";
import { open } from "sealwright/node";

const [database, count, padding = "0"] = process.argv.slice(2);
const sw = await open({ audit: { database } });
let started = 0;

async function appendMany() {
  while (started++ < Number(count)) {
    const { seq, hash } = await sw.audit.append({
      writer: process.pid,
      padding: "x".repeat(Number(padding)),
    });
    writeSync(1, `${seq} ${hash}\n`);
  }
}

try {
  await Promise.all([appendMany(), appendMany(), appendMany()]);
} catch (error) {
  started = Number.POSITIVE_INFINITY;
  console.error(`${error.code}: ${error.message}`);
  process.exitCode = 1;
}
await sw.close();

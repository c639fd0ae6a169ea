// The audit log, and searching a software token.

import { writeFileSync } from "node:fs";
import { open } from "../dist/node.js";
import { startPostgres } from "../test/support/postgres.mjs";
import { megabytes, ms, race, rate, short, table } from "./support/measure.mjs";
import { CLI, internals, measureNode, path } from "./support/setup.mjs";

const postgres = await startPostgres();
const audit = table(
  "The audit log",
  "Database",
  "Durable appends, 64 in flight",
  "Verify 100,000",
  "Verify 1,000,000",
);
const entry = (n) => ({
  event: "payout",
  n,
  actor: "bench",
  digest: "ab".repeat(32),
  signer: "dev/signing",
  outcome: "ok",
});

for (const [name, database] of [
  ["SQLite", path("audit.db")],
  ["PostgreSQL", await postgres.database()],
]) {
  writeFileSync(path("sealwright.json"), JSON.stringify({ audit: { database } }));
  const sw = await open(path("sealwright.json"));
  const append = (count, width) => rate(count, width, (n) => sw.audit.append(entry(n)));
  const verify = () => {
    const run = measureNode(CLI, "audit", "verify");
    return `${short(run.ms / 1000)} s, ${megabytes(run.peak)}`;
  };
  const [perSecond, small] = [await append(100_000, 64), verify()];
  await append(900_000, 2048);
  audit(name, `${short(perSecond)}/s`, small, verify());
  await sw.close();
}
await postgres.stop();

const { ObjectStore, AttributeSet } = await internals(
  "domain/rules/token/object-store.ts",
  "domain/rules/token/attribute-set.ts",
);
const search = table("Finding a key by class and label in a software token", "Objects", "Indexed", "A scan");
for (const count of [1000, 100_000]) {
  const attributesOf = (n) => new AttributeSet({ CKA_CLASS: 3, CKA_LABEL: `key-${n}` });
  const store = new ObjectStore(
    Array.from({ length: count }, (_, id) => ({ id, attributes: attributesOf(id) })),
  );
  const template = attributesOf(count - 1);
  const took = await race(
    {
      index: () => store.find(template),
      scan: () => store.all().filter(({ attributes }) => attributes.matches(template)),
    },
    { rounds: 3, warmUpMs: 200 },
  );
  search(count.toLocaleString("en"), ms(took.index), ms(took.scan));
}

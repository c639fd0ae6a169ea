import { afterAll, expect, test } from "vitest";
import { exclusively, openPool } from "../../src/adapters/out/stores/postgres/pool.ts";
import { devSetup } from "../support/cli.ts";
import { startPgBouncer, startPostgres } from "../support/postgres.mjs";
import { addTenant, base64, sealwright, startService } from "../support/service.mjs";
import { scratch } from "../support/tools.ts";

const [dev, postgres] = await Promise.all([devSetup(scratch()("dev"), "software"), startPostgres()]);
afterAll(() => postgres.stop());

test.for(["session", "transaction"])(
  "two replicas keep one chain, with %s pooling",
  async (mode, { onTestFinished }) => {
    // With two connections for all, each transaction meets one that another client has just used.
    const sharing = mode === "transaction" && { default_pool_size: 2 };
    const bouncer = await startPgBouncer(await postgres.database(), { pool_mode: mode, ...sharing });
    onTestFinished(() => bouncer.stop());
    const config = dev.variant((config) => {
      config.audit = { database: bouncer.url };
    });
    const replicas = await Promise.all([startService(config), startService(config)]);
    onTestFinished(() => Promise.all(replicas.map((replica) => replica.stop())));
    const key = addTenant(config, "acme", "--signer", "dev/signing");
    const answers = await Promise.all(
      Array.from({ length: 12 }, (_, n) =>
        replicas[n % 2].call("/v1/sign/jws", {
          key,
          headers: { "idempotency-key": `order-${n}` },
          body: { document: base64(`order ${n}`) },
        }),
      ),
    );
    expect(answers.map(({ status }) => status)).toEqual(Array(12).fill(200));
    expect(sealwright(config, "audit", "export").match(/"sealwright\.sign"/g)).toHaveLength(12);
    expect(dev.sw(["--config", config, "audit", "verify"]).status).toBe(0);
  },
);

test("the lock's time limit holds inside its transaction, and reaches no other client", async ({
  onTestFinished,
}) => {
  const bouncer = await startPgBouncer(await postgres.database(), {
    pool_mode: "transaction",
    default_pool_size: 1,
  });
  onTestFinished(() => bouncer.stop());
  const pool = await openPool(bouncer.url);
  onTestFinished(() => pool.end());
  const limit = async (on) =>
    Object.values((await on.query("SHOW idle_in_transaction_session_timeout")).rows[0]);
  expect([await exclusively(pool, 1, limit), await limit(pool)]).toEqual([["15s"], ["0"]]);
});

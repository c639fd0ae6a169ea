// SoftHSM behind a module that adds 20 ms to each signature.
import { monitorEventLoopDelay } from "node:perf_hooks";
import { open } from "../dist/node.js";
import { allowAll } from "../dist/testing.js";
import { buildFaultyModule } from "../test/support/faulty-module.mjs";
import { ms, rate, short, table, times } from "./support/measure.mjs";
import { configFor, path } from "./support/setup.mjs";

const { config } = configFor("softhsm");
const faulty = buildFaultyModule(path());
const { slot: slowToSign } = faulty(config.slots.dev, { FAULT_LATENCY_MS: "20" });
const { slot: slowToStart } = faulty(config.slots.dev, {
  FAULT_LATENCY_MS: "10",
  FAULT_INIT_LATENCY_MS: "10",
});

const row = table(
  "An HSM with 20 ms of latency",
  "Key",
  "One session",
  "32 sessions",
  "Gain",
  "Event-loop delay, p99",
);

async function measure(sessionPoolSize, count, signer, slot) {
  const sw = await open({
    ...config,
    allowedAlgs: ["RS256", "ES256"],
    slots: { dev: { ...slot, sessionPoolSize } },
  });
  const sign = () => sw.jws.sign("A small payload.", { signer });
  await rate(sessionPoolSize * 20, sessionPoolSize * 2, sign);
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  const perSecond = await rate(count, sessionPoolSize * 2, sign);
  delay.disable();
  await sw.jws.verify(await sign(), "A small payload.", { trustPolicy: allowAll() });
  await sw.close();
  return { perSecond, p99: delay.percentile(99) / 1e6 };
}

for (const [name, signer, slot] of [
  ["RSA-2048", "signing", slowToSign],
  ["P-256", "ec", slowToSign],
  ["P-256, with half of the latency in C_SignInit", "ec", slowToStart],
]) {
  const [one, many] = [await measure(1, 100, signer, slot), await measure(32, 5000, signer, slot)];
  row(
    name,
    `${short(one.perSecond)}/s`,
    `${short(many.perSecond)}/s`,
    times(many.perSecond / one.perSecond),
    ms(many.p99),
  );
}

import { inspect } from "node:util";
import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from "@opentelemetry/sdk-trace-base";
import { expect, test, vi } from "vitest";
import { open } from "../../src/node.ts";
import { openTelemetry } from "../../src/otel.ts";
import { devSetup } from "../support/cli.ts";
import { scratch } from "../support/tools.ts";

const dev = await devSetup(scratch()("dev"));
const PAYLOAD = "confidential-payload";
const WRONG_PIN = "wrong-pin-4711";

/** Runs through every event, and returns the errors and signatures on the way. */
async function exercise(options, change = () => {}) {
  const sw = await open(
    dev.variant((config) => change(Object.assign(config, { sessionTimeout: 200 }))),
    options,
  );
  const failing = (work) =>
    work.then(
      () => expect.unreachable(),
      (error) => error,
    );
  const errors = [await failing(sw.withPin(WRONG_PIN, () => sw.jws.sign(PAYLOAD)))];
  const jws = await sw.jws.sign(PAYLOAD);
  await sw.jws.verify(jws, PAYLOAD);
  errors.push(
    await failing(sw.jws.verify(jws, `${PAYLOAD}!`)),
    await failing(sw.jws.verify(PAYLOAD, PAYLOAD)),
  );
  for (const api of [sw.pdf, sw.xml, sw.cms]) errors.push(await failing(api.verify(`<a>${PAYLOAD}`)));
  await sw.digest(PAYLOAD);
  await sw.digest(new Uint8Array(2 << 20));
  await vi.waitUntil(() => sw.slots.status().state === "expired", 10_000);
  const records = [];
  for await (const record of sw.audit.export()) records.push(record);
  await sw.close();
  return { errors, records, signature: jws.split(".")[2] };
}

test("every event is emitted, and no PIN, payload or signature reaches an event, warning, error or audit entry", async () => {
  const [events, warnings] = [[], []];
  const { errors, records, signature } = await exercise({
    telemetry: { emit: (event) => events.push(event) },
    warn: (text) => warnings.push(text),
  });
  const spans = ["sign", "verify", "login"].flatMap((name) =>
    ["start", "stop", "exception"].map((end) => `${name}.${end}`),
  );
  const expected = [
    ...spans,
    "digest.start",
    "digest.stop",
    "session.open",
    "session.close",
    "session.timeout",
    "driver.load",
  ];
  expect(new Set(events.map(({ name }) => name))).toEqual(
    new Set(expected.map((name) => `sealwright.${name}`)),
  );
  const named = (name) => events.filter((event) => event.name === `sealwright.${name}`);
  expect(named("sign.stop")).toMatchObject([
    {
      measurements: {
        duration: expect.any(Number),
        queueTime: expect.any(Number),
        byteCount: PAYLOAD.length,
      },
      metadata: { slotRef: "dev", keyRef: "signing", alg: "PS256", format: "jws", encodingContext: "jose" },
    },
  ]);
  expect(named("sign.start")[0].measurements.systemTime).toBeGreaterThan(0);
  expect(named("verify.stop")[0].metadata.subjectId).toBe("dev");
  expect(named("login.exception")[0].metadata).toMatchObject({
    errorClass: "external",
    errorReason: "pin_incorrect",
  });
  expect(named("digest.stop")).toMatchObject([{ measurements: { byteCount: 2 << 20 } }]);
  const everything = inspect(
    { events, warnings, errors, records },
    { depth: null, maxArrayLength: null, maxStringLength: null },
  );
  for (const secret of [dev.pin, WRONG_PIN, PAYLOAD, signature]) expect(everything).not.toContain(secret);
});

test("a throwing exporter fails nothing, and the prefix is the config's", async () => {
  const emit = vi.fn(() => expect.unreachable());
  await exercise({ telemetry: { emit } }, (config) => Object.assign(config, { telemetryPrefix: "acme" }));
  expect(emit.mock.calls[0][0].name).toBe("acme.driver.load");
});

test("the OpenTelemetry SDK gets spans, histograms and counters", async () => {
  const exporter = new InMemorySpanExporter();
  const reader = new (class extends MetricReader {})();
  const tracerProvider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  await exercise({
    telemetry: openTelemetry({ tracerProvider, meterProvider: new MeterProvider({ readers: [reader] }) }),
  });
  expect(exporter.getFinishedSpans().filter(({ name }) => name === "sealwright.sign")).toMatchObject([
    { status: { code: 2, message: "pin_incorrect" } },
    {
      status: { code: 0 },
      attributes: {
        "sealwright.slot_ref": "dev",
        "sealwright.alg": "PS256",
        "sealwright.byte_count": PAYLOAD.length,
      },
    },
  ]);
  const { metrics } = (await reader.collect()).resourceMetrics.scopeMetrics[0];
  expect(metrics.map(({ descriptor }) => descriptor.name)).toEqual(
    expect.arrayContaining(["sealwright.events", "sealwright.sign.duration", "sealwright.verify.duration"]),
  );
});

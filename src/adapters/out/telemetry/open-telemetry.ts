import {
  type Attributes,
  type Histogram,
  type MeterProvider,
  metrics,
  type Span,
  SpanStatusCode,
  type TracerProvider,
  trace,
} from "@opentelemetry/api";
import type { Telemetry, TelemetryEvent } from "../../../ports/telemetry.ts";

const SCOPE = "sealwright";
/** Subjects are unbounded, so they go on spans but not on metrics. */
const METRIC_KEYS = ["slotRef", "alg", "format", "errorClass", "errorReason"];

function attributesOf(
  values: Readonly<Record<string, string | number | boolean>>,
  only?: readonly string[],
): Attributes {
  const entries = Object.entries(values).filter(([key]) => only?.includes(key) ?? true);
  return Object.fromEntries(
    entries.map(([key, value]) => [`${SCOPE}.${key.replace(/[A-Z]/g, (c) => `_${c.toLowerCase()}`)}`, value]),
  );
}

/**
 * Turns events into OpenTelemetry spans, duration histograms and counters. It uses the global providers
 * unless others are given. Make one for each `open`.
 *
 * @example
 * import { openTelemetry } from "sealwright/otel";
 * const sw = await open("sealwright.json", { telemetry: openTelemetry() });
 */
export function openTelemetry(
  providers: { tracerProvider?: TracerProvider; meterProvider?: MeterProvider } = {},
): Telemetry {
  const tracer = (providers.tracerProvider ?? trace).getTracer(SCOPE);
  const meter = (providers.meterProvider ?? metrics).getMeter(SCOPE);
  const events = meter.createCounter(`${SCOPE}.events`, {
    description: "Sessions opened and closed, and drivers loaded",
  });
  const open = new Map<number, Span>();
  const durations = new Map<string, Histogram>();

  function finish(operation: string, span: Span, { metadata, measurements }: TelemetryEvent): void {
    const { duration = 0, ...others } = measurements;
    span.setAttributes(attributesOf({ ...metadata, ...others }));
    if (metadata.errorReason)
      span.setStatus({ code: SpanStatusCode.ERROR, message: String(metadata.errorReason) });
    span.end();
    const histogram =
      durations.get(operation) ?? meter.createHistogram(`${operation}.duration`, { unit: "ms" });
    durations.set(operation, histogram);
    histogram.record(duration, attributesOf(metadata, METRIC_KEYS));
  }

  return {
    emit(event) {
      const { name, spanId, metadata } = event;
      if (spanId === undefined) {
        trace.getActiveSpan()?.addEvent(name, attributesOf(metadata));
        events.add(1, { [`${SCOPE}.event`]: name, ...attributesOf(metadata, METRIC_KEYS) });
        return;
      }
      const operation = name.slice(0, name.lastIndexOf("."));
      const span = open.get(spanId);
      if (!span) open.set(spanId, tracer.startSpan(operation, { attributes: attributesOf(metadata) }));
      else if (open.delete(spanId)) finish(operation, span, event);
    },
  };
}

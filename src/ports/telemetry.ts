/**
 * One event. It never holds a PIN, a payload or a signature.
 *
 * @example
 * if (event.name === "sealwright.sign.stop") histogram.record(event.measurements.duration);
 */
export interface TelemetryEvent {
  /** The config's `telemetryPrefix`, then the event, with dots: `sealwright.sign.stop`. */
  readonly name: string;
  /** Shared by a `start` and its `stop` or `exception`. */
  readonly spanId?: number | undefined;
  /** `systemTime`, `duration` and `queueTime` in milliseconds, and `byteCount`. */
  readonly measurements: Readonly<Record<string, number>>;
  readonly metadata: Readonly<Record<string, string | number | boolean>>;
}

/**
 * Receives events as they happen. What it throws is ignored.
 *
 * @example
 * await open(config, { telemetry: { emit: (event) => console.log(event.name) } });
 */
export interface Telemetry {
  emit(event: TelemetryEvent): void;
}

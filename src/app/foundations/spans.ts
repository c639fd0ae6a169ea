import { SealwrightError } from "../../domain/basics/errors/error.ts";
import type { Term } from "../../domain/rules/audit/term.ts";
import type { Telemetry } from "../../ports/telemetry.ts";

type Metadata = Record<string, string | number | boolean | undefined>;

/** What the work learns as it goes, for the closing event. */
export interface Span {
  readonly metadata: Metadata;
  readonly measurements: Record<string, number>;
  /** For the audit entry only. Telemetry never sees them. */
  readonly facts: Record<string, Term | undefined>;
}

/** Emits the events of docs/telemetry.md. A failure is told by its code alone: messages can quote a document. */
export class Spans {
  readonly #telemetry: Telemetry | undefined;
  readonly #prefix: string;
  #lastId = 0;

  constructor(telemetry: Telemetry | undefined, prefix: string) {
    this.#telemetry = telemetry;
    this.#prefix = prefix;
  }

  event(name: string, metadata: Metadata, measurements: Record<string, number> = {}, spanId?: number): void {
    if (!this.#telemetry) return;
    const defined = Object.entries(metadata).flatMap(([key, value]) =>
      value === undefined ? [] : [[key, value] as const],
    );
    try {
      this.#telemetry.emit({
        name: `${this.#prefix}.${name}`,
        spanId,
        measurements,
        metadata: Object.fromEntries(defined),
      });
    } catch {
      // A broken exporter must not fail a signature.
    }
  }

  /** Emits the start, and returns what emits the end. */
  start(name: string, span: Omit<Span, "facts">): (ending?: "stop" | "exception") => void {
    const id = ++this.#lastId;
    const started = performance.now();
    this.event(`${name}.start`, span.metadata, { systemTime: Date.now() }, id);
    return (ending = "stop") =>
      this.event(
        `${name}.${ending}`,
        span.metadata,
        { ...span.measurements, duration: performance.now() - started },
        id,
      );
  }

  run<T>(name: string, metadata: Metadata, work: (span: Span) => Promise<T>): Promise<T> {
    const span = { metadata, measurements: {}, facts: {} };
    return this.#telemetry ? this.#observe(name, span, work) : work(span);
  }

  async #observe<T>(name: string, span: Span, work: (span: Span) => Promise<T>): Promise<T> {
    const end = this.start(name, span);
    try {
      const result = await work(span);
      end();
      return result;
    } catch (error) {
      const known = error instanceof SealwrightError ? error : undefined;
      Object.assign(span.metadata, {
        errorClass: known?.kind ?? "external",
        errorReason: known?.code ?? "internal_error",
      });
      end("exception");
      throw error;
    }
  }
}

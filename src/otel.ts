export { openTelemetry } from "./adapters/otel/open-telemetry.ts";

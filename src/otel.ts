export { openTelemetry } from "./adapters/out/telemetry/open-telemetry.ts";

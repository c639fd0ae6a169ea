import { isRecord } from "../../basics/json.ts";
import { PROTOCOL_VERSION, type WebError, type WebResponse, type WebResult } from "./protocol.ts";

/** How one object ended. It has both when it was uploaded and its success could not be reported. */
export interface Outcome {
  readonly result?: WebResult;
  readonly error?: WebError;
}

/** §10. `request` may be anything: whatever of it can be echoed, is. */
export function respond(request: unknown, outcomes: readonly Outcome[]): WebResponse {
  const { protocolVersion, requestId, metadata } = isRecord(request) ? request : {};
  const results = outcomes.flatMap(({ result }) => result ?? []);
  const errors = outcomes.flatMap(({ error }) => error ?? []);
  const someSucceeded = results.some(({ status }) => status === "ok");
  return {
    protocolVersion: typeof protocolVersion === "string" ? protocolVersion : PROTOCOL_VERSION,
    requestId: typeof requestId === "string" ? requestId : "",
    status: errors.length === 0 ? "ok" : someSucceeded ? "partial" : "error",
    results,
    ...(errors.length > 0 && { errors }),
    metadata: isRecord(metadata) ? metadata : {},
  };
}

/** §13.3: the request as a whole failed. */
export const refuse = (request: unknown, { code, message, reason }: WebError): WebResponse =>
  respond(request, [{ error: { code, message, ...(reason && { reason }) } }]);

import type { ByteSource } from "../../domain/bytes/source.ts";
import type { Format, ReadOptions } from "../../domain/format/format.ts";
import type { Core } from "../core.ts";
import { abortableSource, type Input, toSource } from "../input.ts";
import type { SignOptions } from "../sign/options.ts";
import { signDocument } from "../sign/sign-document.ts";
import type { VerifyOptions } from "../verify/options.ts";
import { verifyDocument } from "../verify/pipeline.ts";

// Signing and verifying, with the telemetry and the audit entry that go with each.

export type WithPayload = { readonly payload?: Input | undefined; readonly signal?: AbortSignal | undefined };

export function readable<Options extends WithPayload>(options: Options): Options & ReadOptions {
  if (options.payload === undefined) return options as Options & ReadOptions;
  return { ...options, payload: abortableSource(toSource(options.payload, "payload"), options.signal) };
}

export const sourceOf = (input: Input, { signal }: WithPayload): ByteSource =>
  abortableSource(toSource(input), signal);

/** Telemetry names a format by what it signs. */
const TELEMETRY_NAMES: Readonly<Record<string, string>> = { pades: "pdf", xades: "xml", cades: "cms" };

const telemetryName = ({ name }: { name: string }) => TELEMETRY_NAMES[name] ?? name;

export function observedSign(
  core: Core,
  format: Format,
  input: Input,
  options: SignOptions & WithPayload,
  metadata = {},
) {
  return core.spans.run("sign", { format: telemetryName(format), ...metadata }, async (span) => {
    const document = sourceOf(input, options);
    span.measurements.byteCount = document.size;
    return signDocument(core, format, document, readable(options), span);
  });
}

export function observedVerify<Result extends object>(
  core: Core,
  format: Format<never, ReadOptions, Result>,
  input: Input,
  options: VerifyOptions & WithPayload,
) {
  return core.spans.run("verify", { format: telemetryName(format) }, async (span) => {
    const document = sourceOf(input, options);
    const read = readable(options);
    const payloadSize = read.payload instanceof Uint8Array ? read.payload.length : (read.payload?.size ?? 0);
    Object.assign(span.measurements, { byteCount: document.size + payloadSize, queueTime: 0 });
    const result = await verifyDocument(core, format, document, read);
    Object.assign(span.metadata, { subjectId: result.subject, alg: result.signatures[0]?.alg });
    return result;
  });
}

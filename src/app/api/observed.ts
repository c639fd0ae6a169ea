import { toHex } from "../../domain/basics/bytes/encodings.ts";
import type { ByteSource } from "../../domain/basics/bytes/source.ts";
import type { Format, ReadOptions } from "../../domain/formats/common/format.ts";
import type { Core } from "../core.ts";
import { recorded, requireAudit } from "../foundations/audit/recorded.ts";
import {
  abortableSource,
  digestAhead,
  type Input,
  type StreamInput,
  toSource,
} from "../foundations/input.ts";
import type { Span } from "../foundations/spans.ts";
import type { KeyOptions, SignOptions } from "../use-cases/sign/options.ts";
import { type BytesOptions, signBytes } from "../use-cases/sign/raw.ts";
import { signDocument } from "../use-cases/sign/sign-document.ts";
import type { VerifyOptions } from "../use-cases/verify/options.ts";
import { verifyDocument } from "../use-cases/verify/pipeline.ts";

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

/** Notes a source's digest for the audit entry, and returns the source to go on with. */
async function noteDigest(core: Core, facts: Span["facts"], name: string, source: ByteSource) {
  const { digest, hashed } = await digestAhead(core, "sha256", source);
  facts[name] = `sha256:${toHex(digest)}`;
  return hashed;
}

/** Records work on a document under `event`, with its digest. The work may share that pass over it. */
export function recordedOn<T>(
  core: Core,
  event: string,
  document: ByteSource,
  facts: Span["facts"],
  work: (document: ByteSource) => Promise<T>,
) {
  if (!core.audit) return work(document);
  return recorded(core, event, facts, async () =>
    work(await noteDigest(core, facts, "documentDigest", document)),
  );
}

export function observedSignature(
  core: Core,
  format: Format,
  input: Input,
  options: SignOptions & WithPayload,
  metadata = {},
) {
  return core.spans.run("sign", { format: telemetryName(format), ...metadata }, async (span) => {
    const document = sourceOf(input, options);
    span.measurements.byteCount = document.size;
    Object.assign(span.facts, {
      actor: options.actor ?? null,
      format: format.name,
      baseline: options.baseline ?? "b",
    });
    return recordedOn(core, "sign", document, span.facts, (hashed) =>
      signDocument(core, format, hashed, readable(options), span),
    );
  });
}

export const observedSign = async (...call: Parameters<typeof observedSignature>): Promise<ByteSource> =>
  (await observedSignature(...call)).envelope;

export function observedSignBytes(core: Core, input: StreamInput, options: KeyOptions & BytesOptions) {
  return core.spans.run("sign", { format: "raw" }, (span) => {
    Object.assign(span.facts, { actor: options.actor ?? null, format: "raw" });
    return recorded(core, "sign", span.facts, () => signBytes(core, input, options, span));
  });
}

export function observedVerify<Result extends object>(
  core: Core,
  format: Format<never, ReadOptions, Result>,
  input: Input,
  options: VerifyOptions & WithPayload,
) {
  return core.spans.run(
    "verify",
    { format: telemetryName(format) },
    async ({ measurements, metadata, facts }) => {
      const document = sourceOf(input, options);
      const read = readable(options);
      const payload = read.payload && toSource(read.payload);
      measurements.byteCount = document.size + (payload?.size ?? 0);
      measurements.queueTime = 0;
      const verify = async (given: typeof read) => {
        const result = await verifyDocument(core, format, document, given);
        metadata.subjectId = facts.subject = result.subject;
        metadata.alg = facts.alg = result.signatures[0]?.alg;
        facts.certificateSha256 = result.signatures[0]?.signer?.sha256;
        return result;
      };
      if (!(options.audit ?? core.config.audit?.verifications)) return verify(read);
      requireAudit(core);
      Object.assign(facts, { actor: options.actor ?? null, format: format.name });
      const hashed = payload && (await noteDigest(core, facts, "payloadDigest", payload));
      return recordedOn(core, "verify", document, facts, () =>
        verify(hashed ? { ...read, payload: hashed } : read),
      );
    },
  );
}

import type { Format, ReadOptions } from "../../../domain/formats/common/format.ts";
import { requireAudit } from "../../foundations/audit/recorded.ts";
import type { Input } from "../../foundations/input.ts";
import { isLent, toSource } from "../../foundations/input.ts";
import type { Mathematics } from "../../foundations/settings.ts";
import type { WithPayload } from "../documents.ts";
import { noteDigest, openCall, recordedOn } from "../documents.ts";
import { telemetryName } from "../formats.ts";
import type { Parts } from "../parts.ts";
import type { Verification, VerifyOptions } from "./options.ts";
import { VERIFY } from "./options.ts";
import { runPipeline } from "./pipeline.ts";

type Needs = Parts<
  | Mathematics
  | "config"
  | "allowedAlgs"
  | "isAllowlistImplied"
  | "skewMs"
  | "formatContext"
  | "verifyIssued"
  | "now"
  | "warn"
  | "trust"
  | "policy"
  | "audit"
>;

/** The pipeline, with the telemetry and any audit entry that go with it. */
export function verifyDocument<Result extends object>(
  shared: Needs,
  format: Format<never, ReadOptions, Result>,
  input: Input,
  given: VerifyOptions & WithPayload,
): Promise<Verification & Result> {
  return shared.spans.run(
    "verify",
    { format: telemetryName(format) },
    async ({ measurements, metadata, facts }) => {
      const { parts, document, options } = await openCall(shared, VERIFY, format, input, given);
      const payload = options.payload && toSource(options.payload);
      measurements.byteCount = document.size + (payload?.size ?? 0);
      measurements.queueTime = 0;
      const formatContext = { ...parts.formatContext, outlastsSource: !isLent(input) };
      const verify = async (read: typeof options) => {
        const result = await runPipeline({ ...parts, formatContext }, format, document, read);
        metadata.subjectId = facts.subject = result.subject;
        metadata.alg = facts.alg = result.signatures[0]?.alg;
        facts.certificateSha256 = result.signatures[0]?.signer?.sha256;
        return result;
      };
      if (!(options.audit ?? parts.config.audit?.verifications)) return verify(options);
      requireAudit(parts);
      Object.assign(facts, { actor: options.actor ?? null, format: format.name });
      const hashed = payload && (await noteDigest(parts, facts, "payloadDigest", payload));
      return recordedOn(parts, "verify", document, facts, () =>
        verify(hashed ? { ...options, payload: hashed } : options),
      );
    },
  );
}

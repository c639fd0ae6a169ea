import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { TableOf } from "../../../domain/basics/options/table.ts";
import { oneOf } from "../../../domain/basics/options/table.ts";
import type { Format, ReadOptions } from "../../../domain/formats/common/format.ts";
import type { Baseline, ParsedSignature } from "../../../domain/formats/common/signature.ts";
import type { ProfileOptions } from "../../../domain/rules/jurisdiction/options.ts";
import { PROFILE_OPTIONS } from "../../../domain/rules/jurisdiction/options.ts";
import { unknownSigner } from "../../../domain/rules/policy/policy.ts";
import type { Input } from "../../foundations/input.ts";
import { checkMathematics } from "../../foundations/mathematics.ts";
import type { Mathematics } from "../../foundations/settings.ts";
import type { Call, CallOptions } from "../calls.ts";
import { ACTOR, CALL_OPTIONS } from "../calls.ts";
import type { WithPayload } from "../documents.ts";
import { openCall, recordedOn } from "../documents.ts";
import type { Parts } from "../parts.ts";
import { withCounterSignatures } from "../verify/pipeline.ts";
import { checkTimestampsHold } from "../verify/steps.ts";
import { extenderOf, raiseBaseline } from "./raise-baseline.ts";

type Needs = Parts<"audit" | Mathematics | "formatContext" | "now" | "warn" | "trust" | "jurisdictions">;

/**
 * What `extend` takes. Extending an LTA signature to `lta` renews its archive timestamp.
 *
 * @example
 * const archived = await sw.pdf.extend(signed, { baseline: "lta" });
 */
export interface ExtendOptions extends CallOptions, Pick<ProfileOptions, "jurisdiction" | "level"> {
  readonly baseline: Exclude<Baseline, "b">;
  /** Who asked, for the audit log. */
  readonly actor?: string | undefined;
}

const options: TableOf<ExtendOptions> = {
  baseline: {
    type: oneOf("t", "lt", "lta"),
    required: true,
    flag: "--baseline <baseline>",
    summary: "the baseline to reach",
  },
  jurisdiction: { ...PROFILE_OPTIONS.jurisdiction, summary: "use this profile's TSA and bundle" },
  level: PROFILE_OPTIONS.level,
  actor: ACTOR,
  ...CALL_OPTIONS,
};

export const EXTEND: Call = { name: "extend", options, formatOptions: (format) => format.readOptions };

/** Extending a broken signature would only make it look better than it is. */
async function checkExtendable(
  parts: Needs,
  format: Format,
  document: ByteSource,
  options: ReadOptions,
): Promise<readonly ParsedSignature[]> {
  const { signatures } = await format.parse(document, options, parts.formatContext);
  if (format.about?.timestampsUnsigned && signatures.every(({ kind }) => kind === "timestamp")) {
    parts.formatContext.warn(
      "Nobody has signed this document. A timestamp shows only that it existed at that time.",
    );
  } else if (signatures.length === 0) {
    throw new SealwrightError(
      format.unsignedCode ?? "no_signature",
      "The document has no signature to extend. Sign it first.",
    );
  }
  for (const signature of withCounterSignatures(signatures)) {
    const { certificate } = signature.hint;
    if (!certificate) throw signature.fault ?? unknownSigner(signature.hint);
    await checkMathematics(parts, signature, certificate.publicKey);
    checkTimestampsHold(await parts.trust.tsa.judge.timeline(signature, parts.now(), false));
  }
  return signatures;
}

export async function extendDocument(
  shared: Needs,
  format: Format,
  input: Input,
  given: ExtendOptions & WithPayload,
): Promise<ByteSource> {
  const { parts, document, options: read } = await openCall(shared, EXTEND, format, input, given);
  const { baseline, jurisdiction, level, signal } = read;
  if (!baseline)
    throw new SealwrightError("invalid_argument", "Say which baseline to extend to: t, lt or lta.");
  extenderOf(format);
  const facts = { actor: read.actor ?? null, format: format.name, baseline, jurisdiction };
  return recordedOn(parts, "extend", document, facts, async () => {
    const signatures = await checkExtendable(parts, format, document, read);
    const rules = await parts.jurisdictions.askedFor({ jurisdiction, level });
    const { trust, references } = await rules.extending(format.name, { jurisdiction, level }, signatures);
    return (await raiseBaseline(parts, format, document, () => read, { baseline, trust, references, signal }))
      .envelope;
  });
}

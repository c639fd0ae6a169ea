import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { ExtendContext, Extender, Format, ReadOptions } from "../../../domain/formats/common/format.ts";
import type { Baseline, ParsedSignature } from "../../../domain/formats/common/signature.ts";
import type { TimestampToken } from "../../../domain/pki/timestamp/token.ts";
import { type Certificate, isSelfIssued } from "../../../domain/pki/x509/certificate.ts";
import type { ProfileOptions } from "../../../domain/rules/jurisdiction/options.ts";
import { unknownSigner } from "../../../domain/rules/policy/policy.ts";
import type { Core } from "../../core.ts";
import { type Abortable, untilAborted } from "../../foundations/abort.ts";
import { checkMathematics } from "../../foundations/mathematics.ts";
import { checkedBaseline } from "../sign/options.ts";
import { withCounterSignatures } from "../verify/pipeline.ts";
import { checkTimestampsHold } from "../verify/steps.ts";
import { EvidenceCollector } from "./evidence.ts";

/**
 * What `extend` takes. Extending an LTA signature to `lta` renews its archive timestamp.
 *
 * @example
 * const archived = await sw.pdf.extend(signed, { baseline: "lta" });
 */
export interface ExtendOptions extends Abortable, Pick<ProfileOptions, "jurisdiction" | "level"> {
  readonly baseline: Exclude<Baseline, "b">;
}

export interface Ascent extends Abortable {
  readonly baseline: Baseline;
  /** While signing: the new signature, and the chain that came with its key. */
  readonly fresh?: { readonly value: Uint8Array; readonly chain: readonly Certificate[] } | undefined;
  /** ICP-Brasil's AD-RV: references to the chain and its statuses, under a second timestamp. */
  readonly references?: boolean | undefined;
  /** Receives each token that is made, the signature's own first. */
  readonly tokens?: TimestampToken[] | undefined;
}

export function extenderOf(format: Pick<Format, "name" | "extender">): Extender<ReadOptions> {
  if (format.extender) return format.extender;
  throw new SealwrightError(
    "invalid_argument",
    `A ${format.name} signature has no baseline above b. Use cades for timestamps.`,
  );
}

/** The steps above B, the same for a signature just made and for anyone's. */
export async function ascend(
  core: Core,
  format: Format,
  document: ByteSource,
  read: ReadOptions,
  ascent: Ascent,
) {
  const { baseline, fresh, signal } = ascent;
  if (baseline === "b") return document;
  const extender = extenderOf(format);
  const collector = new EvidenceCollector(core, fresh?.chain.filter(isSelfIssued) ?? []);
  const context: ExtendContext = {
    ...core.formatContext,
    fresh: fresh?.value,
    hash: core.tsa.hash,
    async timestamp(digest) {
      const token = await core.tsa.timestamp(digest, signal);
      ascent.tokens?.push(token);
      return token;
    },
    missingEvidence: (signatures) => untilAborted(collector.missing(signatures), signal),
    evidenceFor: (signature) => untilAborted(collector.forSigner(signature), signal),
  };
  let result = await extender.addTimestamps(document, read, context);
  if (ascent.references && extender.addReferences)
    result = await extender.addReferences(result, read, context);
  if (baseline !== "t") result = await extender.addEvidence(result, read, context);
  return baseline === "lta" ? extender.addArchiveTimestamp(result, read, context) : result;
}

/** Extending a broken signature would only make it look better than it is. */
async function checkExtendable(
  core: Core,
  format: Format,
  document: ByteSource,
  options: ReadOptions,
): Promise<readonly ParsedSignature[]> {
  const { signatures } = await format.parse(document, options, core.formatContext);
  if (signatures.length === 0) {
    throw new SealwrightError(
      format.unsignedCode ?? "no_signature",
      "The document has no signature to extend. Sign it first.",
    );
  }
  for (const signature of withCounterSignatures(signatures)) {
    const { certificate } = signature.hint;
    if (!certificate) throw signature.fault ?? unknownSigner(signature.hint);
    await checkMathematics(core, signature, certificate.publicKey);
    checkTimestampsHold(await core.tsa.judge.timeline(signature, core.now(), false));
  }
  return signatures;
}

export async function extendDocument(
  core: Core,
  format: Format,
  document: ByteSource,
  options: ExtendOptions & ReadOptions,
) {
  const baseline = checkedBaseline(options.baseline);
  if (baseline === "b")
    throw new SealwrightError("invalid_argument", "Say which baseline to extend to: t, lt or lta.");
  extenderOf(format);
  const signatures = await checkExtendable(core, format, document, options);
  const { jurisdiction, level, signal } = options;
  if ((jurisdiction ?? level) === undefined)
    return ascend(core, format, document, options, { baseline, signal });
  const { planExtension } = await import("../jurisdictions/plan.ts");
  const plan = await planExtension(core, format.name, { jurisdiction, level }, signatures);
  return ascend(plan.core, format, document, options, { baseline, signal, references: plan.references });
}

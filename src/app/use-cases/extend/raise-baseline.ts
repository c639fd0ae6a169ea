import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { ExtendContext, Extender, Format, ReadOptions } from "../../../domain/formats/common/format.ts";
import type { Baseline } from "../../../domain/formats/common/signature.ts";
import type { TimestampToken } from "../../../domain/pki/timestamp/token.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import { isSelfIssued } from "../../../domain/pki/x509/certificate.ts";
import type { Abortable } from "../../foundations/abort.ts";
import { untilAborted } from "../../foundations/abort.ts";
import type { Trust } from "../../foundations/trust/trust.ts";
import type { Parts } from "../parts.ts";
import { EvidenceCollector } from "./evidence.ts";

export interface Target extends Abortable {
  readonly baseline: Baseline;
  readonly trust: Trust;
  /** While signing: the new signature, and the chain that came with its key. */
  readonly fresh?: { readonly value: Uint8Array; readonly chain: readonly Certificate[] } | undefined;
  /** ICP-Brasil's AD-RV: references to the chain and its statuses, under a second timestamp. */
  readonly references?: boolean | undefined;
}

export interface Raised {
  readonly envelope: ByteSource;
  /** The first token that was made. */
  readonly timestamp: TimestampToken | undefined;
}

export function extenderOf(format: Pick<Format, "name" | "extender">): Extender<ReadOptions> {
  if (format.extender) return format.extender;
  throw new SealwrightError(
    "invalid_argument",
    `A ${format.name} signature has no baseline above b. Use jades or cades for timestamps.`,
  );
}

/** The steps above B, the same for a signature just made and for anyone's. */
export async function raiseBaseline(
  parts: Parts<"limits" | "formatContext" | "now">,
  format: Format,
  document: ByteSource,
  readOptions: () => ReadOptions,
  target: Target,
): Promise<Raised> {
  const { baseline, trust, fresh, signal } = target;
  if (baseline === "b") return { envelope: document, timestamp: undefined };
  const read = readOptions();
  let timestamp: TimestampToken | undefined;
  const extender = extenderOf(format);
  const collector = new EvidenceCollector(parts, trust, fresh?.chain.filter(isSelfIssued) ?? []);
  const context: ExtendContext = {
    ...parts.formatContext,
    fresh: fresh?.value,
    hash: trust.tsa.hash,
    async timestamp(digest) {
      const token = await trust.tsa.timestamp(digest, signal);
      timestamp ??= token;
      return token;
    },
    missingEvidence: (signatures) => untilAborted(collector.missing(signatures), signal),
    evidenceFor: (signature) => untilAborted(collector.forSigner(signature), signal),
  };
  let result = await extender.addTimestamps(document, read, context);
  if (target.references && extender.addReferences)
    result = await extender.addReferences(result, read, context);
  if (baseline !== "t") result = await extender.addEvidence(result, read, context);
  if (baseline === "lta") result = await extender.addArchiveTimestamp(result, read, context);
  return { envelope: result, timestamp };
}

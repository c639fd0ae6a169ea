// Timestamps in files of their own, as evidence for the signatures and timestamps under them (EN 319 162-1 §A.7).

import { EMPTY, equalBytes } from "../../basics/bytes/bytes.ts";
import { hasCode } from "../../basics/errors/error.ts";
import { digestOf, type Hashing, isWeakHash } from "../../basics/hashes.ts";
import { mergeEvidence } from "../../pki/revocation/held.ts";
import type { TimestampToken } from "../../pki/timestamp/token.ts";
import type { Evidence } from "../../pki/x509/evidence.ts";
import type { EmbeddedTimestamp, ParsedSignature } from "../common/signature.ts";
import type { Seal } from "./seals.ts";

/** A list made with a weak hash could stand for another signature. */
const isOver = (later: Seal, seal: Seal): boolean =>
  later !== seal && later.covers.has(seal.file) && !later.parsed.contentHashes?.some(isWeakHash);

const evidenceIn = (seals: readonly Seal[]): Evidence =>
  mergeEvidence(seals.flatMap(({ parsed }) => parsed.evidence ?? []));

/** What is added to a token's file is not under that token, so it is offered beside it. */
function withoutStatuses(token: TimestampToken): TimestampToken {
  const signers = token.signedData.signers.map((signer) => ({ ...signer, unsignedAttributes: [] }));
  return { ...token, signedData: { ...token.signedData, crls: [], signers } };
}

/** `over` are all the timestamps that are over `seal`. */
function stampOver(seal: Seal, later: Seal, over: readonly Seal[], hashing: Hashing): EmbeddedTimestamp[] {
  const { token } = later.parsed;
  const { payload = EMPTY } = later.options;
  if (!token) return [];
  const isArchive = [...seal.covers.keys()].every((entry) => later.covers.has(entry));
  const stamp: EmbeddedTimestamp = {
    kind: isArchive ? "archive" : "signature",
    token: withoutStatuses(token),
    // The token is over a manifest, and so proves nothing of a file whose digest there is wrong.
    async imprint(hash) {
      try {
        await later.checkListed?.();
      } catch (error) {
        if (hasCode(error, "digest_mismatch", "reference_not_found")) return EMPTY;
        throw error;
      }
      return digestOf(hashing, hash, payload);
    },
    protects(earlier) {
      const holder = over.find(({ parsed }) => parsed.token && equalBytes(parsed.token.der, earlier.der));
      return later.covers.has((holder ?? seal).file);
    },
    sealed: () => evidenceIn([seal, ...over.filter(({ file }) => later.covers.has(file))]),
  };
  return [stamp];
}

export function withLaterTimestamps(seals: readonly Seal[], hashing: Hashing): Seal[] {
  return seals.map((seal) => {
    const over = seals.filter((other) => other.parsed.token && isOver(other, seal));
    const later = over
      .flatMap((other) => stampOver(seal, other, over, hashing))
      .sort((a, b) => a.token.time.getTime() - b.token.time.getTime());
    if (later.length === 0) return seal;
    const parsed: ParsedSignature = {
      ...seal.parsed,
      evidence: evidenceIn([seal, ...over]),
      timestamps: [...(seal.parsed.timestamps ?? []), ...later],
    };
    return { ...seal, parsed };
  });
}

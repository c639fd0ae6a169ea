// Timestamps in files of their own, as evidence for the signatures and timestamps under them (EN 319 162-1 §A.7).

import { EMPTY, equalBytes } from "../../basics/bytes/bytes.ts";
import { hasCode } from "../../basics/errors/error.ts";
import { digestOf, type Hashing, isWeakHash } from "../../basics/hashes.ts";
import type { EmbeddedTimestamp, ParsedSignature } from "../common/signature.ts";
import type { Seal } from "./seals.ts";

function stampOver(seal: Seal, later: Seal, all: readonly Seal[], hashing: Hashing): EmbeddedTimestamp[] {
  const { token } = later.parsed;
  const { payload = EMPTY } = later.options;
  if (!token || later === seal || !later.covers.has(seal.file)) return [];
  // A list made with a weak hash could stand for another signature.
  if (later.parsed.contentHashes?.some(isWeakHash)) return [];
  const isArchive = [...seal.covers.keys()].every((entry) => later.covers.has(entry));
  const stamp: EmbeddedTimestamp = {
    kind: isArchive ? "archive" : "signature",
    token,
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
      const holder = all.find(({ parsed }) => parsed.token && equalBytes(parsed.token.der, earlier.der));
      return later.covers.has((holder ?? seal).file);
    },
  };
  return [stamp];
}

export function withLaterTimestamps(seals: readonly Seal[], hashing: Hashing): Seal[] {
  return seals.map((seal) => {
    const later = seals
      .flatMap((other) => stampOver(seal, other, seals, hashing))
      .sort((a, b) => a.token.time.getTime() - b.token.time.getTime());
    if (later.length === 0) return seal;
    const parsed: ParsedSignature = {
      ...seal.parsed,
      timestamps: [...(seal.parsed.timestamps ?? []), ...later],
    };
    return { ...seal, parsed };
  });
}

import type { ByteSource } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { digestOf, type Hashing, type HashName } from "../../basics/hashes.ts";

/** What the signers of one CMS signed. It is hashed once per hash function, however many ask. */
export interface SignedContent {
  source(): ByteSource | Uint8Array;
  digest(hash: HashName): Promise<Uint8Array>;
}

export function signedContent(content: ByteSource | Uint8Array | undefined, hashing: Hashing): SignedContent {
  const digests = new Map<HashName, Promise<Uint8Array>>();
  const source = () => {
    if (content) return content;
    throw new SealwrightError(
      "payload_required",
      "The signature is detached, and its content was not given. Pass it as `payload`.",
    );
  };
  return {
    source,
    async digest(hash) {
      const digest = digests.get(hash) ?? digestOf(hashing, hash, source());
      digests.set(hash, digest);
      return digest;
    },
  };
}

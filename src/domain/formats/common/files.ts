import type { ByteSource } from "../../basics/bytes/source.ts";

/**
 * A data file in a container. Its bytes are read when they are first asked for, and are left out of JSON.
 *
 * @example
 * for (const { name, content } of files) await store(name, content);
 */
export interface ContainedFile {
  /** Its path in the container, with "/" between folders. It never leads out of a folder. */
  readonly name: string;
  readonly size: number;
  /** As a signer gave it, or null where none did. */
  readonly mimeType: string | null;
  readonly content: Uint8Array;
  /** The same bytes, for a file too large to hold. */
  readonly contentSource: ByteSource;
}

/** What a format finds of a file. */
export interface FoundFile extends Pick<ContainedFile, "name" | "mimeType"> {
  readonly size: number;
  /** Whether the document has signers, and each has an intact signature over all of this file. */
  readonly signed: boolean;
  /** What is signed of it. */
  source(): ByteSource;
}

export function withContent<Facts extends object>(
  facts: Facts,
  source: () => ByteSource,
): Facts & Pick<ContainedFile, "content" | "contentSource"> {
  let content: Uint8Array | undefined;
  return Object.defineProperties(facts as Facts & ContainedFile, {
    contentSource: { get: source },
    content: { get: () => (content ??= source().read(0, Infinity)) },
  });
}

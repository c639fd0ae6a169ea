import { createHash, randomBytes } from "node:crypto";
import { memorySource } from "../../src/domain/basics/bytes/source.ts";
import { DEFAULT_LIMITS } from "../../src/domain/basics/limits.ts";
import { SIZES } from "../../src/domain/encodings/xml/sizes.ts";
import { xades } from "../../src/domain/formats/xades/format.ts";

export const bytes = (text, encoding = "utf8") => new Uint8Array(Buffer.from(text, encoding));
export const text = (data, encoding = "utf8") => Buffer.from(data).toString(encoding);

export const context = {
  hashing: {
    hasher: (hash) => createHash(hash),
    digest: (hash, data) => createHash(hash).update(data).digest(),
  },
  limits: DEFAULT_LIMITS,
  random: randomBytes,
  warn() {},
};

/** The format's own reading of a document, before any key, trust or time is judged. */
export const parseSigned = (data, options = {}) => xades.parse(memorySource(data), options, context);

/** Runs work with XML cut so finely, and so little of it held, that the smallest document is read as a huge one. */
export async function inPieces(work, { blockBytes = 64, pageRows = 4, passes = 10_000 } = {}) {
  const usual = { ...SIZES };
  Object.assign(SIZES, { blockBytes, pageRows, heldBytes: 0, heldPages: 1, recent: 2, passes });
  try {
    return await work();
  } finally {
    Object.assign(SIZES, usual);
  }
}

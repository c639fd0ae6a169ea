import { readAll } from "../../basics/bytes/source.ts";
import { reading } from "../../basics/errors/error.ts";
import type { HashName } from "../../basics/hashes.ts";
import type { Limits } from "../../basics/limits.ts";
import { malformed } from "../../encodings/der/header.ts";
import { parseDer } from "../../encodings/der/node.ts";
import { Tag } from "../../encodings/der/tags.ts";
import { readBigInt, readOid, readTime } from "../../encodings/der/values.ts";
import { requireHash } from "../algorithms/identifier.ts";
import { ContentType } from "../cms/oids.ts";
import { parseSignedData, type SignedData } from "../cms/signed-data.ts";

/** An RFC 3161 TimeStampToken as it was read. Nothing in it is checked yet. */
export interface TimestampToken {
  /** The whole ContentInfo, without any padding. */
  readonly der: Uint8Array;
  readonly signedData: SignedData;
  readonly policy: string;
  readonly hash: HashName;
  readonly imprint: Uint8Array;
  readonly time: Date;
  readonly nonce: bigint | undefined;
}

/** RFC 3161 §2.4.2. */
export function parseTimestampToken(bytes: Uint8Array, limits: Limits): TimestampToken {
  const signedData = parseSignedData(bytes, limits);
  return reading("cms_codec", "A timestamp token", () => {
    if (signedData.contentType !== ContentType.tstInfo || !signedData.content)
      throw malformed("it has no TSTInfo");
    if (signedData.signers.length !== 1) throw malformed("it must have one signer");
    const fields = parseDer(readAll(signedData.content), limits).fields();
    fields.next(Tag.integer);
    const policy = readOid(fields.next());
    const imprint = fields.next(Tag.sequence).fields();
    fields.next(Tag.integer);
    const time = readTime(fields.next());
    fields.optional(Tag.sequence);
    fields.optional(Tag.boolean);
    const nonce = fields.optional(Tag.integer);
    return {
      der: bytes.subarray(0, signedData.length),
      signedData,
      policy,
      hash: requireHash(imprint.next()),
      imprint: imprint.next().octets(),
      time,
      nonce: nonce && readBigInt(nonce),
    };
  });
}

import { equalBytes } from "../../basics/bytes/bytes.ts";
import { printable } from "../../basics/bytes/text.ts";
import { hasCode, SealwrightError } from "../../basics/errors/error.ts";
import type { HashName } from "../../basics/hashes.ts";
import type { Limits } from "../../basics/limits.ts";
import { parseDer } from "../../encodings/der/node.ts";
import { Tag } from "../../encodings/der/tags.ts";
import { readCount, readText } from "../../encodings/der/values.ts";
import { integer, octetString, oid, sequence, TRUE } from "../../encodings/der/write.ts";
import { hashIdentifier } from "../algorithms/identifier.ts";
import type { Certificate } from "../x509/certificate.ts";
import { extendedKeyUsages, Purpose } from "../x509/extensions.ts";
import { parseTimestampToken, type TimestampToken } from "./token.ts";

export interface TimestampQuery {
  readonly hash: HashName;
  readonly digest: Uint8Array;
  readonly nonce: bigint;
  readonly policy: string | undefined;
}

/** RFC 3161 §2.4.1, asking for the TSA's certificate. */
export function encodeQuery({ hash, digest, nonce, policy }: TimestampQuery): Uint8Array {
  const imprint = sequence(hashIdentifier(hash), octetString(digest));
  return sequence(integer(1), imprint, policy ? oid(policy) : undefined, integer(nonce), TRUE);
}

function noToken(reason: string, problem: string, details: Record<string, unknown> = {}): SealwrightError {
  const message = `The TSA ${problem}. Check tsa.url, tsa.policy and its credentials.`;
  return new SealwrightError("bt_failed", message, { reason, ...details });
}

/** The token in a TimeStampResp (RFC 3161 §2.4.2). */
export function readReply(bytes: Uint8Array, limits: Limits): TimestampToken {
  try {
    const fields = parseDer(bytes, limits).expect(Tag.sequence).fields();
    const info = fields.next(Tag.sequence).fields();
    const status = readCount(info.next());
    if (status > 1) {
      const text = info.optional(Tag.sequence)?.children().map(readText).join(" ").slice(0, 200);
      throw noToken("tsa_status", `declined with status ${status}${text ? ` ("${printable(text)}")` : ""}`, {
        status,
      });
    }
    const token = fields.optional();
    if (!token) throw noToken("missing_time_stamp_token", "granted the request but sent no token");
    return parseTimestampToken(token.raw, limits);
  } catch (error) {
    if (!(error instanceof SealwrightError) || hasCode(error, "bt_failed")) throw error;
    throw noToken("malformed_tsa_response", "answered with something that is not an RFC 3161 response");
  }
}

/** What is wrong with a token as the answer to this query, if anything. */
export function queryMismatch(token: TimestampToken, query: TimestampQuery): string | undefined {
  if (token.hash !== query.hash || !equalBytes(token.imprint, query.digest)) return "imprint";
  if (token.nonce !== query.nonce) return "nonce";
  return query.policy && token.policy !== query.policy ? "policy" : undefined;
}

/** RFC 3161 §2.3: timeStamping must be the certificate's only purpose. */
export function mayTimestamp(certificate: Certificate): boolean {
  const purposes = extendedKeyUsages(certificate);
  return purposes?.length === 1 && purposes[0] === Purpose.timeStamping;
}

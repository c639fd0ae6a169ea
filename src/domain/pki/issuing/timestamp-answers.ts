import { readAll } from "../../basics/bytes/source.ts";
import { hasCode } from "../../basics/errors/error.ts";
import { HASHES, type Hashing } from "../../basics/hashes.ts";
import { parseDer } from "../../encodings/der/node.ts";
import { Tag } from "../../encodings/der/tags.ts";
import { flags, generalizedTime, integer, oid, sequence } from "../../encodings/der/write.ts";
import { readHashIdentifier } from "../algorithms/identifier.ts";
import { buildSignedData } from "../cms/build.ts";
import { ContentType } from "../cms/oids.ts";
import { signedAttributes } from "../cms/signed-attributes.ts";
import type { Certificate } from "../x509/certificate.ts";
import type { IssuingKey } from "./issuer.ts";

/** Under the arc that ITU-T X.660 sets aside for examples. */
const DEVELOPMENT_POLICY = "2.999.1";
const FailureInfo = { badAlg: 1 << 0, badDataFormat: 1 << 5 } as const;

const rejection = (failure: number) => sequence(sequence(integer(2), flags(failure)));

function readQuery(request: Uint8Array) {
  try {
    const fields = parseDer(request).fields();
    fields.next(Tag.integer);
    const imprint = fields.next(Tag.sequence);
    const parts = imprint.fields();
    const hash = readHashIdentifier(parts.next());
    const fits = hash !== undefined && parts.next().octets().length === HASHES[hash].length;
    return {
      imprint: imprint.raw,
      fits,
      policy: fields.optional(Tag.oid)?.raw,
      nonce: fields.optional(Tag.integer)?.raw,
    };
  } catch (error) {
    if (hasCode(error, "malformed_der", "limit_exceeded")) return undefined;
    throw error;
  }
}

export interface Stamper {
  readonly chain: readonly [Certificate, ...Certificate[]];
  readonly key: IssuingKey;
  readonly serial: Uint8Array;
  readonly now: Date;
}

/** RFC 3161 §2.4.2. */
export async function answerTimestamp(
  request: Uint8Array,
  { chain, key, serial, now }: Stamper,
  hashing: Hashing,
) {
  const query = readQuery(request);
  if (!query?.fits) return rejection(query ? FailureInfo.badAlg : FailureInfo.badDataFormat);
  const policy = query.policy ?? oid(DEVELOPMENT_POLICY);
  const info = sequence(
    integer(1),
    policy,
    query.imprint,
    integer(serial),
    generalizedTime(now),
    query.nonce,
  );
  const digest = hashing.digest(key.scheme.hash, info);
  const attributes = signedAttributes({ certificate: chain[0], digest, contentType: ContentType.tstInfo });
  const signer = {
    chain,
    scheme: key.scheme,
    signedAttributes: attributes,
    signature: await key.sign(attributes),
  };
  return sequence(sequence(integer(0)), readAll(buildSignedData(signer, info, ContentType.tstInfo)));
}

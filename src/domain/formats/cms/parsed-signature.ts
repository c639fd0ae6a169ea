import { equalBytes } from "../../basics/bytes/bytes.ts";
import { asSource, type ByteSource } from "../../basics/bytes/source.ts";
import type { FormatContext } from "../../basics/context.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { absorb } from "../../basics/hashes.ts";
import { enforceLimit } from "../../basics/limits.ts";
import { Tag } from "../../encodings/der/tags.ts";
import { retag } from "../../encodings/der/write.ts";
import { algorithmOid, readSignatureIdentifier, requireHash } from "../../pki/algorithms/identifier.ts";
import { algorithmName } from "../../pki/algorithms/registry.ts";
import { embeddedEvidence } from "../../pki/cms/evidence.ts";
import { AttributeOid } from "../../pki/cms/oids.ts";
import { readingCms, type SignedData } from "../../pki/cms/signed-data.ts";
import { attributeValues, readSignerInfo, type SignerInfo } from "../../pki/cms/signer-info.ts";
import type { TimestampToken } from "../../pki/timestamp/token.ts";
import {
  type EmbeddedTimestamp,
  type ParsedSignature,
  UNCHECKED_EVIDENCE_RECORD,
} from "../common/signature.ts";
import { claimedPolicy, claimedStatements, claimedTime } from "./claims.ts";
import { shakeHasher, usesShake } from "./shake.ts";
import { type SignedContent, signedContent } from "./signed-content.ts";
import {
  checkAlgorithmProtection,
  checkBareContent,
  checkContentType,
  checkSigningCertificate,
  digestHash,
  findSignerCertificate,
  signedDigest,
} from "./signer-checks.ts";
import { signerTimestamps } from "./timestamps.ts";

const EVIDENCE_RECORDS: readonly string[] = [
  AttributeOid.internalEvidenceRecord,
  AttributeOid.externalEvidenceRecord,
];

interface Scope {
  readonly data: SignedData;
  readonly content: SignedContent;
  /** Undefined for a counter-signature. */
  readonly contentType: string | undefined;
  readonly covers: string;
  readonly context: FormatContext;
  /** Signatures and timestamps met so far, across all levels. */
  readonly tally: { count: number };
}

async function checkContent(signer: SignerInfo, { content, contentType }: Scope): Promise<void> {
  const expected = readingCms(() => {
    checkContentType(signer, contentType);
    checkAlgorithmProtection(signer);
    return signer.signedAttributesRaw && signedDigest(signer);
  });
  if (!expected) return checkBareContent(asSource(content.source()));
  const digest = usesShake(signer)
    ? absorb(shakeHasher(), [content.source()]).then((hasher) => hasher.digest())
    : content.digest(requireHash(signer.digestAlgorithm));
  if (equalBytes(expected, await digest)) return;
  throw new SealwrightError(
    "message_digest_mismatch",
    "The content is not what was signed: it was changed, or it is another file. Ask the signer for the original.",
  );
}

/** A damaged timestamp leaves the signature intact, so it is refused by `verify` and not by the parser. */
function readTimestamps(
  signer: SignerInfo,
  scope: Scope,
): { timestamps: EmbeddedTimestamp[]; fault?: Error } {
  try {
    return { timestamps: signerTimestamps(scope.data, signer, scope.content, scope.context) };
  } catch (error) {
    if (!(error instanceof SealwrightError) || error.code === "limit_exceeded") throw error;
    return { timestamps: [], fault: error };
  }
}

function counterSignatures(signer: SignerInfo, scope: Scope): ParsedSignature[] {
  return attributeValues(signer.unsignedAttributes, AttributeOid.counterSignature).map((node) =>
    toParsed(readSignerInfo(node), {
      ...scope,
      content: signedContent(signer.signature, scope.context.hashing),
      contentType: undefined,
      covers: "the signature above it",
    }),
  );
}

function toParsed(signer: SignerInfo, scope: Scope): ParsedSignature {
  const { hashing, limits } = scope.context;
  const hash = digestHash(signer);
  const { scheme, oid, encodingContext } = readSignatureIdentifier(signer.signatureAlgorithm, hash);
  const evidence = embeddedEvidence(scope.data, signer);
  const { certificates } = evidence;
  const identifies: SignerInfo["identifies"] = (certificate) =>
    readingCms(() => signer.identifies(certificate));
  const { timestamps, fault } = readTimestamps(signer, scope);
  enforceLimit(limits, "signatures", ++scope.tally.count, "The number of signatures");
  enforceLimit(limits, "signatures", timestamps.length, "The number of timestamps");
  const attributes = signer.signedAttributesRaw;
  const known = hash || usesShake(signer) ? scheme : undefined;
  const hasRecord = signer.unsignedAttributes.some((attribute) => EVIDENCE_RECORDS.includes(attribute.oid));
  return {
    kind: "signature",
    alg: known ? algorithmName(known) : `${oid} with ${algorithmOid(signer.digestAlgorithm)}`,
    scheme: known,
    contentHashes: hash && [hash],
    encodingContext,
    value: signer.signature,
    hint: { certificate: findSignerCertificate(signer, certificates, hashing), certificates, identifies },
    // RFC 5652 §5.4: the attributes are signed under a SET tag, not their [0].
    signedInput: () => (attributes ? retag(attributes, Tag.set) : scope.content.source()),
    checkContent: () => checkContent(signer, scope),
    checkSigner: (certificate) => readingCms(() => checkSigningCertificate(signer, certificate, hashing)),
    checkCoverage: () => (fault ? Promise.reject(fault) : Promise.resolve()),
    signingTime: claimedTime(signer),
    policy: claimedPolicy(signer),
    timestamps,
    evidence,
    counterSignatures: counterSignatures(signer, scope),
    describe: async () => ({
      covers: scope.covers,
      ...(hasRecord && UNCHECKED_EVIDENCE_RECORD),
      ...readingCms(() => claimedStatements(signer)),
    }),
  };
}

/**
 * Each signer in the common form, as plain objects that a container format can spread and add to.
 * `payload` is the content of a detached signature; attached content takes precedence.
 */
export function cmsSignatures(
  data: SignedData,
  payload: ByteSource | Uint8Array | undefined,
  context: FormatContext,
): ParsedSignature[] {
  const scope: Scope = {
    data,
    content: signedContent(data.content ?? payload, context.hashing),
    contentType: data.contentType,
    covers: data.content ? `the ${data.content.size} bytes inside it` : "the whole payload",
    context,
    tally: { count: 0 },
  };
  return readingCms(() => data.signers.map((signer) => toParsed(signer, scope)));
}

/** The TSA's signature on a token. Given `payload`, its content check covers the imprint too. */
export function timestampSignature(
  token: TimestampToken,
  payload: ByteSource | Uint8Array | undefined,
  context: FormatContext,
): ParsedSignature {
  const signature = cmsSignatures(token.signedData, undefined, context)[0] as ParsedSignature;
  return {
    ...signature,
    kind: "timestamp",
    token,
    signingTime: token.time,
    contentHashes: [...(signature.contentHashes ?? []), token.hash],
    async checkContent() {
      await signature.checkContent?.();
      if (
        !payload ||
        equalBytes(await signedContent(payload, context.hashing).digest(token.hash), token.imprint)
      )
        return;
      throw new SealwrightError(
        "message_digest_mismatch",
        "The content is not what was timestamped: it was changed, or it is another file. Ask for the original.",
      );
    },
  };
}

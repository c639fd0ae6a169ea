import { utf8 } from "../../basics/bytes/bytes.ts";
import { asSource, type ByteSource, joinSources } from "../../basics/bytes/source.ts";
import type { FormatContext } from "../../basics/context.ts";
import { hasCode, SealwrightError } from "../../basics/errors/error.ts";
import { enforceLimit } from "../../basics/limits.ts";
import { mergeEvidence } from "../../pki/revocation/held.ts";
import type { Evidence } from "../../pki/x509/evidence.ts";
import type { ParsedSignature } from "../common/signature.ts";
import { checkCurve, type JoseHeader, malformedJws, readHeader, requireHint } from "../jws/header.ts";
import { embeddedPayload } from "../jws/payload.ts";
import {
  readJsonForm,
  readJwsText,
  readSerialization,
  type SerializedJws,
  type SerializedSignature,
  signatureValue,
} from "../jws/serialization.ts";
import { certificateReference, claimedPolicy, claimedStatements, claimedTime, listOf } from "./claims.ts";
import { contentOf, type Embedded } from "./content.ts";
import { ETSI_PARAMETERS } from "./description.ts";
import { evidenceIn, type Item, readItems } from "./etsi-u.ts";
import type { JadesReadOptions } from "./options.ts";
import { type Stamped, timestampsOf } from "./timestamps.ts";

export interface JadesSignature extends Stamped {
  readonly header: Readonly<Record<string, unknown>>;
  readonly parsed: ParsedSignature;
  /** Why `etsiU` could not be read. The signature itself may still hold. */
  readonly unreadable: SealwrightError | undefined;
}

export interface JadesDocument {
  readonly serialized: SerializedJws;
  readonly embedded: Embedded | undefined;
  readonly signatures: readonly JadesSignature[];
}

const UNDERSTOOD = [...ETSI_PARAMETERS, "iat", "etsiU"];

/** The counts are for the whole document, with its counter-signatures. */
interface Reading extends FormatContext {
  readonly counts: { signatures: number; timestamps: number };
}

function unsignedItems(entry: SerializedSignature, { limits }: Reading) {
  try {
    return { items: readItems(entry.unprotected?.etsiU, limits), unreadable: undefined };
  } catch (error) {
    if (hasCode(error, "malformed_jws")) return { items: [], unreadable: error };
    throw error;
  }
}

/** TS 119 182-1 §5.3.2: a JWS over the signature's value, which it may hold or leave out. */
async function counterSignaturesIn(items: readonly Item[], payload: Uint8Array, reading: Reading) {
  const found: ParsedSignature[] = [];
  for (const { value } of items.filter(({ name }) => name === "cSig")) {
    const { limits } = reading;
    const serialized = typeof value === "string" ? readJwsText(value, limits) : readJsonForm(value, limits);
    for (const { header, parsed } of (await readAll(serialized, { payload }, reading)).signatures) {
      if ("sigD" in header) throw malformedJws("has a counter-signature with a sigD");
      const describe = async () => ({
        ...(await parsed.describe?.()),
        covers: "the signature that it belongs to",
      });
      found.push({ ...parsed, describe });
    }
  }
  return found;
}

async function readSignature(
  entry: SerializedSignature,
  jose: JoseHeader,
  embedded: Embedded | undefined,
  options: JadesReadOptions,
  reading: Reading,
): Promise<JadesSignature> {
  const { hashing, limits, counts } = reading;
  enforceLimit(limits, "signatures", ++counts.signatures, "The number of signatures");
  const { alg, b64, parameters: header } = jose;
  // §5.1.9. A reader of plain JWS would otherwise take it for a signature over something else.
  if ("sigD" in header && !listOf(header.crit).includes("sigD"))
    throw malformedJws("has a sigD that crit does not list");
  const value = signatureValue(entry);
  const content = await contentOf({ b64, sigD: header.sigD }, embedded, options, hashing);
  const { items, unreadable } = unsignedItems(entry, reading);
  const evidenceOf = (some: readonly Item[]): Evidence => {
    const held = evidenceIn(some);
    return { ...held, certificates: [...jose.hint.certificates, ...held.certificates] };
  };
  const evidence = evidenceOf(items);
  const identifies = certificateReference(header, hashing);
  const certificate = jose.hint.certificate ?? (identifies && evidence.certificates.find(identifies));
  const hint = {
    ...jose.hint,
    certificate,
    identifies,
    ...(!jose.hint.certificate && { certificates: evidence.certificates }),
  };
  requireHint({ alg, hint });
  function countTimestamps(tokens: number): void {
    counts.timestamps += tokens;
    enforceLimit(
      limits,
      "signatures",
      counts.timestamps,
      "The number of archive, content and reference timestamps",
    );
  }
  const parsed: ParsedSignature = {
    kind: "signature",
    alg,
    encodingContext: "jose",
    value,
    hint,
    signedInput: () => joinSources([jose.prefix, content.signed()]),
    checkContent: content.check,
    checkSigner(signer) {
      checkCurve(signer.publicKey, alg);
      if (!identifies || identifies(signer)) return;
      const message =
        "The signature's header names another certificate than its signer's. Have the sender correct it.";
      throw new SealwrightError("hint_mismatch", message);
    },
    async checkCoverage() {
      if (unreadable) throw unreadable;
      content.checkCoverage();
    },
    signingTime: claimedTime(header),
    policy: claimedPolicy(header),
    timestamps: timestampsOf({ entry, content, items }, header.adoTst, evidenceOf, reading, countTimestamps),
    evidence,
    counterSignatures: await counterSignaturesIn(items, value, reading),
    describe: async () => ({ ...claimedStatements(header), ...content.facts }),
  };
  return { entry, header, content, items, unreadable, parsed };
}

async function readAll(
  serialized: SerializedJws,
  options: JadesReadOptions,
  reading: Reading,
): Promise<JadesDocument> {
  const headers = serialized.signatures.map(({ protectedHeader, unprotected = {} }) =>
    readHeader(protectedHeader, unprotected, reading.limits, UNDERSTOOD),
  );
  const bytes = headers.length > 0 ? embeddedPayload(serialized.payload, headers) : undefined;
  const embedded = bytes && { bytes, encoded: asSource(headers[0]?.b64 ? utf8(serialized.payload) : bytes) };
  const signatures: JadesSignature[] = [];
  for (const [index, entry] of serialized.signatures.entries())
    signatures.push(await readSignature(entry, headers[index] as JoseHeader, embedded, options, reading));
  return { serialized, embedded, signatures };
}

/** A signature's evidence also serves its counter-signatures, since `extend` keeps theirs with it. */
function withOuterEvidence(signature: ParsedSignature, outer?: Evidence): ParsedSignature {
  const evidence =
    outer && signature.evidence ? mergeEvidence([signature.evidence, outer]) : signature.evidence;
  const counterSignatures = signature.counterSignatures?.map((counter) =>
    withOuterEvidence(counter, evidence),
  );
  return { ...signature, evidence, counterSignatures };
}

export async function readJades(
  document: ByteSource,
  options: JadesReadOptions,
  context: FormatContext,
): Promise<JadesDocument> {
  const reading = { ...context, counts: { signatures: 0, timestamps: 0 } };
  const read = await readAll(readSerialization(document, context.limits), options, reading);
  return {
    ...read,
    signatures: read.signatures.map((one) => ({ ...one, parsed: withOuterEvidence(one.parsed) })),
  };
}

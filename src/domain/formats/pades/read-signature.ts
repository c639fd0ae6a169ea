import { EMPTY, equalBytes } from "../../basics/bytes/bytes.ts";
import type { FormatContext } from "../../basics/context.ts";
import { hasCode, SealwrightError } from "../../basics/errors/error.ts";
import type { HashName } from "../../basics/hashes.ts";
import { Tag } from "../../encodings/der/tags.ts";
import type { PdfDocument } from "../../encodings/pdf/document.ts";
import { PdfString } from "../../encodings/pdf/objects.ts";
import { quoted } from "../../encodings/pdf/text.ts";
import { readableCertificates } from "../../pki/cms/evidence.ts";
import { parseSignedData } from "../../pki/cms/signed-data.ts";
import { parseTimestampToken } from "../../pki/timestamp/token.ts";
import { cmsSignatures, timestampSignature } from "../cms/parsed-signature.ts";
import { type SignedContent, signedContent } from "../cms/signed-content.ts";
import type { ParsedSignature } from "../common/signature.ts";
import { bareRsaSignature } from "./bare-rsa.ts";
import { sharedCoverage } from "./covered-bytes.ts";
import { type SignedField, signedFields } from "./locate.ts";

/** A field with its /Contents read. It knows nothing yet of later revisions. */
export interface ReadField extends SignedField {
  readonly signature: ParsedSignature;
  readonly content: SignedContent;
}

const DETACHED = ["ETSI.CAdES.detached", "adbe.pkcs7.detached", "PBAD.PAdES"];

function unreadableContents({ node }: SignedField, why: string): SealwrightError {
  const message = `The signature ${quoted(node.name)} ${why}. Ask the signer for the original.`;
  return new SealwrightError("malformed_signature_contents", message, { field: node.name });
}

/** For signatures whose CMS holds a digest of the file in place of leaving the content out. */
function boundByDigest(
  signature: ParsedSignature,
  content: SignedContent,
  hash: HashName,
  expected: Uint8Array,
): ParsedSignature {
  return {
    ...signature,
    contentHashes: [...new Set([...(signature.contentHashes ?? []), hash])],
    async checkContent() {
      await signature.checkContent?.();
      if (equalBytes(await content.digest(hash), expected)) return;
      const message = "The PDF is not what was signed: it was changed. Ask the signer for the original.";
      throw new SealwrightError("message_digest_mismatch", message);
    },
  };
}

/** /Cert is the signer's certificate, or a list that starts with it. */
function readBareRsa(document: PdfDocument, field: SignedField, content: SignedContent): ParsedSignature {
  const bytes = field.contents?.bytes ?? EMPTY;
  if (bytes[0] !== Tag.octetString) throw unreadableContents(field, "holds no signature value");
  const entry = document.resolve(field.value.get("Cert"));
  const [own, ...others] = (Array.isArray(entry) ? entry : [entry]).map((item) => {
    const der = document.resolve(item);
    return der instanceof PdfString ? der.bytes : EMPTY;
  });
  const [certificate] = readableCertificates([own ?? EMPTY]);
  if (!certificate) throw unreadableContents(field, "has no certificate that can be read");
  return bareRsaSignature(bytes, certificate, [certificate, ...readableCertificates(others)], content);
}

function readContents(
  document: PdfDocument,
  field: SignedField,
  content: SignedContent,
  context: FormatContext,
): ParsedSignature {
  const subFilter = document.name(field.value.get("SubFilter")) ?? "";
  if (!field.isTimestamp && subFilter === "adbe.x509.rsa_sha1") return readBareRsa(document, field, content);
  if (!field.isTimestamp && subFilter !== "adbe.pkcs7.sha1" && !DETACHED.includes(subFilter)) {
    throw new SealwrightError(
      "unsupported_sub_filter",
      `The signature ${quoted(field.node.name)} is of the kind ${quoted(subFilter)}, which Sealwright does not read. Have the document signed as PAdES.`,
      { field: field.node.name, subFilter },
    );
  }
  const bytes = field.contents?.bytes ?? EMPTY;
  if (bytes[0] !== 0x30) throw unreadableContents(field, "holds no signature value");
  if (field.isTimestamp) {
    const token = parseTimestampToken(bytes, context.limits);
    return boundByDigest(timestampSignature(token, undefined, context), content, token.hash, token.imprint);
  }
  const data = parseSignedData(bytes, context.limits);
  if (data.signers.length !== 1) throw unreadableContents(field, "does not have exactly one signer");
  // Content inside the CMS says nothing about this file, unless it is the file's digest.
  const digest = subFilter === "adbe.pkcs7.sha1" ? data.content : undefined;
  const [signature] = cmsSignatures({ ...data, content: digest }, content.source(), context) as [
    ParsedSignature,
  ];
  return digest ? boundByDigest(signature, content, "sha1", digest.read(0, 21)) : signature;
}

/** Stands in for a signature that cannot be read, so that the others can still be reported. */
function unreadable({ isTimestamp }: SignedField, fault: SealwrightError) {
  const fail = () => {
    throw fault;
  };
  return {
    kind: isTimestamp ? "timestamp" : "signature",
    alg: "unknown",
    encodingContext: "der",
    value: EMPTY,
    hint: { certificates: [] },
    fault,
    signedInput: fail,
    checkContent: async () => fail(),
    checkCoverage: async () => fail(),
  } as const;
}

function readField(
  document: PdfDocument,
  field: SignedField,
  content: SignedContent,
  context: FormatContext,
): ReadField {
  const { coverage, fault } = field;
  try {
    const read = readContents(document, field, content, context);
    const checkContent = async () => {
      if (coverage) await read.checkContent?.();
      if (fault) throw fault;
    };
    return { content, ...field, signature: { ...read, checkContent } };
  } catch (error) {
    if (!(error instanceof SealwrightError) || hasCode(error, "limit_exceeded", "malformed_pdf")) throw error;
    return { ...field, content, signature: unreadable(field, coverage ? error : (fault ?? error)) };
  }
}

export function readFields(document: PdfDocument, context: FormatContext): ReadField[] {
  const fields = signedFields(document);
  const covered = sharedCoverage(document.source, fields, context.hashing);
  return fields.map((field) => {
    const content = signedContent(field.coverage ? covered(field.coverage) : EMPTY, context.hashing);
    return readField(document, field, content, context);
  });
}

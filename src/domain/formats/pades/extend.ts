import { equalBytes } from "../../basics/bytes/bytes.ts";
import { type ByteSource, joinSources } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { digestOf } from "../../basics/hashes.ts";
import type { PdfDocument } from "../../encodings/pdf/document.ts";
import { formNodes } from "../../encodings/pdf/fields.ts";
import { dict } from "../../encodings/pdf/objects.ts";
import { withDocument } from "../../encodings/pdf/open.ts";
import { AttributeOid } from "../../pki/cms/oids.ts";
import { type Evidence, NO_EVIDENCE } from "../../pki/x509/evidence.ts";
import { addUnsignedAttribute } from "../cms/unsigned-attributes.ts";
import type { ExtendContext, Extender } from "../common/format.ts";
import type { ParsedSignature } from "../common/signature.ts";
import { hasVriEntry, mergeIntoStore, storeWrittenAt, vriKey } from "./dss.ts";
import { checkAppendable, checkPermissions } from "./may-sign.ts";
import type { PdfReadOptions } from "./options.ts";
import { joinEvidence, readSignatures } from "./parse.ts";
import { addPlaceholder, completeUpdate, coveredPieces, withContents, writeUnsigned } from "./placeholder.ts";
import { TIMESTAMP_ROOM } from "./prepare.ts";
import type { ReadField } from "./read-signature.ts";
import { addSignatureField, freeName, timestampPlacement } from "./signature-field.ts";
import { carefulUpdate, checkStillPasses } from "./unsigned-update.ts";

type Step = (
  document: PdfDocument,
  fields: readonly ReadField[],
  context: ExtendContext,
) => Promise<ByteSource>;

/** Runs a step on the signatures that it is meant for: the new one while signing, otherwise all. */
function onSignatures(step: Step): Extender<PdfReadOptions>["addEvidence"] {
  return async (source, options, context) => {
    return withDocument(source, options.password, context, async (document) => {
      const { fresh } = context;
      const all = readSignatures(document, options, context);
      const fields = fresh ? all.filter(({ signature }) => equalBytes(signature.value, fresh)) : all;
      if (fields.length === 0 && (fresh || step !== addTimestamps))
        throw new SealwrightError("no_signature", "The PDF carries no signature to extend. Sign it first.");
      const result = await step(document, fields, context);
      if (result.size > source.size)
        await withDocument(result, options.password, context, (after) => checkStillPasses(document, after));
      return result;
    });
  };
}

/** ISO 32000-2 §12.8.5. A certification permits it at every level (§12.8.2.2). */
async function addDocumentTimestamp(
  document: PdfDocument,
  fields: readonly ReadField[],
  context: ExtendContext,
  room = TIMESTAMP_ROOM,
): Promise<ByteSource> {
  checkAppendable(fields);
  const update = carefulUpdate(document);
  const entries = dict({ Type: "DocTimeStamp", Filter: "Adobe.PPKLite", SubFilter: "ETSI.RFC3161" });
  const name = freeName(formNodes(document), "Timestamp");
  addSignatureField(
    update,
    name,
    addPlaceholder(update, entries, room),
    timestampPlacement(update),
    context.warn,
  );
  const unsigned = writeUnsigned(update, context);
  const digest = await digestOf(context.hashing, context.hash, ...coveredPieces(document.source, unsigned));
  const { der } = await context.timestamp(digest);
  // The room is part of what is stamped, so a larger token needs a second request.
  if (der.length > room && room === TIMESTAMP_ROOM) {
    return addDocumentTimestamp(document, fields, context, der.length + 1024);
  }
  return completeUpdate(document.source, unsigned, der);
}

const isStamped = ({ kind, timestamps = [] }: ParsedSignature) =>
  kind === "timestamp" || timestamps.some((stamp) => stamp.kind === "signature" || stamp.kind === "archive");

const addTimestamps: Step = async (document, fields, context) => {
  const { fresh, hashing, hash, limits } = context;
  const { source } = document;
  if (fields.length === 0) {
    checkPermissions(document, false);
    return addDocumentTimestamp(document, fields, context);
  }
  if (fields.every(({ signature }) => isStamped(signature))) return source;
  const { contents, coverage } = fields.at(-1) as ReadField;
  // A finished file must stay a prefix of the result, so only a signature being made is opened again.
  if (!fresh || !contents || coverage?.end !== source.size)
    return addDocumentTimestamp(document, fields, context);
  const { der } = await context.timestamp(hashing.digest(hash, fresh));
  const stamped = addUnsignedAttribute(contents.bytes, AttributeOid.signatureTimestamp, der, limits);
  return withContents(source, contents.start, contents.end, stamped);
};

const addEvidence: Step = async (document, fields, context) => {
  const missing = await context.missingEvidence(fields.map(({ signature }) => signature));
  const storeAt = storeWrittenAt(document);
  const lacksNothing = missing.certificates.length + missing.crls.length + missing.ocspResponses.length === 0;
  const predatesStore = ({ isTimestamp, coverage }: ReadField) =>
    isTimestamp || (coverage?.end ?? 0) <= storeAt;
  if (lacksNothing && storeAt >= 0 && fields.every(predatesStore)) return document.source;
  checkAppendable(fields);

  const related = new Map<string, Evidence>();
  for (const { contents, signature } of fields) {
    const key = contents && vriKey(contents.bytes, context);
    if (!key || hasVriEntry(document, key)) continue;
    const { certificates } = signature.hint;
    related.set(
      key,
      joinEvidence({ ...NO_EVIDENCE, certificates }, signature.evidence ?? NO_EVIDENCE, missing),
    );
  }
  const update = carefulUpdate(document);
  mergeIntoStore(update, missing, related, context);
  return joinSources([document.source, update.write(context.random(16)).bytes]);
};

export const padesExtender: Extender<PdfReadOptions> = {
  addTimestamps: onSignatures(addTimestamps),
  addEvidence: onSignatures(addEvidence),
  addArchiveTimestamp: onSignatures(addDocumentTimestamp),
};

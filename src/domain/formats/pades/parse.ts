import { type ByteSource, lazyContent, sliceSource } from "../../basics/bytes/source.ts";
import type { FormatContext } from "../../basics/context.ts";
import type { PdfDocument } from "../../encodings/pdf/document.ts";
import { formNodes } from "../../encodings/pdf/fields.ts";
import { revisionAt, unlessDamaged, withDocument } from "../../encodings/pdf/open.ts";
import { parseDate } from "../../encodings/pdf/text.ts";
import { uniqueCertificates } from "../../pki/x509/certificate.ts";
import { type Evidence, NO_EVIDENCE } from "../../pki/x509/evidence.ts";
import type { ParsedDocument } from "../common/format.ts";
import type { EmbeddedTimestamp, ParsedSignature } from "../common/signature.ts";
import { Verdicts } from "./changes/verdict.ts";
import { storedEvidence, storeWrittenAt } from "./dss.ts";
import type { PdfReadOptions, PdfVerified } from "./options.ts";
import { type ReadField, readFields } from "./read-signature.ts";

const HIDDEN = { enumerable: false };

export function joinEvidence(...parts: readonly Evidence[]): Evidence {
  return {
    certificates: uniqueCertificates(parts.flatMap((part) => part.certificates)),
    crls: parts.flatMap((part) => part.crls),
    ocspResponses: parts.flatMap((part) => part.ocspResponses),
  };
}

/** For each field, the document timestamps that cover its revision (EN 319 142-1 §5.4.3). */
function laterTimestamps(document: PdfDocument, fields: readonly ReadField[]) {
  const stamps = fields.flatMap(({ signature: { token }, coverage, fault, content }) => {
    if (!token || !coverage || fault) return [];
    const storeAt = unlessDamaged(() => storeWrittenAt(revisionAt(document, coverage.end))) ?? -1;
    const store = () =>
      unlessDamaged(() => storedEvidence(revisionAt(document, coverage.end))) ?? NO_EVIDENCE;
    return [{ token, imprint: content.digest, from: coverage.gapStart, storeAt, store }];
  });
  const lastStoreAt = stamps.length > 0 ? unlessDamaged(() => storeWrittenAt(document)) : undefined;
  return ({ coverage, signature }: ReadField): EmbeddedTimestamp[] =>
    stamps.flatMap(({ token, imprint, from, storeAt, store }): EmbeddedTimestamp | [] => {
      if (!coverage || from < coverage.end) return [];
      if (storeAt < coverage.end) return { kind: "signature", token, imprint };
      const sealed = () => joinEvidence(signature.evidence ?? NO_EVIDENCE, store());
      return { kind: "archive", token, imprint, ...(storeAt !== lastStoreAt && { sealed }) };
    });
}

/** The entries that say who signed, when and why. They are read now, while damage can still be repaired. */
function statementsOf(document: PdfDocument, { node, value }: ReadField) {
  const text = (key: string) => document.text(value.get(key)) || undefined;
  return {
    field: node.name,
    subFilter: document.name(value.get("SubFilter")),
    name: text("Name"),
    reason: text("Reason"),
    location: text("Location"),
    contactInfo: text("ContactInfo"),
  };
}

/** The document's signatures, each with the evidence, timestamps and changes that later revisions bring. */
export function readSignatures(
  document: PdfDocument,
  options: PdfReadOptions,
  context: FormatContext,
  broken: ReadonlySet<ParsedSignature> = new Set(),
): ReadField[] {
  const fields = readFields(document, context);
  if (fields.length === 0) return [];
  const stored = document.catalog.has("DSS") ? storedEvidence(document) : undefined;
  const timestampsOver = laterTimestamps(document, fields);
  let verdicts: Verdicts | undefined;
  const verdictOf = (field: ReadField) => {
    const isBroken = (_: ReadField, i: number) => broken.has(read[i]?.signature as ParsedSignature);
    verdicts ??= new Verdicts(document, fields, new Set(fields.filter(isBroken)), options, context.hashing);
    return verdicts.of(field);
  };
  const read: ReadField[] = fields.map((field) => {
    const { signature: own, value, coverage } = field;
    const statements = statementsOf(document, field);
    const { hint } = own;
    const certificate = hint.certificate ?? (hint.identifies && stored?.certificates.find(hint.identifies));
    const signature: ParsedSignature = {
      ...own,
      field: field.node.name,
      hint: { ...hint, certificate },
      signingTime: own.signingTime ?? parseDate(document.text(value.get("M"))),
      timestamps: [...(own.timestamps ?? []), ...timestampsOver(field)],
      evidence: stored ? joinEvidence(own.evidence ?? NO_EVIDENCE, stored) : own.evidence,
      async checkCoverage() {
        await own.checkCoverage?.();
        if (field.fault) throw field.fault;
        const { refusal } = await verdictOf(field);
        if (refusal) throw refusal;
      },
      async describe() {
        const { refusal, revision, certification, lock, changes, changeDetails } = await verdictOf(field);
        const coversWholeDocument = !field.fault && coverage?.end === document.source.size;
        const part = coversWholeDocument ? "the whole document" : `revision ${revision} of the document`;
        const covers = field.fault ? "no whole revision of the document" : part;
        const facts = {
          coversWholeDocument,
          certification,
          lock,
          revision,
          changes,
          changeDetails,
          changesPermitted: !refusal,
        };
        return Object.assign({}, await own.describe?.(), { covers }, statements, facts);
      },
    };
    return { ...field, signature };
  });
  return read;
}

export async function parsePades(
  source: ByteSource,
  options: PdfReadOptions,
  context: FormatContext,
): Promise<ParsedDocument<PdfVerified>> {
  return withDocument(source, options.password, context, (document) => {
    const broken = new Set<ParsedSignature>();
    const fields = readSignatures(document, options, context, broken);
    const signedEnd = fields.findLast(({ isTimestamp }) => !isTimestamp)?.coverage?.end ?? 0;
    return {
      signatures: fields.map(({ signature }) => signature),
      // Not enumerable, so that a result can still be logged or sent as JSON without the whole file.
      verified: () =>
        Object.defineProperties(lazyContent(sliceSource(source, 0, signedEnd)), {
          content: HIDDEN,
          contentSource: HIDDEN,
        }),
      async emptyFields() {
        const { emptyFields } = await import("./fields/find.ts");
        return emptyFields(document, formNodes(document)).map(({ name }) => name);
      },
      noteBroken(signatures) {
        for (const signature of signatures) broken.add(signature);
      },
    };
  });
}

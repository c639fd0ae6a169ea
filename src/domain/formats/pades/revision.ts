import { type ByteSource, sliceSource } from "../../basics/bytes/source.ts";
import type { FormatContext } from "../../basics/context.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { withDocument } from "../../encodings/pdf/open.ts";
import { signedFields } from "./locate.ts";
import type { PdfReadOptions } from "./options.ts";

/** The file as it was when a signature was made. The index counts from 0, in the order of `inspect`. */
export async function signedRevision(
  document: ByteSource,
  signatureIndex: number,
  options: PdfReadOptions,
  context: FormatContext,
): Promise<ByteSource> {
  const fields = await withDocument(document, options.password, context, (opened) => signedFields(opened));
  if (fields.length === 0) throw new SealwrightError("no_signature", "The PDF carries no signature.");
  const field = Number.isInteger(signatureIndex) ? fields[signatureIndex] : undefined;
  if (!field) {
    const message = `There is no such signature: the PDF has ${fields.length}.`;
    throw new SealwrightError("invalid_argument", message, { signatures: fields.length });
  }
  if (field.fault || !field.coverage) throw field.fault;
  return sliceSource(document, 0, field.coverage.end);
}

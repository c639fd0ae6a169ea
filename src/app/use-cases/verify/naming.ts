import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { quoted } from "../../../domain/encodings/pdf/text.ts";
import type { ParsedSignature } from "../../../domain/formats/common/signature.ts";

/** Says in a refusal which signature it is about: by its field, or by its place among several. */
export function naming(
  signatures: readonly ParsedSignature[],
  signature: ParsedSignature | undefined,
  error: unknown,
): unknown {
  if (!(error instanceof SealwrightError) || !signature || !["refused", "malformed"].includes(error.kind))
    return error;
  const { field } = signature;
  if (field === undefined ? signatures.length < 2 : error.details.field !== undefined) return error;
  const place = signatures.indexOf(signature) + 1;
  const which =
    field === undefined ? `Signature ${place} of ${signatures.length}` : `The signature ${quoted(field)}`;
  const details = { ...error.details, ...(field === undefined ? { signature: place } : { field }) };
  return new SealwrightError(
    error.code,
    `${which}: ${error.message}`,
    details,
    "cause" in error ? { cause: error.cause } : {},
  );
}

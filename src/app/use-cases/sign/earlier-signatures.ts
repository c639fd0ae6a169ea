import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { quoted } from "../../../domain/encodings/pdf/text.ts";
import type { Format, ReadOptions } from "../../../domain/formats/common/format.ts";
import { checkMathematics } from "../../foundations/mathematics.ts";
import type { Mathematics } from "../../foundations/settings.ts";
import type { Parts } from "../parts.ts";

/** A signature is not refused for another's sake, but its maker should know that the result will be. */
export async function warnOfBrokenSignatures(
  parts: Parts<Mathematics | "formatContext">,
  format: Format,
  document: ByteSource,
  options: ReadOptions,
): Promise<void> {
  const { signatures } = await format.parse(document, options, { ...parts.formatContext, warn() {} });
  for (const signature of signatures) {
    const key = signature.hint.certificate?.publicKey;
    try {
      if (signature.fault) throw signature.fault;
      await (key ? checkMathematics(parts, signature, key) : signature.checkContent?.());
    } catch (error) {
      if (!(error instanceof SealwrightError) || ["aborted", "input_unreadable"].includes(error.code))
        throw error;
      parts.formatContext.warn(
        `The earlier signature ${quoted(signature.field ?? "")} is already broken or cannot be checked (${error.code}), as after a merge or a conversion. Verifiers will refuse the document: have it signed again.`,
      );
    }
  }
}

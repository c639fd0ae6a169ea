import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { problemOf } from "../../../domain/basics/errors/complaint.ts";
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
  const { warn } = parts.formatContext;
  const unread = await problemOf(async () => {
    const { signatures } = await format.parse(document, options, { ...parts.formatContext, warn() {} });
    for (const signature of signatures) {
      const key = signature.hint.certificate?.publicKey;
      const damage =
        signature.fault ??
        (await problemOf(async () =>
          key ? checkMathematics(parts, signature, key) : signature.checkContent?.(),
        ));
      if (!damage) continue;
      const state = damage.code.startsWith("unsupported_")
        ? "is of a kind that cannot be checked here"
        : "is already broken, as after a merge, so verifiers will refuse the document";
      warn(`The earlier signature ${quoted(signature.field ?? "")} ${state} (${damage.code}).`);
    }
  });
  if (unread) warn(`The earlier signatures could not be checked (${unread.code}).`);
}

/** Where only their mathematics can show that a co-signer has the content that the others signed. */
export async function refuseBrokenSignatures(
  parts: Parts<Mathematics | "formatContext">,
  format: Format,
  document: ByteSource,
  options: ReadOptions,
): Promise<void> {
  for (const signature of (await format.parse(document, options, parts.formatContext)).signatures) {
    const key = signature.hint.certificate?.publicKey;
    if (key) await checkMathematics(parts, signature, key);
    else
      parts.formatContext.warn(
        "An earlier signature has no certificate, so it was not checked against the content.",
      );
  }
}

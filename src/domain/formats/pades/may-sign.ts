import { SealwrightError } from "../../basics/errors/error.ts";
import type { PdfDocument } from "../../encodings/pdf/document.ts";
import type { FormNode } from "../../encodings/pdf/fields.ts";
import { quoted } from "../../encodings/pdf/text.ts";
import type { SignedField } from "./locate.ts";
import type { PdfFieldLock, PdfSignOptions } from "./options.ts";
import { restrictionsOf } from "./restrictions.ts";

/** ISO 32000-2 Table 22, bits 6 and 9. */
const MAY_ANNOTATE = 1 << 5;
const MAY_FILL_AND_SIGN = 1 << 8;

const conflict = (message: string, field?: string) =>
  new SealwrightError("pdf_certification_conflict", message, { field });

export function checkPermissions(document: PdfDocument, addsStamp: boolean): void {
  const granted = document.file.cipher?.permissions ?? -1;
  if (granted & MAY_ANNOTATE || (granted & MAY_FILL_AND_SIGN && !addsStamp)) return;
  const what =
    granted & MAY_FILL_AND_SIGN
      ? "a new stamp. Sign into an existing field or invisibly, or pass"
      : "signing. Pass";
  throw new SealwrightError(
    "pdf_permission_denied",
    `The PDF's permissions forbid ${what} the owner password as \`password\`.`,
  );
}

/** Whatever is appended would fall inside a range that runs past the end of the file. */
export function checkAppendable(signed: readonly SignedField[]): void {
  const name = signed.find(({ coverage }) => coverage?.overshoots)?.node.name;
  if (name === undefined) return;
  throw conflict(
    `The signature ${quoted(name)} claims bytes past the end of the file, so any addition would break it. Have the document signed again.`,
    name,
  );
}

export function checkEarlierSignatures(
  document: PdfDocument,
  signed: readonly SignedField[],
  target: FormNode | undefined,
  options: PdfSignOptions,
): void {
  const certifier = document.dict(document.dict(document.catalog.get("Perms"))?.get("DocMDP"));
  if (options.certify && (signed.length > 0 || certifier)) {
    throw conflict("A certification must be a document's first signature. Sign without `certify`.");
  }
  if (restrictionsOf(document, certifier).permission === 1) {
    throw conflict(
      "The PDF is certified with no changes permitted. Ask its author for a copy that permits signing.",
    );
  }
  for (const { node, value } of signed) {
    const restrictions = restrictionsOf(document, value, node.dict);
    const by = `The signature ${quoted(node.name)}`;
    if (restrictions.permission === 1) {
      throw conflict(`${by} permits no further changes. Ask for a copy that permits signing.`, node.name);
    }
    if (target && restrictions.isLocked(target.name)) {
      throw conflict(
        `${by} has locked the field ${quoted(target.name)}. Sign into another field.`,
        node.name,
      );
    }
  }
  checkAppendable(signed);
}

/** A misspelt name would lock nothing. */
export function checkLockNames(
  { action, fields }: PdfFieldLock,
  nodes: readonly Pick<FormNode, "name">[],
): void {
  const names = new Set(nodes.map(({ name }) => name));
  const unknown = action === "all" ? undefined : fields?.find((name) => !names.has(name));
  if (unknown === undefined) return;
  throw new SealwrightError(
    "invalid_argument",
    `\`lock\` names ${quoted(unknown)}, and the form has no such field.`,
  );
}

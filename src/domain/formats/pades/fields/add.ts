import type { ByteSource } from "../../../basics/bytes/source.ts";
import { joinSources } from "../../../basics/bytes/source.ts";
import { SealwrightError } from "../../../basics/errors/error.ts";
import type { PdfDocument } from "../../../encodings/pdf/document.ts";
import type { FormNode } from "../../../encodings/pdf/fields.ts";
import { formNodes } from "../../../encodings/pdf/fields.ts";
import { withDocument } from "../../../encodings/pdf/open.ts";
import { quoted } from "../../../encodings/pdf/text.ts";
import { PdfUpdate } from "../../../encodings/pdf/update.ts";
import { signedFields } from "../locate.ts";
import { checkLockNames, checkPermissions } from "../may-sign.ts";
import { checkSignOptions } from "../options.ts";
import { choosePlace } from "../place.ts";
import type { TextSearch } from "../place-by-text.ts";
import { lockEntries } from "../restrictions.ts";
import { addSignatureField, blankAppearance } from "../signature-field.ts";
import { unavailable } from "./find.ts";
import type { PdfNewField } from "./options.ts";
import { seedEntries } from "./seed-values.ts";

/** A box that appears after a signature changes what was signed, and nobody answers for it. */
function checkUnsigned(document: PdfDocument, nodes: readonly FormNode[]): void {
  const [first] = signedFields(document, nodes);
  if (!first) return;
  const { name } = first.node;
  throw new SealwrightError(
    "pdf_certification_conflict",
    `A field added now would count as a change after the signature ${quoted(name)}. Add fields before the first signature, or let the next signer place their own with \`field\` and \`appearance\`.`,
    { field: name },
  );
}

async function withField(
  document: PdfDocument,
  options: PdfNewField,
  context: TextSearch,
): Promise<ByteSource> {
  const { name, lock, seedValues } = options;
  const nodes = formNodes(document);
  if (name.includes(".")) throw unavailable(name, "cannot be made, since a new name cannot hold a dot");
  if (nodes.some((node) => node.name === name))
    throw unavailable(name, "exists already. Choose another name");
  checkUnsigned(document, nodes);
  checkPermissions(document, true);
  const grants = document.dict(document.catalog.get("Perms"));
  if (grants?.has("UR3") || grants?.has("UR"))
    context.warn("The PDF has signed usage rights for Adobe Reader, which may not outlast a new field.");
  if (lock) checkLockNames(lock, [...nodes, { name }]);
  const update = new PdfUpdate(document);
  const { page, rectangle } = await choosePlace(document, options, options.password, context);
  const appearance = blankAppearance(update, rectangle);
  const field = addSignatureField(update, name, undefined, { page, rectangle, appearance }, context.warn);
  if (lock) field.set("Lock", update.add(new Map([["Type", "SigFieldLock"], ...lockEntries(lock)])));
  if (seedValues) field.set("SV", update.add(seedEntries(seedValues)));
  return joinSources([document.source, update.write(context.random(16)).bytes]);
}

export function addField(source: ByteSource, options: PdfNewField, context: TextSearch): Promise<ByteSource> {
  if (!options.name)
    throw new SealwrightError("invalid_argument", "Give the field a `name`.", { option: "name" });
  checkSignOptions({ lock: options.lock, appearance: options });
  return withDocument(source, options.password, context, (document) => withField(document, options, context));
}

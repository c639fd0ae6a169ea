import { SealwrightError } from "../../basics/errors/error.ts";
import type { PdfDocument } from "../../encodings/pdf/document.ts";
import { type FormNode, signatureValue } from "../../encodings/pdf/fields.ts";
import { quoted } from "../../encodings/pdf/text.ts";
import type { SignedField } from "./locate.ts";
import type { PdfSignOptions } from "./options.ts";
import { restrictionsOf } from "./restrictions.ts";

/** ISO 32000-2 Table 22, bits 6 and 9. */
const MAY_ANNOTATE = 1 << 5;
const MAY_FILL_AND_SIGN = 1 << 8;

const conflict = (message: string, field?: string) =>
  new SealwrightError("pdf_certification_conflict", message, { field });

const unavailable = (field: string, why: string) =>
  new SealwrightError("pdf_field_unavailable", `The field ${quoted(field)} ${why}.`, { field });

/** The empty signature field of that name; undefined when the name is free for a new one. */
export function existingField(
  document: PdfDocument,
  nodes: readonly FormNode[],
  name: string | undefined,
): FormNode | undefined {
  if (name === undefined) return undefined;
  const isEmpty = (node: FormNode) =>
    node.type === "Sig" && node.dict.has("T") && !signatureValue(document, node);
  const named = nodes.filter((node) => node.name === name);
  const [node] = named;
  if (!node && !name.includes(".")) return undefined;
  const isGroup = nodes.some((other) => other.parent === node && other.dict.has("T"));
  const isSigned = named.some((other) => signatureValue(document, other));
  if (node && isEmpty(node) && !isGroup && !isSigned) return node;
  const empty = nodes.filter(isEmpty).map((other) => quoted(other.name));
  const choices = empty.length ? `one of ${empty.slice(0, 10).join(", ")}, or a new field` : "a new field";
  if (!node) throw unavailable(name, `does not exist, and a new name cannot hold a dot. Name ${choices}`);
  throw unavailable(name, `${isSigned ? "is already signed" : "is not a signature field"}. Name ${choices}`);
}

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

export interface Intent {
  readonly filter: string;
  readonly subFilter: string;
  readonly hash: string;
  readonly reason: string | undefined;
  readonly certify: number | undefined;
}

/** The demands that a form's author has marked as required (§12.7.5.5, the seed value dictionary). */
export function checkSeedValues(document: PdfDocument, field: FormNode, intent: Intent): void {
  const seed = document.dict(field.dict.get("SV"));
  if (!seed) return;
  const flags = document.number(seed.get("Ff")) ?? 0;
  const demands = [
    [1, "Filter", intent.filter],
    [2, "SubFilter", intent.subFilter],
    [8, "Reasons", intent.reason ?? "."],
    [64, "DigestMethod", intent.hash.toUpperCase()],
  ] as const;
  for (const [flag, key, chosen] of demands) {
    const listed = [document.resolve(seed.get(key))].flat();
    const allowed = listed.flatMap((item) => document.name(item) ?? document.text(item) ?? []);
    if (!(flags & flag) || allowed.length === 0 || allowed.includes(chosen)) continue;
    const choices = allowed.map(quoted).join(" or ");
    throw unavailable(field.name, `requires ${key} to be ${choices}. Sign with that, or into a new field`);
  }
  const level = document.number(document.dict(seed.get("MDP"))?.get("P"));
  if (level !== undefined && level !== (intent.certify ?? 0)) {
    throw unavailable(field.name, level ? `requires \`certify: ${level}\`` : "cannot be used to certify");
  }
}

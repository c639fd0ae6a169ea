import { equalBytes } from "../../basics/bytes/bytes.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";
import type { FormatContext } from "../../basics/context.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { digestOf } from "../../basics/hashes.ts";
import type { PdfDocument } from "../../encodings/pdf/document.ts";
import { type FormNode, formNodes } from "../../encodings/pdf/fields.ts";
import { dict, isIndex, type PdfDict, type PdfValue } from "../../encodings/pdf/objects.ts";
import { withDocument } from "../../encodings/pdf/open.ts";
import { dateString, textString } from "../../encodings/pdf/text.ts";
import { PdfUpdate } from "../../encodings/pdf/update.ts";
import { buildDetached } from "../../pki/cms/build.ts";
import { signedAttributes } from "../../pki/cms/signed-attributes.ts";
import { packSigner, unpackSigner } from "../cms/pending-signer.ts";
import type { PrepareContext, Prepared } from "../common/format.ts";
import { existingField } from "./fields/find.ts";
import { checkSeedValues } from "./fields/seed-values.ts";
import { signedFields } from "./locate.ts";
import { checkEarlierSignatures, checkLockNames, checkPermissions } from "./may-sign.ts";
import { checkSignOptions, type PdfSignOptions } from "./options.ts";
import {
  addPlaceholder,
  completeUpdate,
  coveredPieces,
  type Unsigned,
  writeUnsigned,
} from "./placeholder.ts";
import { lockEntries } from "./restrictions.ts";
import { addSignatureField, freeName, invisiblePlacement, markSigned } from "./signature-field.ts";
import { carefulUpdate } from "./unsigned-update.ts";

export type PadesState = {
  readonly update: Uint8Array;
  readonly start: number;
  readonly end: number;
  readonly signer: Uint8Array;
  /** The document's size and the hash of its end: they catch a mix-up without a second pass over it. */
  readonly size: number;
  readonly tail: Uint8Array;
};

/** For a token with its TSA's chain. */
export const TIMESTAMP_ROOM = 16 * 1024;

const tailHash = (document: ByteSource, { hashing }: FormatContext) =>
  hashing.digest("sha256", document.read(Math.max(document.size - 1024, 0), document.size));

function attributesFor(digest: Uint8Array, options: PdfSignOptions, context: PrepareContext): Uint8Array {
  const { policy, commitment, role } = options;
  return signedAttributes({ certificate: context.chain[0], digest, policy, commitment, role });
}

function placeholderSize(options: PdfSignOptions, { chain, baseline }: PrepareContext): number {
  const [leaf] = chain;
  const certificates = chain.reduce((sum, { der }) => sum + der.length, 0);
  // The issuer is named twice more, and a signature is at most as long as its key, or with ML-DSA twice. Text may be escaped.
  const signer =
    2 * leaf.issuer.der.length +
    leaf.publicKey.spki.length * (leaf.publicKey.type === "ml-dsa" ? 2 : 1) +
    1024;
  const claims = [options.role, options.commitment, options.policy?.uri, options.policy?.id].join("");
  return certificates + signer + 9 * claims.length + (baseline === "b" ? 0 : TIMESTAMP_ROOM);
}

function handlerOf({ subFilter = "ETSI.CAdES.detached" }: PdfSignOptions) {
  return { filter: subFilter === "PBAD.PAdES" ? "PBAD_PAdES" : "Adobe.PPKLite", subFilter };
}

/** ISO 32000-2 §12.8.2: what the signature says about later changes. */
function references(document: PdfDocument, certify: number | undefined, lock: PdfDict | undefined) {
  const reference = (method: string, parameters: Iterable<[string, PdfValue]>, data?: PdfValue) =>
    dict({
      Type: "SigRef",
      TransformMethod: method,
      TransformParams: new Map([...parameters, ["Type", "TransformParams"], ["V", "1.2"]]),
      Data: data,
    });
  const list: PdfValue[] = [];
  if (certify) list.push(reference("DocMDP", [["P", certify]]));
  if (lock) list.push(reference("FieldMDP", lock, document.xref.trailer.get("Root")));
  return list.length > 0 ? list : undefined;
}

/** The lock that the form's author put on the field, or else the caller's. */
function lockFor(
  document: PdfDocument,
  nodes: readonly FormNode[],
  target: FormNode | undefined,
  { lock }: PdfSignOptions,
): PdfDict | undefined {
  const authored = document.dict(target?.dict.get("Lock"));
  if (!lock) return authored;
  if (authored) {
    const message = "The field brings its own lock. Leave out `lock`, or sign into a new field.";
    throw new SealwrightError("pdf_field_unavailable", message, { field: target?.name });
  }
  checkLockNames(lock, nodes);
  return lockEntries(lock);
}

function signatureEntries(options: PdfSignOptions, time: Date, reference: PdfValue | undefined): PdfDict {
  const text = (value: string | undefined) => (value ? textString(value) : undefined);
  const { filter, subFilter } = handlerOf(options);
  return dict({
    Type: "Sig",
    Filter: filter,
    SubFilter: subFilter,
    M: dateString(time),
    Name: text(options.name),
    Reason: text(options.reason),
    Location: text(options.location),
    ContactInfo: text(options.contactInfo),
    Reference: reference,
  });
}

async function draft(
  document: PdfDocument,
  options: PdfSignOptions,
  context: PrepareContext,
): Promise<{ unsigned: Unsigned; isCosigned: boolean }> {
  const nodes = formNodes(document);
  const signed = signedFields(document, nodes);
  const target = existingField(document, nodes, options.field, context.warn);
  const visible = options.appearance !== undefined || options.label !== undefined;
  const { reason, certify } = options;
  checkPermissions(document, visible && !target);
  checkEarlierSignatures(document, signed, target, options);
  const intent = { hash: context.algorithm.scheme.hash, reason, certify, ...handlerOf(options) };
  if (target) checkSeedValues(document, target, intent);

  const update = ["lt", "lta"].includes(context.baseline) ? carefulUpdate(document) : new PdfUpdate(document);
  const lock = lockFor(document, nodes, target, options);
  const entries = signatureEntries(options, context.signingTime, references(document, certify, lock));
  const value = addPlaceholder(update, entries, options.placeholderSize ?? placeholderSize(options, context));
  let field: PdfDict;
  if (target) {
    field = update.edit(target.ref).set("V", value);
    markSigned(update);
    const { stampField } = await import("./stamp-placement.ts");
    await stampField(update, nodes, target, options, context);
  } else {
    const placement = visible
      ? await (await import("./stamp-placement.ts")).placeStamp(update, nodes, options, context)
      : invisiblePlacement(update);
    field = addSignatureField(
      update,
      options.field ?? freeName(nodes, "Signature"),
      value,
      placement,
      context.warn,
    );
  }
  if (lock && options.lock) field.set("Lock", update.add(new Map([["Type", "SigFieldLock"], ...lock])));
  if (certify) update.editChild(document.catalog, () => update.editCatalog(), "Perms").set("DocMDP", value);
  // EN 319 142-1 §5.6. Only with the first signature: a later one changes as little as it can.
  if (
    signed.length === 0 &&
    intent.subFilter === "ETSI.CAdES.detached" &&
    !document.catalog.has("Extensions")
  ) {
    update.editCatalog().set("Extensions", dict({ ESIC: dict({ BaseVersion: "1.7", ExtensionLevel: 2 }) }));
  }
  return { unsigned: writeUnsigned(update, context), isCosigned: signed.length > 0 };
}

export async function preparePades(
  source: ByteSource,
  options: PdfSignOptions,
  context: PrepareContext,
): Promise<Prepared<PadesState>> {
  checkSignOptions(options);
  const { unsigned, isCosigned } = await withDocument(source, options.password, context, (document) =>
    draft(document, options, context),
  );
  const { scheme } = context.algorithm;
  const digest = await digestOf(context.hashing, scheme.hash, ...coveredPieces(source, unsigned));
  const attributes = attributesFor(digest, options, context);
  const signer = packSigner(context.chain, scheme, attributes);
  return {
    signingInput: attributes,
    encodingContext: "der",
    isCosigned,
    state: { signer, size: source.size, tail: tailHash(source, context), ...unsigned },
  };
}

export async function assemblePades(
  source: ByteSource,
  state: PadesState,
  signature: Uint8Array,
  context: FormatContext,
): Promise<ByteSource> {
  const { update, start, end, signer, tail } = state;
  const isWhole =
    [update, signer, tail].every((part) => part instanceof Uint8Array) &&
    [start, end].every(isIndex) &&
    start + 2 <= end &&
    update[start] === 0x3c &&
    update[end - 1] === 0x3e;
  if (!isWhole || state.size !== source.size || !equalBytes(tail, tailHash(source, context))) {
    const message = "The state was not prepared for this PDF. Pass the same file and state to `assemble`.";
    throw new SealwrightError("prepared_state_mismatch", message);
  }
  return completeUpdate(source, state, buildDetached(unpackSigner(signer, signature)));
}

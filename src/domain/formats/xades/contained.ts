// XAdES in a signature file of a container, whose references lead to the files beside it (EN 319 162-1 §4.4.3.2).

import type { ByteSource } from "../../basics/bytes/source.ts";
import type { FormatContext } from "../../basics/context.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { refuseExternalDtd } from "../../encodings/xml/dtd.ts";
import { rootOf } from "../../encodings/xml/element.ts";
import { refuseMisleadingLabel } from "../../encodings/xml/encoding.ts";
import { parseXmlText } from "../../encodings/xml/parse.ts";
import { splice } from "../../encodings/xml/splice.ts";
import { quoted } from "../../encodings/xml/syntax.ts";
import type { PrepareContext } from "../common/format.ts";
import type { ParsedSignature } from "../common/signature.ts";
import { checkCounterSignature, holdsOnlySignatures } from "./coverage.ts";
import { refuseToBreak } from "./earlier-signatures.ts";
import type { XmlReadOptions, XmlSignOptions } from "./options.ts";
import { toParsedSignature, unreadable } from "./parsed-signature.ts";
import { type SignatureTemplate, SignatureWriter, type SignedData } from "./signature-markup.ts";
import { signedPropertiesOf } from "./signed-properties.ts";
import { isExternal, loadXml, SignedXml } from "./signed-xml.ts";
import { algorithmOf, attempt, isCounterSignature, type Reference, type XmlSignature } from "./structure.ts";
import { bytesOf } from "./transforms.ts";
import { refuseUnsignedContent } from "./unsigned-content.ts";
import { ANY_XADES, C14N_BY_URI, DS } from "./uris.ts";

export interface FileReference {
  /** Empty where the reference has none. */
  readonly uri: string;
  /** As the signed properties give it. */
  readonly mimeType: string | undefined;
  /** Whether all of the file is signed. */
  readonly isWhole: boolean;
  /** Where it is the canonical form of an XML file that is signed. */
  readonly canonical: (() => Uint8Array) | undefined;
}

export interface ContainedSignature {
  readonly parsed: ParsedSignature;
  readonly isCounterSignature: boolean;
  readonly references: readonly FileReference[];
}

function checkSignatureFile(xml: SignedXml, signature: XmlSignature): void {
  const { document } = xml;
  refuseExternalDtd(document);
  refuseMisleadingLabel(document.text);
  refuseUnsignedContent(xml, signature);
  if (isCounterSignature(signature)) checkCounterSignature(xml, signature);
  if (rootOf(document).is("Signature", DS) || holdsOnlySignatures(document)) return;
  const message = `The signature file's ${quoted(rootOf(document).name.qualified)} holds more than signatures, which anyone could have added. Ask the signer for the original.`;
  throw new SealwrightError("unsigned_content", message);
}

function fileReferences(xml: SignedXml, signature: XmlSignature): FileReference[] {
  const formats = signedPropertiesOf(xml, signature)?.all(
    "SignedDataObjectProperties/DataObjectFormat",
    ANY_XADES,
  );
  const types = new Map(
    formats?.map((one) => [one.attribute("ObjectReference"), one.child("MimeType")?.text]),
  );
  const described = (reference: Reference): FileReference => ({
    uri: reference.uri ?? "",
    mimeType: types.get(`#${reference.element.attribute("Id")}`),
    isWhole: reference.transforms.every((transform) => C14N_BY_URI.has(algorithmOf(transform))),
    canonical: reference.transforms.length > 0 ? () => bytesOf(xml.resolve(reference).data) : undefined,
  });
  return xml.allReferences(signature).filter(isExternal).map(described);
}

function contained(xml: SignedXml, signature: XmlSignature): ContainedSignature {
  const references = attempt(() => fileReferences(xml, signature));
  const parsed = toParsedSignature(xml, signature, checkSignatureFile);
  const isRead = Array.isArray(references);
  return {
    parsed: isRead ? parsed : { ...parsed, checkContent: () => Promise.reject(references) },
    isCounterSignature: isCounterSignature(signature),
    references: isRead ? references : [],
  };
}

/** The signatures in a file, and the options with which `extender` finds what they refer to. */
export function readContained(
  source: ByteSource,
  fileAt: (uri: string) => ByteSource | undefined,
  context: FormatContext,
): { signatures: ContainedSignature[]; options: XmlReadOptions } {
  const document = loadXml(source, context);
  const uris = rootOf(document)
    .search("Reference", DS)
    .map((reference) => reference.attribute("URI") ?? "")
    .filter((uri) => !uri.startsWith("#"));
  const found = uris.map((uri) => [uri, fileAt(uri)] as const);
  const options = {
    payloads: Object.fromEntries(found.flatMap(([uri, file]) => (file ? [[uri, file]] : []))),
  };
  const xml = new SignedXml(document, options, context);
  const signatures = xml.entries.map(({ element, signature }) => {
    const read = signature instanceof Error ? signature : attempt(() => contained(xml, signature));
    return read instanceof Error
      ? { parsed: unreadable(element, read), isCounterSignature: false, references: [] }
      : read;
  });
  return { signatures, options };
}

/** A signature over files. Exclusive canonicalization lets it stand under any root. */
export function signatureOverFiles(
  files: readonly Omit<SignedData, "transforms">[],
  options: XmlSignOptions,
  context: PrepareContext,
): SignatureTemplate {
  return new SignatureWriter({ ...options, canonicalization: "exc-c14n" }, context).write(
    files.map((file) => ({ ...file, transforms: [] })),
    (markup) => {
      const document = parseXmlText(markup, context.limits);
      return { document, node: document.root };
    },
  );
}

/** The signature file with one more signature at the end of its root, and every other byte as it was. */
export async function withSignature(
  source: ByteSource,
  markup: string,
  context: FormatContext,
): Promise<ByteSource> {
  const xml = new SignedXml(loadXml(source, context), {}, context);
  const remedy = "Put this container into a new one, and sign that.";
  if (rootOf(xml.document).is("Signature", DS)) {
    const message = `The signature file is one bare signature, and has no place for another. ${remedy}`;
    throw new SealwrightError("would_break_signature", message);
  }
  const place = { element: xml.document.root, position: "append" } as const;
  const joined = splice(xml.document, [{ place, markup }]);
  await refuseToBreak(xml, joined, remedy);
  return joined;
}

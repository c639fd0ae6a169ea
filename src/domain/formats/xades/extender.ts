import { equalBytes } from "../../basics/bytes/bytes.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { XmlElement } from "../../encodings/xml/element.ts";
import { splice } from "../../encodings/xml/splice.ts";
import type { Evidence } from "../../pki/x509/evidence.ts";
import type { ExtendContext, Extender } from "../common/format.ts";
import { refuseToBreak } from "./earlier-signatures.ts";
import { newId } from "./markup.ts";
import type { XmlReadOptions } from "./options.ts";
import { toParsedSignature } from "./parsed-signature.ts";
import { loadXml, SignedXml } from "./signed-xml.ts";
import { enclosingSignatures, type XmlSignature } from "./structure.ts";
import { archiveInput, imprintOf, sigAndRefsInput, whole } from "./timestamps.ts";
import type { Data } from "./transforms.ts";
import { UnsignedWriter } from "./unsigned-markup.ts";
import { XADES } from "./uris.ts";

type Extendable = XmlSignature & { qualifying: XmlElement };

interface Job {
  readonly xml: SignedXml;
  readonly signature: Extendable;
  readonly writer: UnsignedWriter;
  readonly context: ExtendContext;
  /** Whether it is a counter-signature inside another, whose validation data and archive then serve both. */
  readonly nested: boolean;
}

const has = ({ unsigned }: XmlSignature, name: RegExp): boolean =>
  unsigned.some((property) => name.test(property.name.local));

const isExtendable = (signature: XmlSignature): signature is Extendable =>
  signature.qualifying?.name.uri === XADES;

function jobsFor(xml: SignedXml, context: ExtendContext): Job[] {
  const { fresh } = context;
  if (xml.entries.length === 0)
    throw new SealwrightError("no_signature_element", "The XML has no signature to extend. Sign it first.");
  const fault = xml.entries.find(({ signature }) => signature instanceof Error)?.signature;
  if (!fresh && fault instanceof Error) throw fault;
  const signatures = xml.signatures
    .filter(({ value }) => !fresh || equalBytes(value, fresh))
    .filter(isExtendable);
  if (signatures.length === 0) {
    throw new SealwrightError(
      "xades_required",
      "The signature is plain XMLDSig or older than XAdES 1.3.2, so it has no place for these timestamps. " +
        "Seal the whole file with a detached signature.",
    );
  }
  return signatures.flatMap((signature) => {
    const around = new Set(enclosingSignatures(signature.element).map(({ node }) => node));
    const parents = xml.signatures.filter(({ element }) => around.has(element.node));
    // An archive timestamp has sealed everything inside its signature.
    if (parents.some((parent) => has(parent, /^ArchiveTimeStamp/))) return [];
    return [
      { xml, signature, writer: new UnsignedWriter(signature), context, nested: parents.some(isExtendable) },
    ];
  });
}

/** A step that appends the unsigned properties that `write` gives for each signature. */
function step(write: (job: Job) => Promise<string>) {
  return async (source: ByteSource, options: XmlReadOptions, context: ExtendContext): Promise<ByteSource> => {
    const xml = new SignedXml(loadXml(source, context), options, context);
    const additions = [];
    for (const job of jobsFor(xml, context)) {
      const properties = await write(job);
      if (properties) additions.push(job.writer.addition(properties));
    }
    if (additions.length === 0) return source;
    const extended = splice(xml.document, additions);
    if (!context.fresh || xml.signatures.length > 1) {
      await refuseToBreak(xml, extended, "Seal the whole file with a detached signature instead.");
    }
    return extended;
  };
}

async function stamp({ xml, writer, context }: Job, name: string, input: readonly Data[]): Promise<string> {
  const imprint = await imprintOf(xml, input, { method: "exc-c14n" }, context.hash);
  return writer.timestamp(name, newId(context), await context.timestamp(imprint));
}

function divide(evidence: Evidence, signers: Evidence, wanted: boolean): Evidence {
  const among = (list: readonly Uint8Array[], der: Uint8Array) =>
    list.some((other) => equalBytes(other, der)) === wanted;
  const certificates = signers.certificates.map(({ der }) => der);
  return {
    certificates: evidence.certificates.filter(({ der }) => among(certificates, der)),
    crls: evidence.crls.filter((der) => among(signers.crls, der)),
    ocspResponses: evidence.ocspResponses.filter((der) => among(signers.ocspResponses, der)),
  };
}

/** EN 319 132-1 §6.3: the signer's data goes in the two value lists, and the rest in TimeStampValidationData. */
async function validationData({ xml, signature, writer, context, nested }: Job): Promise<string> {
  if (nested) return "";
  const family = xml.signatures.filter(({ element }) =>
    xml.document.contains(signature.element.node, element.node),
  );
  const missing = await context.missingEvidence(family.map((member) => toParsedSignature(xml, member)));
  const latest = signature.unsigned.findLast(({ name }) => /TimeStamp(V2)?$/.test(name.local));
  const id = latest?.attribute("Id");
  const uri = id && `#${id}`;
  // Each list may occur once, and belongs before the first archive timestamp.
  if (has(signature, /^(CertificateValues|RevocationValues|ArchiveTimeStamp)/))
    return writer.timestampValidationData(missing, uri);
  if (!latest) return writer.values(missing);
  const signers = await context.evidenceFor(toParsedSignature(xml, signature));
  return (
    writer.values(divide(missing, signers, true)) +
    writer.timestampValidationData(divide(missing, signers, false), uri)
  );
}

const addReferenceLists = step(async ({ xml, signature, writer, context, nested }) => {
  if (nested || has(signature, /^(Complete(Certificate|Revocation)Refs|ArchiveTimeStamp)/)) return "";
  return writer.references(
    await context.evidenceFor(toParsedSignature(xml, signature)),
    context.hash,
    context.hashing,
  );
});

const stampReferenceLists = step(async (job) => {
  const { signature } = job;
  if (!has(signature, /^CompleteCertificateRefs$/) || has(signature, /^(SigAndRefs|Archive)TimeStamp/))
    return "";
  return stamp(job, "xades:SigAndRefsTimeStamp", sigAndRefsInput(signature, signature.unsigned));
});

export const extender: Required<Extender<XmlReadOptions>> = {
  addTimestamps: step(async (job) => {
    const { signature } = job;
    return has(signature, /^SignatureTimeStamp$/)
      ? ""
      : stamp(job, "xades:SignatureTimeStamp", [whole(signature.valueElement)]);
  }),
  addReferences: async (source, options, context) =>
    stampReferenceLists(await addReferenceLists(source, options, context), options, context),
  addEvidence: step(validationData),
  addArchiveTimestamp: step(async (job) => {
    const { xml, signature, nested } = job;
    return nested
      ? ""
      : stamp(job, "xades141:ArchiveTimeStamp", archiveInput(xml, signature, signature.unsigned));
  }),
};

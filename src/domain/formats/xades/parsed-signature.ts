import { EMPTY } from "../../basics/bytes/bytes.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { HashName } from "../../basics/hashes.ts";
import { integer, sequence } from "../../encodings/der/write.ts";
import { canonicalBytes } from "../../encodings/xml/c14n.ts";
import type { XmlElement } from "../../encodings/xml/element.ts";
import { subtree } from "../../encodings/xml/node-set.ts";
import { quoted } from "../../encodings/xml/syntax.ts";
import { algorithmName } from "../../pki/algorithms/registry.ts";
import { type ParsedSignature, UNCHECKED_EVIDENCE_RECORD } from "../common/signature.ts";
import { checkCoverage, describeCoverage } from "./coverage.ts";
import { embeddedEvidence } from "./evidence.ts";
import { signerHint } from "./key-info.ts";
import {
  checkSigningCertificate,
  claimedPolicy,
  claimedStatements,
  claimedTime,
  signedPropertiesOf,
} from "./signed-properties.ts";
import { isExternal, type SignedXml } from "./signed-xml.ts";
import {
  algorithmOf,
  attempt,
  canonicalizationOf,
  isCounterSignature,
  schemeOf,
  type XmlSignature,
} from "./structure.ts";
import { archivesAround, embeddedTimestamps } from "./timestamps.ts";
import { DS, HASH_BY_URI, SEALING } from "./uris.ts";

const orElse = <T>(result: T | SealwrightError, fallback: T): T =>
  result instanceof SealwrightError ? fallback : result;

function orThrow<T>(result: T | SealwrightError): T {
  if (result instanceof SealwrightError) throw result;
  return result;
}

async function checkReferences(xml: SignedXml, signature: XmlSignature): Promise<void> {
  for (const reference of xml.allReferences(signature)) {
    // XML Signature §5.1 leaves a manifest's files to the application. Here `checkCoverage` demands them.
    const optional =
      !reference.element.parent?.is("SignedInfo") && isExternal(reference) && !xml.givenFor(reference);
    if (optional || (await xml.digestMatches(reference))) continue;
    const { uri } = reference;
    const what = isExternal(reference) ? "The payload" : uri ? `The element ${quoted(uri)}` : "The document";
    throw new SealwrightError(
      "digest_mismatch",
      `${what} is not what was signed: it was changed or reformatted. Ask the signer for the original.`,
      { uri },
    );
  }
}

function contentHashes(xml: SignedXml, signature: XmlSignature): HashName[] {
  const references = orElse(
    attempt(() => xml.allReferences(signature)),
    signature.references,
  );
  return [...new Set(references.flatMap(({ digestUri }) => HASH_BY_URI.get(digestUri) ?? []))];
}

function packagingOf(xml: SignedXml, { element, references }: XmlSignature): string {
  if (references.some(isExternal)) return "detached";
  const apexes = references.flatMap(
    (reference) =>
      orElse(
        attempt(() => xml.nodesSignedBy(reference)),
        undefined,
      )?.apex ?? [],
  );
  const outside = apexes.filter((apex) => !xml.document.contains(element.node, apex));
  if (outside.length === 0) return "enveloping";
  return outside.some((apex) => xml.document.contains(apex, element.node))
    ? "enveloped"
    : "internally-detached";
}

/** XML writes DSA's r and s side by side (§6.4.1), where everything else wants DER. */
const dsaToDer = (value: Uint8Array): Uint8Array =>
  sequence(integer(value.subarray(0, value.length >> 1)), integer(value.subarray(value.length >> 1)));

/** `checkRules` holds the rules on coverage, which a container replaces with its own. */
export function toParsedSignature(
  xml: SignedXml,
  signature: XmlSignature,
  checkRules = checkCoverage,
): ParsedSignature {
  const { element, signedInfo, method, value } = signature;
  const scheme = schemeOf(method);
  // A fault in one part is kept for the step that needs that part, so that the rest can still be reported.
  const propertiesOrFault = attempt(() => signedPropertiesOf(xml, signature));
  const properties = orElse(propertiesOrFault, undefined);
  const timestamps = attempt(() => [
    ...embeddedTimestamps(xml, signature, properties),
    ...archivesAround(xml, signature),
  ]);
  const evidence = embeddedEvidence(xml, signature);
  const isDsa = scheme?.family === "dsa" && value.length > 1;
  return {
    kind: "signature",
    alg: scheme ? algorithmName(scheme) : algorithmOf(method),
    scheme,
    contentHashes: contentHashes(xml, signature),
    encodingContext: isDsa ? "der" : "jose",
    value: isDsa ? dsaToDer(value) : value,
    hint: signerHint(xml, signature, properties, evidence.certificates),
    signedInput: () =>
      canonicalBytes(
        subtree(xml.document, signedInfo.node, true),
        canonicalizationOf(signature.canonicalization),
      ),
    async checkContent() {
      await checkReferences(xml, signature);
      orThrow(propertiesOrFault);
    },
    checkSigner: (certificate) =>
      checkSigningCertificate(orThrow(propertiesOrFault), certificate, xml.context.hashing),
    async checkCoverage() {
      orThrow(timestamps);
      checkRules(xml, signature);
    },
    signingTime: claimedTime(properties),
    policy: claimedPolicy(properties),
    timestamps: orElse(timestamps, []),
    evidence,
    describe: async () => ({
      covers: orElse(
        attempt(() => describeCoverage(xml, signature)),
        "content that cannot be found",
      ),
      id: element.attribute("Id"),
      packaging: packagingOf(xml, signature),
      xades: properties !== undefined,
      counterSignature: isCounterSignature(signature),
      signedProperties: properties?.all("*/*").map(({ name }) => name.local) ?? [],
      unsignedProperties: signature.unsigned.map(({ name }) => name.local),
      ...(signature.unsigned.some((part) => part.is("SealingEvidenceRecords", SEALING)) &&
        UNCHECKED_EVIDENCE_RECORD),
      ...claimedStatements(properties),
    }),
  };
}

/** It fails every check, and leaves the document's other signatures to be judged. */
export function unreadable(element: XmlElement, fault: SealwrightError): ParsedSignature {
  const scheme = schemeOf(element.first("SignedInfo/SignatureMethod", DS) ?? element);
  return {
    kind: "signature",
    alg: scheme ? algorithmName(scheme) : "unknown",
    encodingContext: "jose",
    value: EMPTY,
    hint: { certificates: [] },
    signedInput: () => orThrow<Uint8Array>(fault),
    checkContent: () => Promise.reject(fault),
    checkCoverage: () => Promise.reject(fault),
    describe: async () => ({
      covers: "nothing that can be read",
      id: element.attribute("Id"),
      fault: fault.message,
    }),
  };
}

/**
 * One for each `ds:Signature`, counter-signatures included, in document order. The first is reported as
 * the document's signer, so a counter-signature never comes first.
 */
export function parsedSignatures(xml: SignedXml): ParsedSignature[] {
  const { entries } = xml;
  const first = Math.max(
    entries.findIndex(({ signature }) => signature instanceof Error || !isCounterSignature(signature)),
    0,
  );
  return [...entries.slice(first), ...entries.slice(0, first)].map(({ element, signature }) => {
    const parsed = attempt(() => toParsedSignature(xml, orThrow(signature)));
    return parsed instanceof SealwrightError ? unreadable(element, parsed) : parsed;
  });
}

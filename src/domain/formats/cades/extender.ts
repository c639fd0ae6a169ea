import { equalBytes } from "../../basics/bytes/bytes.ts";
import { type ByteSource, readAll } from "../../basics/bytes/source.ts";
import { encodeSignedData } from "../../pki/cms/build.ts";
import { withEvidence } from "../../pki/cms/evidence.ts";
import { AttributeOid } from "../../pki/cms/oids.ts";
import { attribute } from "../../pki/cms/signed-attributes.ts";
import type { SignedData } from "../../pki/cms/signed-data.ts";
import type { SignerInfo } from "../../pki/cms/signer-info.ts";
import { holdEvidence } from "../../pki/revocation/held.ts";
import type { Certificate } from "../../pki/x509/certificate.ts";
import type { Evidence } from "../../pki/x509/evidence.ts";
import { archiveV3Input, buildHashIndex } from "../cms/archive-imprint.ts";
import { cmsSignatures } from "../cms/parsed-signature.ts";
import { escTimestampInput } from "../cms/references-imprint.ts";
import { signedContent } from "../cms/signed-content.ts";
import {
  addUnsignedAttribute,
  hasLegacyArchive,
  replaceUnsignedAttributes,
  withSigners,
  withUnsignedAttributes,
} from "../cms/unsigned-attributes.ts";
import type { ExtendContext, Extender, ReadOptions } from "../common/format.ts";
import type { ParsedSignature } from "../common/signature.ts";
import { openContainer } from "./container.ts";
import { referenceAttributes } from "./references.ts";

type Change = (signer: SignerInfo, parsed: ParsedSignature, data: SignedData) => Promise<SignerInfo>;

const inScope = (value: Uint8Array, { fresh }: ExtendContext) => !fresh || equalBytes(value, fresh);
const has = (signer: SignerInfo, id: string) => signer.unsignedAttributes.some(({ oid }) => oid === id);

async function changeSigners(
  document: ByteSource,
  options: ReadOptions,
  context: ExtendContext,
  change: Change,
) {
  const { data } = openContainer(document, context.limits);
  const parsed = cmsSignatures(data, options.payload, context);
  const signers: SignerInfo[] = [];
  for (const [n, signer] of data.signers.entries()) {
    signers.push(
      inScope(signer.signature, context) ? await change(signer, parsed[n] as ParsedSignature, data) : signer,
    );
  }
  return signers.every((signer, n) => signer === data.signers[n]) ? document : withSigners(data, signers);
}

async function stamp(
  signer: SignerInfo,
  oid: string,
  input: Uint8Array,
  context: ExtendContext,
): Promise<SignerInfo> {
  const token = await context.timestamp(context.hashing.digest(context.hash, input));
  return withUnsignedAttributes(signer, attribute(oid, token.der));
}

/** EN 319 122-1 §5.5.3: once a legacy archive timestamp covers the bags, new data goes inside the latest token. */
function intoLatestToken(signer: SignerInfo, parsed: ParsedSignature, evidence: Evidence): SignerInfo {
  const latest = parsed.timestamps?.findLast(({ kind }) => kind === "archive")?.token;
  if (!latest) return signer;
  const enriched = readAll(encodeSignedData(withEvidence(latest.signedData, evidence), true));
  const attributes = signer.unsignedAttributes.map(({ oid, node, values }) =>
    values.some(({ raw }) => equalBytes(raw, latest.der))
      ? attribute(oid, ...values.map(({ raw }) => (equalBytes(raw, latest.der) ? enriched : raw)))
      : node.raw,
  );
  return replaceUnsignedAttributes(signer, attributes);
}

export const cadesExtender: Extender<ReadOptions> = {
  addTimestamps: (document, options, context) =>
    changeSigners(document, options, context, async (signer, { timestamps = [] }) => {
      const stamped = timestamps.some(({ kind }) => kind === "signature" || kind === "archive");
      return stamped ? signer : stamp(signer, AttributeOid.signatureTimestamp, signer.signature, context);
    }),

  addReferences: (document, options, context) =>
    changeSigners(document, options, context, async (signer, parsed) => {
      if (has(signer, AttributeOid.certificateRefs) || hasLegacyArchive(signer)) return signer;
      const held = holdEvidence(await context.evidenceFor(parsed), context.limits);
      const references = referenceAttributes(
        held.certificates[0] as Certificate,
        held,
        context.hash,
        context.hashing,
      );
      const referenced = withUnsignedAttributes(signer, ...references);
      return stamp(referenced, AttributeOid.escTimestamp, escTimestampInput(referenced), context);
    }),

  async addEvidence(document, options, context) {
    const { data } = openContainer(document, context.limits);
    const signatures = cmsSignatures(data, options.payload, context).filter(({ value }) =>
      inScope(value, context),
    );
    const missing = await context.missingEvidence(signatures);
    if (missing.certificates.length + missing.crls.length + missing.ocspResponses.length === 0)
      return document;
    if (!data.signers.some(hasLegacyArchive)) return encodeSignedData(withEvidence(data, missing));
    return changeSigners(document, options, context, async (signer, parsed) =>
      intoLatestToken(signer, parsed, missing),
    );
  },

  addArchiveTimestamp: (document, options, context) =>
    changeSigners(document, options, context, async (signer, _parsed, data) => {
      const { hash, hashing, limits } = context;
      const contentDigest = await signedContent(data.content ?? options.payload, hashing).digest(hash);
      const index = buildHashIndex(data, signer, hash, hashing);
      const token = await context.timestamp(
        hashing.digest(hash, archiveV3Input(data, signer, contentDigest, index)),
      );
      const indexed = addUnsignedAttribute(token.der, AttributeOid.hashIndexV3, index, limits);
      return withUnsignedAttributes(signer, attribute(AttributeOid.archiveTimestampV3, indexed));
    }),
};

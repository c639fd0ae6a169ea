import { uniqueBy } from "../../basics/bytes/bytes.ts";
import { asSource, type ByteSource, lazyContent, readAll } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { digestOf } from "../../basics/hashes.ts";
import { enforceLimit } from "../../basics/limits.ts";
import { parseDer } from "../../encodings/der/node.ts";
import { hashIdentifier, readHashIdentifier } from "../../pki/algorithms/identifier.ts";
import { buildSignedData, encodeSignedData, encodeSignerInfo, type NewSigner } from "../../pki/cms/build.ts";
import { ContentType } from "../../pki/cms/oids.ts";
import { signedAttributes } from "../../pki/cms/signed-attributes.ts";
import type { SignedData } from "../../pki/cms/signed-data.ts";
import { parseTimestampToken } from "../../pki/timestamp/token.ts";
import { cmsSignatures, timestampSignature } from "../cms/parsed-signature.ts";
import { packSigner, unpackSigner } from "../cms/pending-signer.ts";
import { signedContent } from "../cms/signed-content.ts";
import { hasLegacyArchive } from "../cms/unsigned-attributes.ts";
import type { Format, PrepareContext, ReadOptions } from "../common/format.ts";
import type { ParsedSignature } from "../common/signature.ts";
import { openContainer, sameContent } from "./container.ts";
import { CADES } from "./description.ts";
import { cadesExtender } from "./extender.ts";
import type { CmsSignOptions, CmsVerified } from "./options.ts";

type State = { signer: Uint8Array; mode: string };

const modeOf = ({ packaging = "detached", cosign }: CmsSignOptions): string =>
  cosign ? "cosign" : packaging;

/** A co-signer must sign what the others signed, so their digests are checked first. */
async function cosignedContent(document: ByteSource, options: CmsSignOptions, context: PrepareContext) {
  const { data } = openContainer(document, context.limits);
  if (data.signers.some(hasLegacyArchive)) {
    throw new SealwrightError(
      "invalid_argument",
      "A new signer would break this file's archive timestamp. Sign its content apart.",
    );
  }
  enforceLimit(context.limits, "signatures", data.signers.length + 1, "The number of signers");
  for (const signature of cmsSignatures(data, options.payload, context)) await signature.checkContent?.();
  return {
    content: signedContent(data.content ?? options.payload, context.hashing).source(),
    contentType: data.contentType,
  };
}

function withSigner(data: SignedData, signer: NewSigner): ByteSource {
  const { hash } = signer.scheme;
  const listed = data.digestAlgorithms.some((entry) => readHashIdentifier(parseDer(entry)) === hash);
  return encodeSignedData({
    ...data,
    digestAlgorithms: listed ? data.digestAlgorithms : [...data.digestAlgorithms, hashIdentifier(hash)],
    certificates: uniqueBy([...data.certificates, ...signer.chain.map(({ der }) => der)], (der) => der),
    signers: [...data.signers, { raw: encodeSignerInfo(signer) }],
  });
}

/** A payload given beside attached content must be that content, or the caller would trust the wrong bytes. */
function matchingPayload(
  signature: ParsedSignature,
  content: ByteSource,
  payload: ByteSource,
): ParsedSignature {
  return {
    ...signature,
    async checkContent() {
      await signature.checkContent?.();
      if (sameContent(content, payload)) return;
      throw new SealwrightError(
        "message_digest_mismatch",
        "The signature holds other content than the payload given. Check the pair.",
      );
    },
  };
}

export const cades: Format<CmsSignOptions, ReadOptions, CmsVerified, State> = {
  name: "cades",
  about: CADES,
  unsignedCode: "no_signer_info",
  extender: cadesExtender,

  async prepare(document, options, context) {
    const { algorithm, chain, hashing, signingTime } = context;
    const mode = modeOf(options);
    if (options.payload && !options.cosign)
      context.warn("`payload` has no effect without `cosign`: it is the document that is signed.");
    if (options.cosign && options.packaging)
      context.warn("`packaging` has no effect with `cosign`: the file keeps its own.");
    const { content, contentType } =
      mode === "cosign"
        ? await cosignedContent(document, options, context)
        : { content: document, contentType: undefined };
    const digest = await digestOf(hashing, algorithm.scheme.hash, content);
    const attributes = signedAttributes({
      ...options,
      certificate: chain[0],
      digest,
      contentType,
      signingTime,
    });
    const signer = packSigner(chain, algorithm.scheme, attributes);
    return { signingInput: attributes, encodingContext: "der", state: { signer, mode } };
  },

  async assemble(document, state, signature, { limits }) {
    const signer = unpackSigner(state.signer, signature);
    if (state.mode === "cosign") return withSigner(openContainer(document, limits).data, signer);
    return buildSignedData(signer, state.mode === "detached" ? undefined : document);
  },

  readBack: (document, options) => ({ payload: modeOf(options) === "detached" ? document : options.payload }),

  async parse(document, { payload }, context) {
    const { data, source } = openContainer(document, context.limits);
    if (data.contentType === ContentType.tstInfo) {
      const token = parseTimestampToken(readAll(source), context.limits);
      // A token alone can be intact, but says nothing until it is seen what it is over.
      const checkCoverage = async () => void signedContent(payload, context.hashing).source();
      return { signatures: [{ ...timestampSignature(token, payload, context), checkCoverage }] };
    }
    const { content } = data;
    const signatures = cmsSignatures(data, payload, context);
    return {
      signatures:
        content && payload
          ? signatures.map((one) => matchingPayload(one, content, asSource(payload)))
          : signatures,
      verified: () => (content ? lazyContent(content) : {}),
    };
  },
};

import { EMPTY, fromLatin1 } from "../../basics/bytes/bytes.ts";
import { asSource, type ByteSource, memorySource, readAll } from "../../basics/bytes/source.ts";
import type { FormatContext } from "../../basics/context.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { Jurisdiction } from "../../basics/jurisdictions.ts";
import { jurisdictionNamed } from "../../basics/jurisdictions.ts";
import type { AttributeOptions } from "../../pki/cms/signed-attributes.ts";
import { modeOf } from "../../pki/issuing/development.ts";
import { cadesExtender } from "../cades/extender.ts";
import { cades } from "../cades/format.ts";
import type { Extender, Format, ReadOptions } from "../common/format.ts";
import type { ParsedSignature } from "../common/signature.ts";
import { OCI } from "./description.ts";
import type { Descriptor, Manifest } from "./manifest.ts";
import { describeBytes, malformedOci, manifestBytes, readManifest } from "./manifest.ts";
import type { Envelope } from "./referrer.ts";
import {
  annotationOf,
  checkCompanions,
  checkSubject,
  envelopeLabel,
  envelopesOf,
  writeReferrer,
} from "./referrer.ts";

interface SignOptions extends AttributeOptions {
  readonly referrer?: Uint8Array | ByteSource | undefined;
  /** As the profile has resolved them. */
  readonly jurisdiction?: Jurisdiction | undefined;
  readonly level?: string | undefined;
}

interface EnvelopeChoice extends ReadOptions {
  readonly jurisdiction?: string | undefined;
}

type State = { signer: Uint8Array; mode: string; earlier: Uint8Array; jurisdiction: string; level: string };

function referrerFor(manifest: Uint8Array | undefined, bytes: Uint8Array, context: FormatContext): Manifest {
  const referrer = readManifest(bytes, context.limits);
  if (manifest) checkSubject(referrer, manifest, context.hashing);
  return referrer;
}

const signaturesOf = async (cms: Uint8Array, payload: ReadOptions["payload"], context: FormatContext) =>
  (await cades.parse(memorySource(cms), { payload }, context)).signatures;

/** What the annotations beside an envelope should say of it. */
function companionsOf({ hint, policy, timestamps = [] }: ParsedSignature) {
  return {
    mode: hint.certificate ? modeOf(hint.certificate) : null,
    policy: policy?.id ?? null,
    timestamp: timestamps.find(({ kind }) => kind === "signature")?.token.time.toISOString() ?? null,
  };
}

/** The referrer with one envelope put in, and its annotations made to match. */
async function withEnvelope(
  subject: Descriptor,
  envelope: Pick<Envelope, "jurisdiction" | "level" | "cms">,
  earlier: Manifest | undefined,
  context: FormatContext,
): Promise<Uint8Array> {
  const [signature] = await signaturesOf(envelope.cms, undefined, context);
  return writeReferrer(subject, { ...envelope, ...companionsOf(signature as ParsedSignature) }, earlier);
}

function inEnvelope(
  signature: ParsedSignature,
  envelope: Envelope,
  digest: string,
  signers: number,
): ParsedSignature {
  const { jurisdiction, level, mode } = envelope;
  const report = {
    digest,
    annotation: annotationOf(jurisdiction),
    jurisdiction,
    level,
    mode: mode === "production" ? mode : "development",
  };
  return {
    ...signature,
    async checkCoverage() {
      if (signers !== 1) throw malformedOci("An envelope has other than one signer.");
      checkCompanions(envelope, companionsOf(signature), (await signature.describe?.())?.description);
    },
    describe: async () => ({ covers: "the manifest", ...(await signature.describe?.()), envelope: report }),
  };
}

type Step = Exclude<Extender<ReadOptions>["addReferences"], undefined>;

/** Runs a step of CAdES on each envelope, or while signing on the new one. */
const onEnvelopes =
  (step: Step): Step =>
  async (document, { payload }, context) => {
    let bytes = manifestBytes(document, context);
    for (const envelope of envelopesOf(readManifest(bytes, context.limits))) {
      const { fresh } = context;
      // Another party's envelope may be unreadable, and is none of a signer's business.
      if (fresh && !fromLatin1(envelope.cms).includes(fromLatin1(fresh))) continue;
      const cms = readAll(await step(memorySource(envelope.cms), { payload }, context));
      const earlier = referrerFor(payload && manifestBytes(payload, context), bytes, context);
      bytes = await withEnvelope(earlier.subject as Descriptor, { ...envelope, cms }, earlier, context);
    }
    return memorySource(bytes);
  };

/** A container image: detached CAdES signatures over its manifest, as annotations of a referrer. */
export const oci: Format<SignOptions, EnvelopeChoice, object, State> = {
  name: "oci",
  about: OCI,

  async prepare(document, { referrer, jurisdiction, level, description, ...claims }, context) {
    const manifest = manifestBytes(document, context);
    readManifest(manifest, context.limits);
    const earlier = referrer ? manifestBytes(referrer, context) : EMPTY;
    if (referrer) referrerFor(manifest, earlier, context);
    const label = envelopeLabel({ jurisdiction: jurisdiction ?? null, level: level ?? null });
    const { state, ...prepared } = await cades.prepare(
      document,
      { ...claims, description: description ? `${description}\n${label}` : label },
      context,
    );
    return {
      ...prepared,
      state: { ...state, earlier, jurisdiction: jurisdiction ?? "", level: level ?? "" },
    };
  },

  async assemble(document, state, signature, context) {
    const manifest = manifestBytes(document, context);
    const subject = describeBytes(
      readManifest(manifest, context.limits).mediaType,
      manifest,
      context.hashing,
    );
    const cms = readAll(asSource(await cades.assemble(document, state, signature, context)));
    const envelope = {
      cms,
      jurisdiction: (state.jurisdiction || null) as Jurisdiction | null,
      level: state.level || null,
    };
    return withEnvelope(
      subject,
      envelope,
      state.earlier.length > 0 ? referrerFor(manifest, state.earlier, context) : undefined,
      context,
    );
  },

  readBack: (document) => ({ payload: document }),

  async parse(document, { payload, jurisdiction }, context) {
    const wanted = jurisdiction === undefined ? undefined : jurisdictionNamed(jurisdiction);
    const referrer = readManifest(manifestBytes(document, context), context.limits);
    const signatures: ParsedSignature[] = [];
    for (const envelope of envelopesOf(referrer)) {
      if (wanted && envelope.jurisdiction !== wanted) continue;
      const own = await signaturesOf(envelope.cms, payload, context);
      if (own.length === 0)
        throw new SealwrightError("no_signer_info", "An envelope has no signer. Ask for the original.");
      signatures.push(
        ...own.map((one) => inEnvelope(one, envelope, referrer.subject?.digest ?? "", own.length)),
      );
    }
    const checkReferrer = () =>
      payload && checkSubject(referrer, manifestBytes(payload, context), context.hashing);
    const withSubject = (signature: ParsedSignature): ParsedSignature => ({
      ...signature,
      async checkContent() {
        checkReferrer();
        await signature.checkContent?.();
      },
    });
    return { signatures: signatures.map(withSubject) };
  },

  extender: {
    addTimestamps: onEnvelopes(cadesExtender.addTimestamps),
    addReferences: onEnvelopes(cadesExtender.addReferences as Step),
    addEvidence: onEnvelopes(cadesExtender.addEvidence),
    addArchiveTimestamp: onEnvelopes(cadesExtender.addArchiveTimestamp),
  },
};

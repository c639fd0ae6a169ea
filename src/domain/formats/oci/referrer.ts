import { utf8 } from "../../basics/bytes/bytes.ts";
import { fromBase64, toBase64 } from "../../basics/bytes/encodings.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { Hashing } from "../../basics/hashes.ts";
import type { Jurisdiction } from "../../basics/jurisdictions.ts";
import { type Descriptor, describes, MANIFEST_TYPE, type Manifest, malformedOci } from "./manifest.ts";

/** The version of this stored format is in its type. A sample is in test/vectors/oci. */
export const ARTIFACT_TYPE = "application/vnd.sealwright.signatures.v1";

/** The config and layer of an artifact that has only annotations (image-spec, "Guidance for an Empty Descriptor"). */
export const EMPTY_BLOB = utf8("{}");
export const EMPTY_DESCRIPTOR: Descriptor = {
  mediaType: "application/vnd.oci.empty.v1+json",
  digest: "sha256:44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a",
  size: 2,
};

const ANNOTATIONS = new Map<Jurisdiction | null, string>([
  ["br", "dev.koder.signature.icp-brasil"],
  ["eu", "dev.koder.signature.eidas"],
  ["us", "dev.koder.signature.esign"],
  [null, "dev.sealwright.signature"],
]);
const COMPANIONS = ["level", "mode", "policy", "timestamp"] as const;

type Companions = Readonly<Record<(typeof COMPANIONS)[number], string | null>>;

/** A detached CAdES signature over the manifest's bytes, and what its annotations say of it. */
export interface Envelope extends Companions {
  readonly jurisdiction: Jurisdiction | null;
  readonly cms: Uint8Array;
}

export const annotationOf = (jurisdiction: Jurisdiction | null): string =>
  ANNOTATIONS.get(jurisdiction) as string;

/** Annotations are not signed, so each envelope signs its own name and level: it cannot be moved or promoted. */
export const envelopeLabel = ({ jurisdiction, level }: Pick<Envelope, "jurisdiction" | "level">): string =>
  annotationOf(jurisdiction) + (level ? ` level=${level}` : "");

function annotationsOf(envelope: Envelope): Record<string, string> {
  const name = annotationOf(envelope.jurisdiction);
  const companions = COMPANIONS.flatMap((key) => (envelope[key] ? [[`${name}-${key}`, envelope[key]]] : []));
  return { [name]: toBase64(envelope.cms), ...Object.fromEntries(companions) };
}

export function envelopesOf({ annotations }: Manifest): Envelope[] {
  return [...ANNOTATIONS].flatMap(([jurisdiction, name]) => {
    const text = annotations[name];
    if (text === undefined) return [];
    const cms = typeof text === "string" ? fromBase64(text) : undefined;
    if (!cms) throw malformedOci(`The annotation ${name} is not base64.`);
    const companions = COMPANIONS.map((key) => [key, annotations[`${name}-${key}`] ?? null]);
    return { jurisdiction, cms, ...(Object.fromEntries(companions) as Companions) };
  });
}

export function checkSubject({ subject }: Manifest, manifest: Uint8Array, hashing: Hashing): void {
  if (!subject) throw malformedOci("The referrer has no subject.");
  if (describes(subject, manifest, hashing)) return;
  throw new SealwrightError(
    "oci_subject_mismatch",
    `The signatures are for the manifest ${subject.digest}, and this is another. Pass its bytes exactly as they were signed.`,
    { subject: subject.digest },
  );
}

/** `signed` is what the envelope itself shows, and `description` its signed description. */
export function checkCompanions(
  envelope: Envelope,
  signed: Omit<Companions, "level">,
  description: unknown,
): void {
  const isLabelled =
    typeof description === "string" && description.split("\n").at(-1) === envelopeLabel(envelope);
  const wrong = (["mode", "policy", "timestamp"] as const).find((key) => envelope[key] !== signed[key]);
  if (isLabelled && !wrong) return;
  const annotation = annotationOf(envelope.jurisdiction);
  const problem = isLabelled
    ? `does not have the ${wrong} that is claimed`
    : "was signed for another name or level";
  throw new SealwrightError(
    "oci_annotation_mismatch",
    `The envelope in ${annotation} ${problem}. The annotations were changed: ask for the original.`,
    { annotation },
  );
}

/** The earlier referrer's other annotations stay; its envelope of the same jurisdiction goes, with its companions. */
export function writeReferrer(subject: Descriptor, envelope: Envelope, earlier?: Manifest): Uint8Array {
  const name = annotationOf(envelope.jurisdiction);
  const replaced = [name, ...COMPANIONS.map((key) => `${name}-${key}`)];
  const kept = Object.entries(earlier?.annotations ?? {}).filter(([key]) => !replaced.includes(key));
  const { mediaType, digest, size } = subject;
  return utf8(
    JSON.stringify({
      schemaVersion: 2,
      mediaType: MANIFEST_TYPE,
      artifactType: ARTIFACT_TYPE,
      config: EMPTY_DESCRIPTOR,
      layers: [EMPTY_DESCRIPTOR],
      subject: { mediaType, digest, size },
      annotations: { ...Object.fromEntries(kept), ...annotationsOf(envelope) },
    }),
  );
}

import { toHex } from "../../basics/bytes/encodings.ts";
import type { ByteSource } from "../../basics/bytes/source.ts";
import { asSource, readAll } from "../../basics/bytes/source.ts";
import { decodeText } from "../../basics/bytes/text.ts";
import type { FormatContext } from "../../basics/context.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { Hashing } from "../../basics/hashes.ts";
import { isRecord, parseJson } from "../../basics/json.ts";
import { enforceLimit, type Limits } from "../../basics/limits.ts";

// OCI Image Format Specification 1.1, and Docker's schema 2, which has the same shape.

export const MANIFEST_TYPE = "application/vnd.oci.image.manifest.v1+json";
const INDEX_TYPE = "application/vnd.oci.image.index.v1+json";
/** A digest names a file in a layout, so nothing else may pass for one. */
const DIGEST = /^(?:sha256:[0-9a-f]{64}|sha512:[0-9a-f]{128})$/;

export interface Descriptor {
  readonly mediaType: string;
  readonly digest: string;
  readonly size: number;
  readonly artifactType?: string | undefined;
  readonly annotations?: Readonly<Record<string, unknown>> | undefined;
  /** Where a layer that is not in the layout can be had. */
  readonly urls?: unknown;
  /** The content itself, in base64. */
  readonly data?: unknown;
}

/** An image manifest, or an index of them. */
export interface Manifest {
  readonly mediaType: string;
  readonly artifactType: unknown;
  /** The config and the layers. */
  readonly blobs: readonly Descriptor[];
  readonly manifests: readonly Descriptor[];
  readonly subject: Descriptor | undefined;
  readonly annotations: Readonly<Record<string, unknown>>;
  /** All of it, to write back what is not ours. */
  readonly json: Readonly<Record<string, unknown>>;
}

export const malformedOci = (problem: string): SealwrightError =>
  new SealwrightError(
    "malformed_oci",
    `${problem} Give an image's manifest, or a folder as "skopeo copy … oci:FOLDER:TAG" writes it.`,
  );

const KEYS = "mediaType digest size urls data annotations artifactType manifests config layers subject".split(
  " ",
);

/** Go, in which most container tools are written, matches keys in any case, and would read what is passed over here. */
function refuseLookalikes(json: object): void {
  for (const key of Object.keys(json)) {
    const meant = KEYS.includes(key)
      ? undefined
      : KEYS.find((known) => known.toUpperCase() === key.toUpperCase());
    if (meant)
      throw malformedOci(`The key "${meant}" is written in another case, which tools read differently.`);
  }
}

export function readDescriptor(value: unknown): Descriptor {
  if (isRecord(value)) refuseLookalikes(value);
  const { mediaType, digest, size } = isRecord(value) ? value : {};
  const hasDigest = typeof digest === "string" && DIGEST.test(digest);
  if (hasDigest && typeof mediaType === "string" && Number.isSafeInteger(size)) return value as Descriptor;
  throw malformedOci("A descriptor lacks a media type, a size, or a SHA-256 or SHA-512 digest.");
}

export function readManifest(bytes: Uint8Array, limits: Limits): Manifest {
  enforceLimit(limits, "bufferedBytes", bytes.length, "The size of a manifest");
  const json = parseJson(decodeText(bytes), limits);
  if (
    !isRecord(json) ||
    json.schemaVersion !== 2 ||
    !(Array.isArray(json.manifests) || isRecord(json.config))
  )
    throw malformedOci("This is not an OCI manifest or index.");
  refuseLookalikes(json);
  // Go writes an empty list as null.
  const { manifests, config, layers = null, subject, mediaType, annotations } = json;
  if (manifests && (config || layers)) throw malformedOci("The manifest is an image and an index at once.");
  if (layers !== null && !Array.isArray(layers)) throw malformedOci("The manifest's layers are not a list.");
  const isIndex = Array.isArray(manifests);
  return {
    mediaType: typeof mediaType === "string" ? mediaType : isIndex ? INDEX_TYPE : MANIFEST_TYPE,
    artifactType: json.artifactType,
    blobs: isIndex ? [] : [config, ...(layers ?? [])].map(readDescriptor),
    manifests: isIndex ? manifests.map(readDescriptor) : [],
    subject: subject ? readDescriptor(subject) : undefined,
    annotations: isRecord(annotations) ? annotations : {},
    json,
  };
}

export const hashOf = ({ digest }: Descriptor): "sha256" | "sha512" =>
  digest.startsWith("sha512") ? "sha512" : "sha256";

export const describeBytes = (mediaType: string, bytes: Uint8Array, hashing: Hashing): Descriptor => ({
  mediaType,
  digest: `sha256:${toHex(hashing.digest("sha256", bytes))}`,
  size: bytes.length,
});

export const matchesDigest = (descriptor: Descriptor, digest: Uint8Array, size: number): boolean =>
  descriptor.size === size && descriptor.digest === `${hashOf(descriptor)}:${toHex(digest)}`;

export const describes = (descriptor: Descriptor, bytes: Uint8Array, hashing: Hashing): boolean =>
  matchesDigest(descriptor, hashing.digest(hashOf(descriptor), bytes), bytes.length);

/** For telling the format of a file that should be signed already. */
export function looksLikeManifest(document: ByteSource): boolean {
  if (!/^\s*\{/.test(decodeText(document.read(0, Math.min(document.size, 64))))) return false;
  const text = decodeText(document.read(0, Math.min(document.size, 4 << 20)));
  return /"schemaVersion"\s*:\s*2\b/.test(text) && !/"(?:protected|signature)"\s*:/.test(text);
}

export function manifestBytes(
  source: ByteSource | Uint8Array,
  { limits }: Pick<FormatContext, "limits">,
): Uint8Array {
  enforceLimit(limits, "bufferedBytes", asSource(source).size, "The size of a manifest");
  return readAll(asSource(source));
}

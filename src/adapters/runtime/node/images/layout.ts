import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import { digestInput } from "../../../../app/foundations/input.ts";
import type { Parts } from "../../../../app/use-cases/parts.ts";
import { utf8 } from "../../../../domain/basics/bytes/bytes.ts";
import { fromBase64 } from "../../../../domain/basics/bytes/encodings.ts";
import { printable } from "../../../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { entriesOf, tagOf, withReferrer } from "../../../../domain/formats/oci/layout-index.ts";
import {
  type Descriptor,
  describeBytes,
  describes,
  hashOf,
  MANIFEST_TYPE,
  type Manifest,
  malformedOci,
  manifestBytes,
  matchesDigest,
  readManifest,
} from "../../../../domain/formats/oci/manifest.ts";
import {
  ARTIFACT_TYPE,
  EMPTY_BLOB,
  EMPTY_DESCRIPTOR,
  type Envelope,
  writeReferrer,
} from "../../../../domain/formats/oci/referrer.ts";
import { unwritable } from "../../../out/files/file-errors.ts";
import { withFileLock } from "../../../out/files/file-lock.ts";
import { openFile, readWholeFile } from "../../../out/files/file-source.ts";
import { writeAtomically } from "../../../out/files/write-atomically.ts";

export interface Entry {
  readonly descriptor: Descriptor;
  readonly bytes: Uint8Array;
  readonly manifest: Manifest;
}

export interface Image extends Entry {
  readonly referrers: readonly Entry[];
}

const IS_MANIFEST =
  /^application\/vnd\.(?:oci\.image\.(?:manifest|index)|docker\.distribution\.manifest(?:\.list)?)\.v\d\+json$/;

/** A type of the artifact's own. Runtimes may take a generic one, such as application/octet-stream, for an image's. */
const ARTIFACT_CONFIG = /^application\/(?!octet-stream$|json$|.*\.image\.(?:config\.)?v\d\+json$)/;

function blobMismatch({ digest }: Descriptor, problem: string): SealwrightError {
  return new SealwrightError("oci_blob_mismatch", `The blob ${digest} ${problem}. Copy the image again.`, {
    digest,
  });
}

/** An OCI image layout folder (image-spec, image-layout.md). */
export class Layout {
  readonly #parts: Parts<"crypto" | "limits" | "spans">;
  readonly #folder: string;
  readonly #indexPath: string;

  constructor(parts: Parts<"crypto" | "limits" | "spans">, folder: string) {
    this.#parts = parts;
    this.#folder = folder;
    this.#indexPath = join(folder, "index.json");
    if (existsSync(join(folder, "oci-layout")) && existsSync(this.#indexPath)) return;
    throw malformedOci(`${printable(folder)} is a folder without the files oci-layout and index.json.`);
  }

  #pathOf({ digest }: Descriptor): string {
    return join(this.#folder, "blobs", ...digest.split(":"));
  }

  async #withBlob<T>(
    descriptor: Descriptor,
    read: (blob: ReturnType<typeof openFile>) => T | Promise<T>,
  ): Promise<T> {
    if (!existsSync(this.#pathOf(descriptor))) throw blobMismatch(descriptor, "is missing");
    const blob = openFile(this.#pathOf(descriptor));
    try {
      return await read(blob);
    } finally {
      blob.close();
    }
  }

  async #entry(descriptor: Descriptor): Promise<Entry> {
    const bytes = await this.#withBlob(descriptor, (blob) => manifestBytes(blob, this.#parts));
    if (!describes(descriptor, bytes, this.#parts.crypto))
      throw blobMismatch(descriptor, "does not match its digest");
    return { descriptor, bytes, manifest: readManifest(bytes, this.#parts.limits) };
  }

  async #read() {
    const index = readManifest(readWholeFile(this.#indexPath), this.#parts.limits);
    const entries: Entry[] = [];
    for (const descriptor of entriesOf(index, this.#parts.limits)) {
      if (IS_MANIFEST.test(descriptor.mediaType) || tagOf(descriptor) !== undefined)
        entries.push(await this.#entry(descriptor));
    }
    const referrersOf = ({ digest }: Descriptor) =>
      entries.filter(
        ({ manifest }) => manifest.artifactType === ARTIFACT_TYPE && manifest.subject?.digest === digest,
      );
    return { index, entries, referrersOf };
  }

  /**
   * Each image once, or the one with this tag. An artifact about another entry, such as an SBOM, is not an
   * image; but naming a subject does not excuse what a runtime could start from being signed.
   */
  async images(tag: unknown): Promise<Image[]> {
    const { entries, referrersOf } = await this.#read();
    const isAttachment = ({ manifest: { subject, blobs } }: Entry) =>
      subject !== undefined && blobs[0] !== undefined && ARTIFACT_CONFIG.test(blobs[0].mediaType);
    const chosen = entries.filter((entry) =>
      tag === undefined ? !isAttachment(entry) : tagOf(entry.descriptor) === tag,
    );
    if (chosen.length === 0 && tag !== undefined)
      throw new SealwrightError(
        "invalid_argument",
        `The layout has no tag "${printable(String(tag))}". See its index.json.`,
      );
    if (chosen.length === 0) throw malformedOci("The layout holds no image.");
    const distinct = new Map(chosen.map((entry) => [entry.descriptor.digest, entry]));
    return [...distinct.values()].map((entry) => ({ ...entry, referrers: referrersOf(entry.descriptor) }));
  }

  async #checkBlob(descriptor: Descriptor, signal: AbortSignal | undefined): Promise<void> {
    const { data, urls } = descriptor;
    const inline = typeof data === "string" ? fromBase64(data) : undefined;
    const isElsewhere =
      (Array.isArray(urls) && urls.length > 0) ||
      (inline && describes(descriptor, inline, this.#parts.crypto));
    if (isElsewhere && !existsSync(this.#pathOf(descriptor))) return;
    const { digest, size } = await this.#withBlob(descriptor, (blob) =>
      digestInput(this.#parts, hashOf(descriptor), blob, signal),
    );
    if (!matchesDigest(descriptor, digest, size)) throw blobMismatch(descriptor, "does not match its digest");
  }

  /** Everything under a manifest. Of an index, tools export only the platforms that they have; one must be there. */
  async checkBlobs(
    { manifest }: Entry,
    signal: AbortSignal | undefined,
    seen = new Set<string>(),
  ): Promise<void> {
    const present = manifest.manifests.filter((child) => existsSync(this.#pathOf(child)));
    for (const part of [...manifest.blobs, ...(present.length > 0 ? present : manifest.manifests)]) {
      const isManifest = manifest.manifests.length > 0 && IS_MANIFEST.test(part.mediaType);
      const key = `${isManifest} ${part.digest} ${part.size}`;
      if (seen.has(key)) continue;
      seen.add(key);
      await (isManifest
        ? this.checkBlobs(await this.#entry(part), signal, seen)
        : this.#checkBlob(part, signal));
    }
  }

  async #put(descriptor: Descriptor, bytes: Uint8Array): Promise<void> {
    const path = this.#pathOf(descriptor);
    await mkdir(dirname(path), { recursive: true }).catch((error: unknown) => {
      throw unwritable(dirname(path), error);
    });
    await writeAtomically(path, bytes);
  }

  /** Blobs first, and then one replacement of the index: a reader sees all the new envelopes or none. */
  attach(signed: readonly { image: Entry; envelope: Envelope }[]): Promise<void> {
    const { crypto, limits } = this.#parts;
    return withFileLock(this.#indexPath, async () => {
      const { index, referrersOf } = await this.#read();
      let updated = utf8(JSON.stringify(index.json));
      await this.#put(EMPTY_DESCRIPTOR, EMPTY_BLOB);
      for (const { image, envelope } of signed) {
        const earlier = referrersOf(image.descriptor).at(-1);
        const bytes = writeReferrer(image.descriptor, envelope, earlier?.manifest);
        const referrer = describeBytes(MANIFEST_TYPE, bytes, crypto);
        await this.#put(referrer, bytes);
        updated = withReferrer(
          readManifest(updated, limits),
          image.descriptor,
          referrer,
          earlier?.descriptor,
        );
      }
      await writeAtomically(this.#indexPath, updated);
    });
  }
}

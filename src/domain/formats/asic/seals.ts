// A seal is a signature or a timestamp, with the files of the container that it is over.

import { equalBytes } from "../../basics/bytes/bytes.ts";
import { hasCode, SealwrightError } from "../../basics/errors/error.ts";
import type { ZipEntry } from "../../encodings/zip/read.ts";
import { shownName } from "../../encodings/zip/records.ts";
import { cades } from "../cades/format.ts";
import type { ReadOptions } from "../common/format.ts";
import type { ParsedSignature } from "../common/signature.ts";
import { readContained } from "../xades/contained.ts";
import { requireHash } from "../xades/structure.ts";
import { HASH_BY_URI } from "../xades/uris.ts";
import type { Container } from "./container.ts";
import type { Manifest } from "./manifests.ts";

export interface Covered {
  readonly mimeType: string | undefined;
  /** False where a transform leaves part of the file out. */
  readonly isWhole: boolean;
  /** Where it is the canonical form of an XML file that is signed. */
  readonly canonical?: (() => Uint8Array) | undefined;
}

export interface Seal {
  readonly parsed: ParsedSignature;
  /** The entry that holds it. */
  readonly file: ZipEntry;
  /** Whether it must cover every data file, as a timestamp or a counter-signature need not. */
  readonly isSigner: boolean;
  readonly covers: ReadonlyMap<ZipEntry, Covered>;
  /** Without a manifest, it is over a file's bytes under any name. */
  readonly isNameless?: boolean;
  /** What its format needs to read or extend it. */
  readonly options: ReadOptions;
  /** Throws unless the files that its manifest lists are as it says. */
  checkListed?(): Promise<void>;
}

export interface ManifestFile extends Manifest {
  readonly file: ZipEntry;
}

const WHOLE: Covered = { mimeType: undefined, isWhole: true };
/** How many files are tried as the one that a signature without a manifest is over. */
const MOST_CANDIDATES = 16;

function missing(uri: string): SealwrightError {
  const message = `The signature covers ${shownName(uri)}, which is not in the container. Ask the signer for the original.`;
  return new SealwrightError("reference_not_found", message);
}

function changed(name: string): SealwrightError {
  const message = `The file ${shownName(name)} is not what was signed: it was changed or replaced. Ask the signer for the original.`;
  return new SealwrightError("digest_mismatch", message, { file: name });
}

export function xadesSeals(container: Container, file: ZipEntry): Seal[] {
  const fileAt = (uri: string) => {
    const entry = container.at(uri);
    return entry && container.contentOf(entry);
  };
  const { signatures, options } = readContained(container.contentOf(file), fileAt, container.context);
  return signatures.map(({ parsed, isCounterSignature, references }) => {
    const covers = new Map<ZipEntry, Covered>();
    for (const reference of references) {
      const entry = container.at(reference.uri);
      if (entry && !covers.get(entry)?.isWhole) covers.set(entry, reference);
    }
    async function checkContent() {
      const lost = references.find(({ uri }) => !container.at(uri));
      if (lost) throw missing(lost.uri);
      await parsed.checkContent?.().catch((error: unknown) => {
        const entry = hasCode(error, "digest_mismatch") && container.at(String(error.details.uri));
        throw entry ? changed(entry.name) : error;
      });
    }
    return { parsed: { ...parsed, checkContent }, file, isSigner: !isCounterSignature, covers, options };
  });
}

/** The signers of a `.p7s`, or the token of a `.tst`. Content that one holds itself must be that same file. */
async function sealsOver(container: Container, file: ZipEntry, subject: ZipEntry): Promise<Seal[]> {
  const options = { payload: container.contentOf(subject) };
  const { signatures } = await cades.parse(container.contentOf(file), options, container.context);
  const covers = new Map([[subject, WHOLE]]);
  return signatures.map((parsed) => ({
    parsed,
    file,
    isSigner: parsed.kind === "signature",
    covers,
    options,
  }));
}

export async function listingSeals(
  container: Container,
  file: ZipEntry,
  manifest: ManifestFile,
): Promise<Seal[]> {
  const covers = new Map([[manifest.file, WHOLE]]);
  for (const { uri, mimeType } of manifest.files) {
    const entry = container.at(uri);
    if (entry) covers.set(entry, { mimeType, isWhole: true });
  }
  async function checkDigests() {
    for (const { uri, digestUri, digest } of manifest.files) {
      const entry = container.at(uri);
      if (!entry) throw missing(uri);
      if (!equalBytes(await container.digestOf(entry, requireHash(digestUri)), digest))
        throw changed(entry.name);
    }
  }
  // Every seal under a timestamp asks.
  let checked: Promise<void> | undefined;
  const checkListed = () => {
    checked ??= checkDigests();
    return checked;
  };
  const hashes = manifest.files.flatMap(({ digestUri }) => HASH_BY_URI.get(digestUri) ?? []);
  return (await sealsOver(container, file, manifest.file)).map((seal) => {
    const parsed: ParsedSignature = {
      ...seal.parsed,
      contentHashes: [...new Set([...(seal.parsed.contentHashes ?? []), ...hashes])],
      async checkContent() {
        await seal.parsed.checkContent?.();
        await checkListed();
      },
    };
    return { ...seal, parsed, covers, checkListed };
  });
}

/** Where another file was added, the digest tells which was meant. */
async function sealsOverData(container: Container, file: ZipEntry): Promise<Seal[]> {
  const [first, ...others] = container.withRole("data").slice(0, MOST_CANDIDATES);
  if (!first) throw missing("a data file");
  for (const candidate of others) {
    const seals = await sealsOver(container, file, candidate);
    try {
      await seals[0]?.parsed.checkContent?.();
      return seals;
    } catch (error) {
      if (!hasCode(error, "message_digest_mismatch")) break;
    }
  }
  return sealsOver(container, file, first);
}

/** ASiC-S does not name its file. */
export const bareSeals = async (container: Container, file: ZipEntry): Promise<Seal[]> =>
  (await sealsOverData(container, file)).map((seal) => ({ ...seal, isNameless: true }));

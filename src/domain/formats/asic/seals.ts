// A seal is a signature or a timestamp, with the files of the container that it is over.

import { equalBytes } from "../../basics/bytes/bytes.ts";
import { readAll } from "../../basics/bytes/source.ts";
import { hasCode, SealwrightError } from "../../basics/errors/error.ts";
import type { ZipEntry } from "../../encodings/zip/read.ts";
import { shownName } from "../../encodings/zip/records.ts";
import { parseTimestampToken } from "../../pki/timestamp/token.ts";
import { openContainer as openCms } from "../cades/container.ts";
import { cmsSignatures, timestampSignature } from "../cms/parsed-signature.ts";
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

/** The signers of a `.p7s`, or the token of a `.tst`, over one file. */
function signaturesOver(container: Container, file: ZipEntry, isToken: boolean, subject: ZipEntry) {
  const { context } = container;
  const payload = container.contentOf(subject);
  const { data, source } = openCms(container.contentOf(file), context.limits);
  if (isToken)
    return [timestampSignature(parseTimestampToken(readAll(source), context.limits), payload, context)];
  if (!data.content) return cmsSignatures(data, payload, context);
  // Its signers would be checked against that content, and the container's files against nothing.
  const message = `${shownName(file.name)} holds content of its own, and must be detached. Ask the signer for the original.`;
  throw new SealwrightError("malformed_asic", message);
}

export function listingSeals(
  container: Container,
  file: ZipEntry,
  isToken: boolean,
  manifest: ManifestFile,
): Seal[] {
  const covers = new Map([[manifest.file, WHOLE]]);
  for (const { uri, mimeType } of manifest.files) {
    const entry = container.at(uri);
    if (entry) covers.set(entry, { mimeType, isWhole: true });
  }
  async function checkListed() {
    for (const { uri, digestUri, digest } of manifest.files) {
      const entry = container.at(uri);
      if (!entry) throw missing(uri);
      if (!equalBytes(await container.digestOf(entry, requireHash(digestUri)), digest))
        throw changed(entry.name);
    }
  }
  const hashes = manifest.files.flatMap(({ digestUri }) => HASH_BY_URI.get(digestUri) ?? []);
  const options = { payload: container.contentOf(manifest.file) };
  return signaturesOver(container, file, isToken, manifest.file).map((own) => {
    const parsed: ParsedSignature = {
      ...own,
      contentHashes: [...new Set([...(own.contentHashes ?? []), ...hashes])],
      async checkContent() {
        await own.checkContent?.();
        await checkListed();
      },
    };
    return { parsed, file, isSigner: !isToken, covers, options, checkListed };
  });
}

/** ASiC-S does not name its file. Where another was added, the digest tells which was meant. */
export async function bareSeals(container: Container, file: ZipEntry, isToken: boolean): Promise<Seal[]> {
  const candidates = container.withRole("data").slice(0, MOST_CANDIDATES);
  let [subject] = candidates;
  if (!subject) throw missing("a data file");
  for (const candidate of candidates.length > 1 ? candidates : []) {
    try {
      await signaturesOver(container, file, isToken, candidate)[0]?.checkContent?.();
      subject = candidate;
      break;
    } catch (error) {
      if (!hasCode(error, "message_digest_mismatch")) break;
    }
  }
  const covers = new Map([[subject, WHOLE]]);
  const options = { payload: container.contentOf(subject) };
  const signatures = signaturesOver(container, file, isToken, subject);
  return signatures.map((parsed) => ({ parsed, file, isSigner: !isToken, covers, options }));
}

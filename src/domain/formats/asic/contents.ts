// What a container holds: its seals, and the files that they should cover.

import { EMPTY } from "../../basics/bytes/bytes.ts";
import { type ByteSource, readAll } from "../../basics/bytes/source.ts";
import type { FormatContext } from "../../basics/context.ts";
import { isComplaint } from "../../basics/errors/complaint.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { enforceLimit } from "../../basics/limits.ts";
import { readXml } from "../../encodings/xml/element.ts";
import type { ZipEntry } from "../../encodings/zip/read.ts";
import { shownName } from "../../encodings/zip/records.ts";
import type { ParsedSignature } from "../common/signature.ts";
import { Container, FILE_LIST, MOST_TYPE_BYTES, roleOf } from "./container.ts";
import { withLaterTimestamps } from "./later-timestamps.ts";
import { readManifest } from "./manifests.ts";
import { bareSeals, listingSeals, type ManifestFile, type Seal, xadesSeals } from "./seals.ts";

export interface Contents {
  readonly container: Container;
  /** Signers first, and timestamps last. */
  readonly seals: readonly Seal[];
  /** The data files, and whatever else has no part in a seal. */
  readonly dataFiles: readonly ZipEntry[];
  /** The files that an evidence record's manifest lists. Nothing of it is checked. */
  readonly recorded: ReadonlySet<ZipEntry>;
}

const isAboutTheFile = (error: unknown): error is SealwrightError =>
  isComplaint(error) && error.code !== "limit_exceeded";

/** It fails every check, and leaves the other files to be judged. */
function unreadable(file: ZipEntry, cause: SealwrightError): Seal {
  const fault = new SealwrightError(cause.code, `In ${shownName(file.name)}: ${cause.message}`, {
    ...cause.details,
    field: file.name,
  });
  const parsed: ParsedSignature = {
    kind: "signature",
    fault,
    alg: "unknown",
    encodingContext: "der",
    value: EMPTY,
    hint: { certificates: [] },
    signedInput: () => EMPTY,
    checkContent: () => Promise.reject(fault),
  };
  return { parsed, file, isSigner: true, covers: new Map(), options: {} };
}

/** By the file that each is for: the numbers in their names need not match. */
function manifestsIn(container: Container, files: readonly ZipEntry[]): Map<ZipEntry, ManifestFile> {
  const manifests = new Map<ZipEntry, ManifestFile>();
  for (const file of files) {
    try {
      const manifest = readManifest(readAll(container.contentOf(file)), container.context.limits);
      const seal = container.at(manifest.sealUri);
      if (seal && !manifests.has(seal)) manifests.set(seal, { ...manifest, file });
    } catch (error) {
      // It is then no seal's manifest, and counts as a file that nobody signed.
      if (!isAboutTheFile(error)) throw error;
    }
  }
  return manifests;
}

function recordedFiles(container: Container): Set<ZipEntry> {
  const lists = container.withRole("record").filter(({ name }) => /manifest[^/]*\.xml$/i.test(name));
  const listed = [...manifestsIn(container, lists).values()].flatMap(({ files }) => files);
  return new Set(listed.flatMap(({ uri }) => container.at(uri) ?? []));
}

async function sealsIn(container: Container, file: ZipEntry, manifest: ManifestFile | undefined) {
  try {
    if (roleOf(file.name) === "xades") return xadesSeals(container, file);
    return await (manifest ? listingSeals(container, file, manifest) : bareSeals(container, file));
  } catch (error) {
    if (!isAboutTheFile(error)) throw error;
    return [unreadable(file, error)];
  }
}

/** Some software saves a container with a signature file that awaits its first signature. */
function isPlaceholder(container: Container, file: ZipEntry): boolean {
  if (roleOf(file.name) !== "xades") return false;
  const root = readXml(readAll(container.contentOf(file)), container.context.limits);
  return root.is("XAdESSignatures") && root.children().length === 0 && root.text === "";
}

const rankOf = ({ isSigner, parsed }: Seal) => (isSigner ? 0 : parsed.kind === "signature" ? 1 : 2);

export async function readContents(source: ByteSource, context: FormatContext): Promise<Contents> {
  const container = new Container(source, context);
  const sealFiles = container.withRole("xades", "cades", "timestamp");
  enforceLimit(context.limits, "signatures", sealFiles.length, "The number of signature files");
  const manifests = manifestsIn(container, container.withRole("manifest"));
  const seals: Seal[] = [];
  // Other programs extract `mimetype` beside the data files, so it may hold no more than a type.
  const isOversized = ({ name, content }: ZipEntry) => name === "mimetype" && content.size > MOST_TYPE_BYTES;
  const used = new Set(container.withRole("bookkeeping", "record").filter((file) => !isOversized(file)));
  for (const file of sealFiles) {
    const manifest = manifests.get(file);
    const found = await sealsIn(container, file, manifest);
    seals.push(...found);
    enforceLimit(context.limits, "signatures", seals.length, "The number of signatures");
    if (found.length > 0 || isPlaceholder(container, file)) used.add(file);
    if (manifest && found.some(({ covers }) => covers.has(manifest.file))) used.add(manifest.file);
  }
  const timeOf = ({ parsed }: Seal) => parsed.token?.time.getTime() ?? 0;
  seals.sort((a, b) => rankOf(a) - rankOf(b) || timeOf(a) - timeOf(b));
  return {
    container,
    seals: withLaterTimestamps(seals, context.hashing),
    dataFiles: container.files.filter((file) => !used.has(file)),
    recorded: recordedFiles(container),
  };
}

/** Whether an evidence record, or a seal in another file, is over this one, which then cannot change. */
export const isSealed = ({ seals, recorded }: Contents, file: ZipEntry): boolean =>
  recorded.has(file) || seals.some((seal) => seal.file !== file && seal.covers.has(file));

/** The list of files gives way to the first seal's own, unless an evidence record is over it. */
export const isListFixed = ({ seals, recorded }: Contents): boolean =>
  seals.length > 0 || [...recorded].some(({ name }) => name === FILE_LIST);

export const filesLeftOut = ({ dataFiles }: Contents, { covers }: Seal): ZipEntry[] =>
  dataFiles.filter((file) => !covers.get(file)?.isWhole);

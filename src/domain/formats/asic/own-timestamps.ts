// Timestamps that are files of the container (EN 319 162-1 §4.3.3.2, §4.4.4.2 and §A.7).

import type { ByteSource } from "../../basics/bytes/source.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { ZipEntry } from "../../encodings/zip/read.ts";
import { encodeSignedData } from "../../pki/cms/build.ts";
import { withEvidence } from "../../pki/cms/evidence.ts";
import type { ExtendContext } from "../common/format.ts";
import { FILE_LIST, roleOf } from "./container.ts";
import { type Contents, isListFixed, isSealed } from "./contents.ts";
import { writeManifest } from "./manifests.ts";
import { freeManifestName, withDigests } from "./sign.ts";
import { padded, typedFiles } from "./signing-plan.ts";

type Changes = Map<string, ByteSource | Uint8Array | undefined>;
type Listed = Parameters<typeof writeManifest>[2];

const ARCHIVE_MANIFEST = "META-INF/ASiCArchiveManifest.xml";
const TOKEN_TYPE = "application/vnd.etsi.timestamp-token";
const TYPES: Readonly<Record<string, string>> = {
  timestamp: TOKEN_TYPE,
  cades: "application/pkcs7-signature",
};

async function stampList({ container }: Contents, listName: string, files: Listed, context: ExtendContext) {
  const { hash, hashing } = context;
  const name = container.freeName(
    (number) => `META-INF/timestamp${padded(number)}.tst`,
    container.kind === "s" ? 2 : 1,
  );
  const list = writeManifest({ name, mimeType: TOKEN_TYPE }, hash, files);
  const token = await context.timestamp(hashing.digest(hash, list));
  const changes: Changes = new Map([[listName, list]]);
  return changes.set(name, token.der);
}

/** For a container that has no seal. */
export async function firstTimestamp(contents: Contents, context: ExtendContext): Promise<Changes> {
  const { container } = contents;
  const files = await withDigests(typedFiles(contents), context.hash, context.hashing);
  const [only, second] = files;
  if (!only || (second && container.kind === "s")) {
    const message = `The container has ${only ? "more files than ASiC-S may" : "no file to timestamp"}. Make a new one.`;
    throw new SealwrightError("invalid_argument", message);
  }
  if (container.kind === "s")
    return new Map([["META-INF/timestamp.tst", (await context.timestamp(only.digest)).der]]);
  const changes = await stampList(contents, freeManifestName(container), files, context);
  return isListFixed(contents) ? changes : changes.set(FILE_LIST, undefined);
}

/** The newest token is under no other, so it can take what the sealed files lack. */
export async function evidenceInLatestToken(contents: Contents, context: ExtendContext): Promise<Changes> {
  const { seals } = contents;
  const latest = seals.findLast(({ parsed, file }) => parsed.token && !isSealed(contents, file));
  if (!latest?.parsed.token) return new Map();
  const served = seals.filter((seal) => seal === latest || latest.covers.has(seal.file));
  const missing = await context.missingEvidence(served.map(({ parsed }) => parsed));
  const { signedData } = latest.parsed.token;
  const enriched = encodeSignedData(withEvidence(signedData, missing), true);
  const isEmpty = missing.certificates.length + missing.crls.length + missing.ocspResponses.length === 0;
  return new Map(isEmpty ? [] : [[latest.file.name, enriched]]);
}

/** A new archive manifest over every file. The one before it is renamed, and marked as the root of the older ones. */
export async function archiveTimestamp(contents: Contents, context: ExtendContext): Promise<Changes> {
  const { container } = contents;
  const types = new Map(typedFiles(contents).map(({ name, mimeType }) => [name, mimeType]));
  const numbered = container.freeName((number) => `META-INF/ASiCArchiveManifest${padded(number)}.xml`);
  const old = container.files.find(({ name }) => name.toLowerCase() === ARCHIVE_MANIFEST.toLowerCase());
  // Only its own token may be over it: any other seal knows it by its name.
  const isMovable =
    old && !contents.recorded.has(old) && contents.seals.filter(({ covers }) => covers.has(old)).length <= 1;
  const isListed = (file: ZipEntry) => roleOf(file.name) !== "bookkeeping" || isSealed(contents, file);
  const files = [];
  for (const file of container.files.filter(isListed)) {
    files.push({
      name: file === old && isMovable ? numbered : file.name,
      mimeType: types.get(file.name) ?? TYPES[roleOf(file.name)] ?? "text/xml",
      digest: await container.digestOf(file, context.hash),
      isRoot: file === old,
    });
  }
  const changes = await stampList(
    contents,
    old && !isMovable ? numbered : (old?.name ?? ARCHIVE_MANIFEST),
    files,
    context,
  );
  return isMovable ? changes.set(numbered, container.contentOf(old)) : changes;
}

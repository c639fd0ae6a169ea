import { type ByteSource, memorySource } from "../../basics/bytes/source.ts";
import type { FormatContext } from "../../basics/context.ts";
import type { ZipEntry } from "../../encodings/zip/read.ts";
import { shownName } from "../../encodings/zip/records.ts";
import { type FoundFile, withContent } from "../common/files.ts";
import type { ParsedDocument } from "../common/format.ts";
import { type ParsedSignature, UNCHECKED_EVIDENCE_RECORD } from "../common/signature.ts";
import { partial } from "../xades/coverage.ts";
import { formatOf } from "./container.ts";
import { type Contents, filesLeftOut, readContents } from "./contents.ts";
import type { AsicVerified } from "./options.ts";
import type { Covered, Seal } from "./seals.ts";

const MOST_NAMED = 3;

export function listOf(files: readonly ZipEntry[]): string {
  const named = files.slice(0, MOST_NAMED).map(({ name }) => shownName(name));
  return named.join(", ") + (files.length > MOST_NAMED ? ` and ${files.length - MOST_NAMED} more` : "");
}

function checkCoversAll(contents: Contents, seal: Seal): void {
  const what = `The ${seal.parsed.kind} in ${shownName(seal.file.name)}`;
  if (contents.dataFiles.length === 0)
    throw partial(`${what} covers no data file, as the container has none. Ask the signer for the original.`);
  const left = filesLeftOut(contents, seal);
  if (left.length > 0)
    throw partial(
      `${what} does not cover all of ${listOf(left)}, which anyone could have added or changed. Ask the signer for the original.`,
    );
}

function inContainer(contents: Contents, seal: Seal, isSigned: boolean): ParsedSignature {
  const { parsed, file, covers } = seal;
  const { container, dataFiles } = contents;
  return {
    ...parsed,
    field: file.name,
    async checkCoverage() {
      await parsed.checkCoverage?.();
      // Where nobody has signed, the timestamps are all that vouches for the files.
      if (seal.isSigner || !isSigned) checkCoversAll(contents, seal);
    },
    async describe() {
      const facts = await parsed.describe?.();
      const files = dataFiles.filter((one) => covers.get(one)?.isWhole);
      const all = files.length > 1 ? `all ${files.length} files` : listOf(files);
      const some = files.length > 0 ? `only ${listOf(files)}` : "none of the data files";
      const which = files.length > 0 && files.length === dataFiles.length ? all : some;
      const phrase = seal.isNameless ? `${which}, but not its name` : which;
      return {
        ...facts,
        covers: facts && parsed.kind === "signature" && !seal.isSigner ? facts.covers : phrase,
        signatureFile: file.name,
        ...(parsed.kind === "signature" && { signatureFormat: formatOf(file) }),
        files: files.map(({ name }) => name),
        ...(container.withRole("record").length > 0 && UNCHECKED_EVIDENCE_RECORD),
      };
    },
  };
}

/** What canonicalization drops, such as a comment, is not signed. Of the signers' forms, the shortest drops most. */
function signedForm(covered: readonly (Covered | undefined)[]): ByteSource | undefined {
  let shortest: Uint8Array | undefined;
  for (const one of covered) {
    const form = one?.canonical?.();
    if (form && form.length < (shortest?.length ?? Infinity)) shortest = form;
  }
  return shortest && memorySource(shortest);
}

function foundFile(file: ZipEntry, signers: readonly Seal[], areIntact: boolean): FoundFile {
  const covered = signers.map(({ covers }) => covers.get(file));
  const signed = areIntact && covered.length > 0 && covered.every((one) => one?.isWhole);
  const form = signed ? signedForm(covered) : undefined;
  return {
    name: file.name,
    size: (form ?? file.content).size,
    mimeType: covered.find((one) => one?.mimeType)?.mimeType ?? null,
    signed,
    source: () => form ?? file.content,
  };
}

export async function parse(
  source: ByteSource,
  _options: object,
  context: FormatContext,
): Promise<ParsedDocument<AsicVerified>> {
  const contents = await readContents(source, context);
  const signers = contents.seals.filter(({ isSigner }) => isSigner);
  const signatures = contents.seals.map((seal) => inContainer(contents, seal, signers.length > 0));
  let areIntact = true;
  const files = () => contents.dataFiles.map((file) => foundFile(file, signers, areIntact));
  return {
    format: `asic-${contents.container.kind}`,
    signatures,
    noteBroken(broken) {
      areIntact = !signatures.slice(0, signers.length).some((signature) => broken.has(signature));
    },
    files,
    verified: () => ({
      files: files().map(({ name, size, mimeType, source }) => withContent({ name, size, mimeType }, source)),
    }),
  };
}

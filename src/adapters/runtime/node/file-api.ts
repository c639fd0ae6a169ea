import type { Abortable } from "../../../app/foundations/abort.ts";
import { abortableSource, lend } from "../../../app/foundations/input.ts";
import type { WithPayload } from "../../../app/use-cases/documents.ts";
import { type ExtendOptions, extendDocument } from "../../../app/use-cases/extend/extend.ts";
import { formatNamed } from "../../../app/use-cases/formats.ts";
import type { InspectedFile, Inspection } from "../../../app/use-cases/inspect/inspect.ts";
import { inspectDocument } from "../../../app/use-cases/inspect/inspect-document.ts";
import type { InspectOptions } from "../../../app/use-cases/inspect/options.ts";
import { operation } from "../../../app/use-cases/operation.ts";
import type { AllParts } from "../../../app/use-cases/parts.ts";
import type { SignOptions } from "../../../app/use-cases/sign/options.ts";
import { signDocument } from "../../../app/use-cases/sign/sign-document.ts";
import type { VerifyOptions } from "../../../app/use-cases/verify/options.ts";
import { summaryOf, type VerificationSummary } from "../../../app/use-cases/verify/summary.ts";
import { verifyDocument } from "../../../app/use-cases/verify/verify-document.ts";
import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { memorySource, readAll } from "../../../domain/basics/bytes/source.ts";
import { withContent } from "../../../domain/formats/common/files.ts";
import type { Format } from "../../../domain/formats/common/format.ts";
import { formatForSigning } from "../../../domain/formats/registry.ts";
import { formatOfSigned } from "../../../domain/formats/signed-format.ts";
import type { FileSource } from "../../out/files/file-source.ts";
import { withFile } from "../../out/files/open-input.ts";
import { writeAtomically } from "../../out/files/write-atomically.ts";
import type { FileStorage } from "./file-storage.ts";
import { isImage, isImageToSign } from "./images/image-paths.ts";

/**
 * A file's format, and any of that format's own options.
 *
 * @example
 * const options: FileOptions = { format: "cades", packaging: "attached" };
 */
export interface FileOptions extends WithPayload {
  /** A built-in format, such as `pades` or `asic-e`, or a registered one. Told from the content when absent. */
  readonly format?: string | undefined;
  readonly [formatOption: string]: unknown;
}

/**
 * From file to file, in memory that does not grow with the file. An output appears whole or not at all,
 * and may be the input itself. An OCI layout folder counts as a file.
 *
 * @example
 * await sw.signFile("scan.pdf", "scan.signed.pdf", { baseline: "t" });
 */
export interface FileApi {
  signFile(
    input: string,
    output: string,
    options?: SignOptions & FileOptions,
  ): Promise<{ readonly format: string }>;
  /** The result has no `content`: use a format's own `verify` for that. */
  verifyFile(input: string, options?: VerifyOptions & FileOptions): Promise<VerificationSummary>;
  inspectFile(input: string, options?: InspectOptions & FileOptions): Promise<Inspection>;
  extendFile(
    input: string,
    output: string,
    options: ExtendOptions & FileOptions,
  ): Promise<{ readonly format: string }>;
}

async function save(
  output: string,
  result: ByteSource,
  input: FileSource,
  format: Format,
  { signal }: Abortable,
) {
  input.checkUnchanged?.();
  await writeAtomically(output, abortableSource(result, signal), {
    startsWith: format.about?.appends ? input : undefined,
    release: () => input.close(),
  });
  return { format: format.name };
}

function inMemory(file: InspectedFile): InspectedFile {
  const held = memorySource(readAll(file.contentSource as ByteSource));
  return withContent({ ...file }, () => held);
}

const singleFiles = (parts: AllParts, named: string | undefined): FileStorage => ({
  sign: (input, output, options) =>
    withFile(input, async (file) => {
      const format = await formatNamed(parts, named ?? formatForSigning(file, options));
      return save(output, (await signDocument(parts, format, file, options)).envelope, file, format, options);
    }),
  verify: (input, options) =>
    withFile(input, async (file) => {
      const format = await formatNamed(parts, named ?? formatOfSigned(file));
      return summaryOf(await verifyDocument(parts, format, lend(file), options));
    }),
  inspect: (input, options) =>
    withFile(input, async (file) => {
      const report = await inspectDocument(parts, file, { ...options, format: named });
      // The file is about to be closed.
      const { content, files } = report;
      if (files && options.extract) return { ...report, files: files.map(inMemory) };
      if (content) Object.defineProperty(report, "contentSource", { value: memorySource(content) });
      return report;
    }),
});

export function fileApi(parts: AllParts): FileApi {
  const stored = <Options extends FileOptions, T>(
    isAnImage: () => boolean,
    { format, ...options }: Options,
    work: (storage: FileStorage, options: Omit<Options, "format">) => Promise<T>,
  ) =>
    operation(parts, options, async () =>
      work(
        isAnImage()
          ? (await import("./images/image-files.ts")).imageFiles(parts)
          : singleFiles(parts, format),
        options,
      ),
    );
  return {
    signFile: (input, output, given = {}) =>
      stored(
        () => isImageToSign(input, given.format),
        given,
        (storage, options) => storage.sign(input, output, options),
      ),
    inspectFile: (input, given = {}) =>
      stored(
        () => isImage(input, given.format),
        given,
        (storage, options) => storage.inspect(input, options),
      ),
    verifyFile: (input, given = {}) =>
      stored(
        () => isImage(input, given.format),
        given,
        (storage, options) => storage.verify(input, options),
      ),
    extendFile: (input, output, { format: named, ...options }) =>
      operation(parts, options, () =>
        withFile(input, async (file) => {
          const format = await formatNamed(parts, named ?? formatOfSigned(file));
          return save(output, await extendDocument(parts, format, file, options), file, format, options);
        }),
      ),
  };
}

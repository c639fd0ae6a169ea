import {
  observedSign,
  observedVerify,
  readable,
  sourceOf,
  type WithPayload,
} from "../../../app/api/observed.ts";
import { operation } from "../../../app/api/operation.ts";
import type { Core } from "../../../app/core.ts";
import { formatNamed } from "../../../app/formats.ts";
import { abortableSource } from "../../../app/foundations/input.ts";
import { type ExtendOptions, extendDocument } from "../../../app/use-cases/extend/extend.ts";
import {
  type Inspection,
  type InspectOptions,
  inspectDocument,
} from "../../../app/use-cases/inspect/inspect.ts";
import type { SignOptions } from "../../../app/use-cases/sign/options.ts";
import type { Verification, VerifyOptions } from "../../../app/use-cases/verify/options.ts";
import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { formatForSigning, formatOfSigned } from "../../../domain/formats/common/detect.ts";
import { type FileSource, openFile } from "../../out/files/file-source.ts";
import { writeAtomically } from "../../out/files/write-atomically.ts";
import { isFolder, isImage } from "./images/image-paths.ts";

/**
 * A file's format, and any of that format's own options.
 *
 * @example
 * const options: FileOptions = { format: "cades", packaging: "attached" };
 */
export interface FileOptions extends WithPayload {
  /** `pades`, `xades`, `cades`, `jws`, `oci` or a registered format. Told from the content when absent. */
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
  verifyFile(input: string, options?: VerifyOptions & FileOptions): Promise<Verification>;
  inspectFile(input: string, options?: InspectOptions & FileOptions): Promise<Inspection>;
  extendFile(
    input: string,
    output: string,
    options: ExtendOptions & FileOptions,
  ): Promise<{ readonly format: string }>;
}

export async function withFile<T>(path: string, work: (file: FileSource) => Promise<T>): Promise<T> {
  const file = openFile(path);
  try {
    return await work(file);
  } finally {
    file.close();
  }
}

export function withOptionalFile<T>(
  path: string | undefined,
  work: (file: ByteSource | undefined) => Promise<T>,
): Promise<T> {
  return path === undefined ? work(undefined) : withFile(path, work);
}

export function fileApi(core: Core): FileApi {
  const onFile = <T>(path: string, options: FileOptions, work: (file: FileSource) => Promise<T>) =>
    operation(core, options, () => withFile(path, work));
  // A signed PDF is its original and then an update.
  async function save(
    output: string,
    result: ByteSource,
    input: FileSource,
    format: string,
    { signal }: FileOptions,
  ) {
    const startsWith = format === "pades" ? input : undefined;
    await writeAtomically(output, abortableSource(result, signal), { startsWith });
    return { format };
  }
  const onImage = <T>(
    options: FileOptions,
    work: (files: typeof import("./images/image-files.ts")) => Promise<T>,
  ) => operation(core, options, async () => work(await import("./images/image-files.ts")));
  return {
    signFile: (input, output, options = {}) =>
      (options.format ?? (isFolder(input) && "oci")) === "oci"
        ? onImage(options, async ({ signImageFile }) => {
            await signImageFile(core, input, output, options);
            return { format: "oci" };
          })
        : onFile(input, options, async (file) => {
            const format = await formatNamed(
              core,
              options.format ?? (options.cosign ? "cades" : formatForSigning(file)),
            );
            return save(output, await observedSign(core, format, file, options), file, format.name, options);
          }),
    inspectFile: async (input, options = {}) =>
      isImage(input, options.format)
        ? onImage(options, ({ inspectImageFile }) => inspectImageFile(core, input, options))
        : onFile(input, options, (file) => inspectDocument(core, sourceOf(file, options), readable(options))),
    verifyFile: async (input, options = {}) =>
      isImage(input, options.format)
        ? onImage(options, ({ verifyImageFile }) => verifyImageFile(core, input, options))
        : onFile(input, options, async (file) => {
            const format = await formatNamed(core, options.format ?? formatOfSigned(file));
            const { subject, signatures } = await observedVerify(core, format, file, options);
            return { subject, signatures };
          }),
    extendFile: (input, output, options) =>
      onFile(input, options, async (file) => {
        const format = await formatNamed(core, options.format ?? formatOfSigned(file));
        const extended = await extendDocument(core, format, sourceOf(file, options), readable(options));
        return save(output, extended, file, format.name, options);
      }),
  };
}

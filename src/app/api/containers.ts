import { type ByteSource, readAll } from "../../domain/basics/bytes/source.ts";
import type { Kind } from "../../domain/formats/asic/description.ts";
import type { AsicSignOptions, AsicVerified } from "../../domain/formats/asic/options.ts";
import type { ContainedFile } from "../../domain/formats/common/files.ts";
import { type Input, isSource, isStream } from "../foundations/input.ts";
import type { CallOptions } from "../use-cases/calls.ts";
import type { NamedFiles } from "../use-cases/containers.ts";
import type { ExtendOptions } from "../use-cases/extend/extend.ts";
import { formatNamed } from "../use-cases/formats.ts";
import { operation } from "../use-cases/operation.ts";
import type { AllParts } from "../use-cases/parts.ts";
import type { SignOptions } from "../use-cases/sign/options.ts";
import { type DocumentApi, documentApi } from "./documents.ts";
import { late } from "./late.ts";

type Options = SignOptions & Omit<AsicSignOptions, "policy">;

/**
 * ASiC containers. Files get a new container, and a container gets one more signer.
 *
 * @example
 * const container = await sw.asic.sign({ "contract.pdf": pdf, "prices.csv": csv });
 * const { files } = await sw.asic.verify(container);
 */
export interface AsicApi extends DocumentApi<AsicSignOptions, object, AsicVerified> {
  sign(document: Input | NamedFiles, options?: Options): Promise<Uint8Array>;
  signToSource(document: Input | NamedFiles, options?: Options): Promise<ByteSource>;
  /** Like `extend`, but the result refers to `container` instead of copying it. */
  extendToSource(container: Input, options: ExtendOptions): Promise<ByteSource>;
  /** A container with no signature, for `prepare`, or for `extend` to timestamp. It refers to the files. */
  create(files: NamedFiles, options?: CallOptions): Promise<ByteSource>;
  /** The data files. It checks no signature. */
  list(container: Input, options?: CallOptions): Promise<ContainedFile[]>;
}

const isNamedFiles = (given: Input | NamedFiles): given is NamedFiles =>
  given instanceof Map ||
  (Object.prototype.toString.call(given) === "[object Object]" &&
    !isSource(given) &&
    !isStream(given as Input));

export function asicApi(parts: AllParts, kind: Kind): AsicApi {
  const name = `asic-${kind}`;
  const documents = documentApi<AsicSignOptions, object, AsicVerified>(parts, name);
  const create: AsicApi["create"] = (files, options = {}) =>
    operation(parts, options, () => late.containerOf(parts, kind, files, options));
  const signToSource: AsicApi["signToSource"] = async (given, options) =>
    documents.signToSource(
      isNamedFiles(given) ? await create(given, { signal: options?.signal }) : given,
      options,
    );
  return {
    ...documents,
    create,
    signToSource,
    sign: async (given, options) => readAll(await signToSource(given, options)),
    extendToSource: (input, options) =>
      operation(parts, options, async () =>
        late.extendDocument(parts, await formatNamed(parts, name), input, options ?? {}),
      ),
    list: (input, options = {}) => operation(parts, options, () => late.listContainer(parts, input, options)),
  };
}

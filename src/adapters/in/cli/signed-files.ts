// What `verify` and `inspect` are given to check: files, pipes, folders and images.

import { existsSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { looksLikeManifest } from "../../../domain/formats/oci/manifest.ts";
import { builtInFormat } from "../../../domain/formats/registry.ts";
import { formatOfSigned, isMisnamedContainer } from "../../../domain/formats/signed-format.ts";
import { unreadable } from "../../out/files/file-errors.ts";
import { statOf } from "../../out/files/stat.ts";
import { isFolder, isImage } from "../../runtime/node/images/image-paths.ts";
import type { NodeSealwright } from "../../runtime/node/open.ts";
import type { GlobalFlags } from "./define.ts";
import { withPassword } from "./instance.ts";
import { isSameFile, refuseOverwrite } from "./output-paths.ts";
import { chooseOutput, isPiped, withNamed } from "./streams.ts";

export interface CheckFlags extends GlobalFlags {
  readonly format?: string;
  readonly payload?: string;
  readonly extract?: string;
}

const DETACHED = /\.(?:p7s|jws|xades\.xml)$/i;

/** A layout is one image, and so is any folder under --format oci. */
const holdsFiles = (name: string, { format }: CheckFlags) =>
  name !== "-" && isFolder(name) && format !== "oci" && !existsSync(join(name, "oci-layout"));

/** Hidden entries are left out. A link to a folder is listed and not followed, so it fails in plain sight. */
function filesIn(folder: string, flags: CheckFlags): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true })
      .filter(
        (entry) =>
          !entry.name.startsWith(".") && (entry.isFile() || entry.isDirectory() || entry.isSymbolicLink()),
      )
      .sort((a, b) => (a.name < b.name ? -1 : 1))
      .flatMap((entry) => {
        const path = join(folder, entry.name);
        return entry.isDirectory() && holdsFiles(path, flags) ? filesIn(path, flags) : [path];
      });
  } catch (error) {
    throw unreadable(folder, error);
  }
}

/** The one thing that was named, or undefined for a batch. */
export function onlyOf(names: readonly string[], flags: CheckFlags): string | undefined {
  const [first] = names;
  if (names.length === 1 && first !== undefined && !holdsFiles(first, flags)) return first;
  if (flags.extract === undefined) return undefined;
  throw new SealwrightError("invalid_argument", "--extract writes one file. Name one signed file.");
}

/** The file beside a detached signature that bears its name, if the signature needs one. */
async function payloadBeside(sw: NodeSealwright, file: string): Promise<string | undefined> {
  const payload = file.replace(DETACHED, "");
  if (payload === file || isPiped(file) || !statOf(payload)?.isFile()) return undefined;
  const report = await sw.inspectFile(file, { onWarning() {} }).catch(() => undefined);
  return report?.signatures.some(({ problem }) => problem?.code === "payload_required") ? payload : undefined;
}

/**
 * A batch's files, and the payloads of those that are detached signatures. A payload has no turn of its own,
 * unless it is such a signature too: its own payload would then go unchecked.
 */
export async function listSigned(sw: NodeSealwright, names: readonly string[], flags: CheckFlags) {
  const all = names.flatMap((name) => {
    const found = holdsFiles(name, flags) ? filesIn(name, flags) : [name];
    if (found.length > 0) return found;
    throw new SealwrightError("input_unreadable", `${name} holds no file to check. Check the path.`);
  });
  const payloads = new Map<string, string>();
  for (const file of flags.payload === undefined ? all : []) {
    const payload = await payloadBeside(sw, file);
    if (payload !== undefined) payloads.set(file, payload);
  }
  const paired = new Set([...payloads.values()].map((path) => resolve(path)));
  return { files: all.filter((file) => payloads.has(file) || !paired.has(resolve(file))), payloads };
}

type Options = Record<string, unknown>;

/** An image is checked by its path. Anything else is opened once, so that a pipe is as good as a file. */
export interface Check<T> {
  image(path: string, options: Options): Promise<T>;
  document(source: ByteSource, format: string, options: Options): Promise<T>;
}

export async function checkSigned<T>(
  flags: CheckFlags,
  file: string,
  payload: string | undefined,
  check: Check<T>,
): Promise<T> {
  if (!isPiped(file) && isImage(file, flags.format)) return check.image(file, { format: "oci" });
  const withOptions = (options: Options) =>
    withNamed(file, (source) => {
      const format =
        flags.format ?? (isPiped(file) && looksLikeManifest(source) ? "oci" : formatOfSigned(source));
      if (!flags.format && isMisnamedContainer(file, format)) {
        const message = `${file} is an ASiC container, and a viewer that goes by its name could show unsigned content. Rename it to .asice, or give --format ${format}.`;
        throw new SealwrightError("invalid_argument", message);
      }
      return withPassword(flags, file, (password) =>
        check.document(source, format, { ...options, ...passwordFor(format, password) }),
      );
    });
  return payload === undefined
    ? withOptions({})
    : withNamed(payload, (source) => withOptions({ payload: source }));
}

/** --password-from-env is for every command and file, so it is no mistake where a format has no use for it. */
export const passwordFor = (format: string, password: string | undefined): Options =>
  builtInFormat(format)?.readOptions.password ? { password } : {};

export const withPayloadName = (file: string, payload: string | undefined): string =>
  payload === undefined ? file : `${file} (with ${payload})`;

export function prepareExtraction({ extract, payload }: CheckFlags, file: string | undefined): void {
  if (extract === undefined || file === undefined) return;
  if (isSameFile(chooseOutput(file, extract) as string, file))
    throw refuseOverwrite(extract, "the signed file", "--extract");
  if (payload !== undefined && isSameFile(extract, payload))
    throw refuseOverwrite(extract, "the payload", "--extract");
}

// Which files a new signature is over, in which format, and where in the container it goes.

import { type ByteSource, readAll } from "../../basics/bytes/source.ts";
import type { FormatContext } from "../../basics/context.ts";
import { hasCode, SealwrightError } from "../../basics/errors/error.ts";
import { enforceLimit } from "../../basics/limits.ts";
import type { ZipEntry } from "../../encodings/zip/read.ts";
import { kindOf } from "../common/detect.ts";
import { apparentAsic } from "../common/zip-head.ts";
import { FILE_LIST, formatOf } from "./container.ts";
import { type Contents, filesLeftOut, isSealed, readContents } from "./contents.ts";
import { checkNames } from "./create.ts";
import type { Kind } from "./description.ts";
import { readFileList } from "./manifests.ts";
import { checkMediaType, isMediaType, typeByName } from "./media-types.ts";
import type { AsicSignOptions } from "./options.ts";
import { listOf } from "./parse.ts";

export interface FileToSign {
  readonly name: string;
  readonly mimeType: string;
  readonly content: ByteSource;
}

export interface SigningPlan {
  readonly kind: Kind;
  readonly format: "xades" | "cades";
  readonly files: readonly FileToSign[];
  readonly signatureFile: string;
  /** Undefined where the document is a single file, which gets a new container. */
  readonly contents: Contents | undefined;
}

const WRAP = "Put this container into a new one, and sign that.";
const SIMPLE_NAMES = { xades: "META-INF/signatures.xml", cades: "META-INF/signature.p7s" } as const;

export const padded = (number: number): string => String(number).padStart(3, "0");

/** Estonian software numbers its XAdES files from 0. */
const extendedName = (format: SigningPlan["format"]) => (number: number) =>
  format === "xades" ? `META-INF/signatures${number - 1}.xml` : `META-INF/signature${padded(number)}.p7s`;

const invalid = (message: string, option?: string) =>
  new SealwrightError("invalid_argument", message, option ? { option } : {});

function planForFile(kind: Kind, content: ByteSource, options: AsicSignOptions): SigningPlan {
  const { signatureFormat: format = "xades" } = options;
  const name = options.fileName ?? ["document", kindOf(content)].filter(Boolean).join(".");
  checkNames([name]);
  if (kind === "s" && name.includes("/"))
    throw invalid("The file of an ASiC-S container is in no folder. Shorten `fileName`.", "fileName");
  return {
    kind,
    format,
    files: [{ name, mimeType: options.mimeType ?? typeByName(name), content }],
    signatureFile: kind === "s" ? SIMPLE_NAMES[format] : extendedName(format)(1),
    contents: undefined,
  };
}

/** EN 319 162-1 §4.3.3.2 and §4.4 give each container one format, and validators read no other in it. */
function formatIn({ seals }: Contents, asked: AsicSignOptions["signatureFormat"]): SigningPlan["format"] {
  if (!seals[0]) return asked ?? "xades";
  const own = formatOf(seals[0].file);
  if (!asked || asked === own) return own;
  throw invalid(
    `This container takes only ${own} signatures. Leave \`signatureFormat\` out.`,
    "signatureFormat",
  );
}

/** Estonian software demands the same type in every signature and in the list of files. */
export function typedFiles({ container, seals, dataFiles }: Contents): FileToSign[] {
  const list = container.named(FILE_LIST);
  let listed: ReturnType<typeof readFileList> | undefined;
  try {
    listed = list && readFileList(readAll(container.contentOf(list)), container.context.limits);
  } catch (error) {
    if (!hasCode(error, "malformed_xml", "xml_encoding")) throw error;
  }
  return dataFiles.map((file) => {
    const given = [...seals.map(({ covers }) => covers.get(file)?.mimeType), listed?.get(file.name)];
    const mimeType = given.find((type) => type && isMediaType(type)) ?? typeByName(file.name);
    return { name: file.name, mimeType, content: container.contentOf(file) };
  });
}

/** ASiC-S has one signature file, which each signer joins. */
function simpleFile(contents: Contents, format: SigningPlan["format"]): string {
  const { container, seals, dataFiles } = contents;
  if (dataFiles.length > 1)
    throw invalid(`An ASiC-S container has one file, and this one has ${listOf(dataFiles)}. ${WRAP}`);
  const [own] = container.withRole(format);
  if (own ? isSealed(contents, own) : seals.length > 0) {
    const message = `The ASiC-S container is closed by a timestamp or an evidence record, and has no place for another signer. ${WRAP}`;
    throw new SealwrightError("would_break_signature", message);
  }
  return own?.name ?? SIMPLE_NAMES[format];
}

function warnOfUnsignedFiles(contents: Contents, { warn }: FormatContext): void {
  const signers = contents.seals.filter(({ isSigner, parsed }) => isSigner && !parsed.fault);
  const left = new Set<ZipEntry>(signers.flatMap((seal) => filesLeftOut(contents, seal)));
  if (left.size > 0)
    warn(
      `An earlier signer did not sign ${listOf([...left])}. The new one does, and the verdict stays partial.`,
    );
  const empty = contents.dataFiles.filter(({ content }) => content.size === 0);
  if (empty.length > 0)
    warn(`The container has empty files, which are signed as they are: ${listOf(empty)}.`);
}

export async function planSigning(
  kind: Kind,
  document: ByteSource,
  options: AsicSignOptions,
  context: FormatContext,
): Promise<SigningPlan> {
  const { fileName, mimeType } = options;
  if (mimeType !== undefined) checkMediaType(mimeType);
  if (!apparentAsic(document)) return planForFile(kind, document, options);
  const contents = await readContents(document, context);
  const { container, seals, dataFiles } = contents;
  if (fileName !== undefined)
    throw invalid(
      "The document is a container, whose files have their names. Leave `fileName` out.",
      "fileName",
    );
  if (mimeType !== undefined && (dataFiles.length > 1 || seals.length > 0))
    throw invalid("`mimeType` is for a single file's first signature. Leave it out.", "mimeType");
  if (dataFiles.length === 0) throw invalid("The container has no file to sign. Make a new one.");
  enforceLimit(context.limits, "signatures", seals.length + 1, "The number of signatures");
  const format = formatIn(contents, options.signatureFormat);
  const isSimple = container.kind === "s";
  const signatureFile = isSimple ? simpleFile(contents, format) : container.freeName(extendedName(format));
  warnOfUnsignedFiles(contents, context);
  const files = typedFiles(contents).map((file) => ({ ...file, mimeType: mimeType ?? file.mimeType }));
  return { kind: container.kind, format, files, signatureFile, contents };
}

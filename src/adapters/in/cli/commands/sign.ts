import { basename, join, resolve } from "node:path";
import type { Command } from "commander";
import type { Core } from "../../../../app/core.ts";
import { printable } from "../../../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { formatForSigning } from "../../../../domain/formats/common/detect.ts";
import { withFile, withOptionalFile } from "../../../runtime/node/file-api.ts";
import { isFolder, REFERRER_EXTENSION } from "../../../runtime/node/images/image-paths.ts";
import type { NodeSealwright } from "../../../runtime/node/open.ts";
import { type Outcome, runBatch } from "../batch.ts";
import { action, define, type GlobalFlags, integer } from "../define.ts";
import {
  actor,
  exitOnInterrupt,
  passwordFrom,
  requiredConfig,
  withAlgorithms,
  withInstance,
  withPassword,
} from "../instance.ts";
import { errorJson, exitStatusOf, print, styled, success, warn } from "../output.ts";
import {
  defaultOutput,
  isSameFile,
  outputFolder,
  refuseOverwrite,
  signatureExtension,
} from "../output-paths.ts";
import { addSignFlags, type SignFlags, toSignOptions } from "../sign-flags.ts";

type Flags = SignFlags & GlobalFlags;

interface Signed {
  readonly output: string;
  readonly format: string;
}

const FORMAT_NAMES: Readonly<Record<string, string>> = {
  pades: "PAdES",
  xades: "XAdES",
  cades: "CAdES",
  jws: "JWS",
  oci: "OCI",
};
const PDF_ONLY = [
  "label",
  "page",
  "box",
  "image",
  "font",
  "reason",
  "location",
  "contact",
  "field",
  "certify",
  "lock",
];
const XML_ONLY = ["elementId", "idAttribute", "xpath", "position", "canonicalization", "plain"];

/** A flag that the format would ignore is a mistake to report: --certify on a file that is no PDF, say. */
function checkFlagsApply(flags: Flags, format: string, file: string): void {
  const foreign = [
    ...(format === "pades" ? [] : PDF_ONLY),
    ...(format === "xades" ? [] : XML_ONLY),
    ...(isFolder(file) ? [] : ["tag"]),
  ].find((name) => name in flags);
  const packaging =
    format === "pades" && flags.packaging && flags.packaging !== "enveloped" ? "packaging" : undefined;
  const flag = (foreign ?? packaging)?.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  if (!flag) return;
  throw new SealwrightError(
    "invalid_argument",
    `--${flag} does not apply to ${file}, which is signed as ${format}. Leave it out, or choose a --format.`,
  );
}

async function formatOf(file: string, flags: Flags): Promise<string> {
  const format =
    flags.format ??
    (isFolder(file) ? "oci" : undefined) ??
    (flags.cosign ? "cades" : await withFile(file, async (source) => formatForSigning(source)));
  if (!flags.format && !flags.cosign && format === "cades" && /\.(?:pdf|xml)$/i.test(file)) {
    warn(`${file} is not what its name says, so it gets a detached CAdES signature.`);
  }
  checkFlagsApply(flags, format, file);
  return format;
}

/** A layout is signed in place, unless -o names a copy. */
function layoutOutput(layout: string, out: string | undefined, several: boolean): string {
  return out !== undefined && several ? join(out, basename(layout)) : (out ?? layout);
}

function fileSigner(sw: NodeSealwright, flags: Flags, files: readonly string[]) {
  const options = { ...toSignOptions(flags), actor: actor() };
  const folder = outputFolder(flags.out, files.length > 1);
  const inputs = new Set(files.map((file) => resolve(file)));
  const outputs = new Set<string>();
  return async (file: string, password: string | undefined): Promise<Signed> => {
    const format = await formatOf(file, flags);
    const isLayout = isFolder(file);
    const extension =
      format === "oci" && !isLayout
        ? REFERRER_EXTENSION
        : signatureExtension(format, flags.packaging, flags.cosign);
    const output = isLayout
      ? layoutOutput(file, flags.out, files.length > 1)
      : ((folder === undefined ? flags.out : undefined) ?? defaultOutput(file, extension, folder));
    const inPlace = isSameFile(output, file);
    if (inPlace && extension) throw refuseOverwrite(output, "the document with its signature");
    if (flags.payload !== undefined && isSameFile(output, flags.payload))
      throw refuseOverwrite(output, "the payload");
    if (files.length > 1 && (outputs.has(resolve(output)) || (!inPlace && inputs.has(resolve(output))))) {
      throw refuseOverwrite(output, "another file of this batch");
    }
    outputs.add(resolve(output));
    const fileName = format === "xades" && extension ? basename(file) : undefined;
    await withOptionalFile(flags.payload, (payload) =>
      sw.signFile(file, output, { ...options, format, password, fileName, payload }),
    );
    return { output, format };
  };
}

const signedLine = (file: string, { output, format }: Signed) =>
  success(`${file} → ${output} (${FORMAT_NAMES[format] ?? format})`);

function printBatch(flags: Flags, outcomes: readonly Outcome<Signed>[]): void {
  const errors = outcomes.flatMap((outcome) => ("error" in outcome ? [outcome.error] : []));
  const summary = `${outcomes.length - errors.length} signed, ${errors.length} failed.`;
  const files = outcomes.map((one) =>
    "error" in one ? { input: one.file, error: errorJson(one.error) } : { input: one.file, ...one.result },
  );
  const error = errors[0] && { code: errors[0].code, message: `${summary} ${errors[0].message}` };
  print(flags, { files, signed: outcomes.length - errors.length, failed: errors.length, error }, () => [
    ...outcomes.map((one) =>
      "error" in one
        ? `${styled("bad", "✗")} ${printable(`${one.file}: ${one.error.message} [${one.error.code}]`)}`
        : signedLine(one.file, one.result),
    ),
    summary,
  ]);
  process.exitCode = Math.max(0, ...errors.map((one) => exitStatusOf(one, "sign")));
}

async function warnOfCertificate(core: Core, signer: string | undefined): Promise<void> {
  const certificate = (await core.keyring.key(signer).identity({})).chain?.[0];
  if (!certificate || (certificate.notBefore <= core.now() && core.now() <= certificate.notAfter)) return;
  warn(
    `The signer's certificate is valid only from ${certificate.notBefore.toISOString()} to ${certificate.notAfter.toISOString()}, so verifiers will refuse the signature.`,
  );
}

async function sign(flags: Flags, files: string[]): Promise<void> {
  exitOnInterrupt();
  const password = passwordFrom(flags);
  await withInstance(withAlgorithms(await requiredConfig(flags), flags.allowAlg), async (sw, core) => {
    const signFile = fileSigner(sw, flags, files);
    const [only] = files;
    if (files.length === 1 && only !== undefined) {
      const signed = await withPassword(flags, only, (given) => signFile(only, given));
      print(flags, { input: only, ...signed }, () => [signedLine(only, signed)]);
    } else {
      printBatch(flags, await runBatch(files, (file) => signFile(file, password)));
    }
    if (core.keyring.key(flags.signer).slot.status.state === "logged_in")
      await warnOfCertificate(core, flags.signer).catch(() => {});
  });
}

export function addSign(program: Command): void {
  const command = define(
    program,
    "sign <files...>",
    "Sign files: a PDF as PAdES, XML as XAdES, anything else as detached CAdES",
    'sign contract.pdf --label "Approved" --baseline t',
    "sign invoices/*.xml -o signed/ --signer platform/invoices",
  );
  addSignFlags(command)
    .optionsGroup("Jurisdiction:")
    .option("--intent <text>", "the statement of intent to sign (us)")
    .option("--ial <level>", "the identity assurance level to declare (us)", integer(1, 3))
    .option("--aal <level>", "the authentication assurance level to declare (us)", integer(1, 3))
    .optionsGroup("OCI:")
    .option("--tag <tag>", "the one image of a layout folder to sign")
    .action(action(sign));
}

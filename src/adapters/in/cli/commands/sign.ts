import { basename, join, resolve } from "node:path";
import type { Command } from "commander";
import type { Parts } from "../../../../app/use-cases/parts.ts";
import { SIGN } from "../../../../app/use-cases/sign/options.ts";
import { printable } from "../../../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { builtInFormat, FORMATS, formatForSigning } from "../../../../domain/formats/registry.ts";
import { withFile } from "../../../out/files/file-source.ts";
import { isFolder } from "../../../runtime/node/images/image-paths.ts";
import type { NodeSealwright } from "../../../runtime/node/open.ts";
import { type Outcome, runBatch } from "../batch.ts";
import { action, define, repeatable } from "../define.ts";
import { actor, exitOnInterrupt, passwordFrom, whileOpen, withPassword } from "../instance.ts";
import type { KeyFlags } from "../key-flags.ts";
import { addKeyFlags, openForSigning } from "../key-flags.ts";
import type { FlagOptions } from "../option-flags.ts";
import { addOptionFlags, withFlagOptions } from "../option-flags.ts";
import { errorJson, exitStatusOf, print, styled, success, warn } from "../output.ts";
import { defaultOutput, isSameFile, outputFolder, refuseOverwrite } from "../output-paths.ts";

interface Flags extends KeyFlags {
  readonly out?: string;
  readonly format?: string;
  readonly signer?: string;
  readonly payload?: string;
}

interface Signed {
  readonly output: string;
  readonly format: string;
}

async function formatOf(file: string, flags: Flags, { options, foreignTo }: FlagOptions): Promise<string> {
  const format =
    flags.format ??
    (isFolder(file) ? "oci" : await withFile(file, async (source) => formatForSigning(source, options)));
  if (!flags.format && !options.cosign && format === "cades" && /\.(?:pdf|xml)$/i.test(file)) {
    warn(`${file} is not what its name says, so it gets a detached CAdES signature.`);
  }
  // A flag that the format would ignore is a mistake to report: --certify on a file that is no PDF, say.
  const flag = foreignTo(format) ?? (options.tag !== undefined && !isFolder(file) ? "--tag" : undefined);
  if (!flag || !builtInFormat(format)) return format;
  const message = `${flag} does not apply to ${file}, which is signed as ${format}. Leave it out, or choose a --format.`;
  throw new SealwrightError("invalid_argument", message);
}

/** A layout is signed in place, unless -o names a copy. */
function layoutOutput(layout: string, out: string | undefined, several: boolean): string {
  return out !== undefined && several ? join(out, basename(layout)) : (out ?? layout);
}

function fileSigner(sw: NodeSealwright, flags: Flags, given: FlagOptions, files: readonly string[]) {
  const options = { ...given.options, actor: actor() };
  const folder = outputFolder(flags.out, files.length > 1);
  const inputs = new Set(files.map((file) => resolve(file)));
  const outputs = new Set<string>();
  return async (file: string, password: string | undefined): Promise<Signed> => {
    const format = await formatOf(file, flags, given);
    const isLayout = isFolder(file);
    const about = builtInFormat(format);
    const extension = isLayout ? undefined : about?.extension?.(options);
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
    const named = extension && about?.signOptions.fileName && { fileName: basename(file) };
    await sw.signFile(file, output, {
      ...named,
      ...options,
      format,
      password: about?.signOptions.password && password,
    });
    return { output, format };
  };
}

const signedLine = (file: string, { output, format }: Signed, { options }: FlagOptions) =>
  success(`${file} → ${output} (${builtInFormat(format)?.title(options) ?? format})`);

function printBatch(flags: Flags, given: FlagOptions, outcomes: readonly Outcome<Signed>[]): void {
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
        : signedLine(one.file, one.result, given),
    ),
    summary,
  ]);
  process.exitCode = Math.max(0, ...errors.map((one) => exitStatusOf(one, "sign")));
}

async function warnOfCertificate(parts: Parts<"now" | "keyring">, signer: string | undefined): Promise<void> {
  const certificate = (await parts.keyring.key(signer).identity({})).chain?.[0];
  if (!certificate || (certificate.notBefore <= parts.now() && parts.now() <= certificate.notAfter)) return;
  warn(
    `The signer's certificate is valid only from ${certificate.notBefore.toISOString()} to ${certificate.notAfter.toISOString()}, so verifiers will refuse the signature.`,
  );
}

async function sign(flags: Flags, given: FlagOptions, files: string[]): Promise<void> {
  exitOnInterrupt();
  const password = passwordFrom(flags);
  await whileOpen(await openForSigning(flags), async (sw, parts) => {
    const signFile = fileSigner(sw, flags, given, files);
    const [only] = files;
    if (files.length === 1 && only !== undefined) {
      const signed = await withPassword(flags, only, (asked) => signFile(only, asked));
      print(flags, { input: only, ...signed }, () => [signedLine(only, signed, given)]);
    } else {
      // A service is waited for, not worked for, and may approve all that it is asked at once.
      const { config, capacity } = parts.keyring.key(flags.signer).slot;
      const atOnce = config.type === "remote" ? capacity : undefined;
      printBatch(flags, given, await runBatch(files, (file) => signFile(file, password), atOnce));
    }
    if (parts.keyring.key(flags.signer).slot.status.state === "logged_in")
      await warnOfCertificate(parts, flags.signer).catch(() => {});
  });
}

export function addSign(program: Command): void {
  const command = define(
    program,
    "sign <files...>",
    "Sign files: a PDF as PAdES, XML as XAdES, anything else as detached CAdES",
    "sign contract.pdf --pkcs12 company.pfx",
    'sign contract.pdf --label "Approved" --baseline t',
    "sign invoices/*.xml -o signed/ --signer platform/invoices",
  );
  command
    .option("-o, --out <path>", "the output; a folder when there are several files")
    .option(
      "--format <format>",
      `${FORMATS.map(({ name }) => name).join(", ")} (default: told from the content)`,
      (text) => text.toLowerCase(),
    )
    .option("--allow-alg <alg>", "allow this algorithm in place of the config's (repeatable)", repeatable);
  addOptionFlags(addKeyFlags(command), SIGN).action(
    action((flags: Flags, files: string[]) =>
      withFlagOptions(flags, SIGN, (given) => sign(flags, given, files)),
    ),
  );
}

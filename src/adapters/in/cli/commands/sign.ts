import { existsSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import type { Command } from "commander";
import { pacedAudit } from "../../../../app/use-cases/paced-audit.ts";
import type { Parts } from "../../../../app/use-cases/parts.ts";
import { SIGN } from "../../../../app/use-cases/sign/options.ts";
import type { ByteSource } from "../../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { apparentAsic } from "../../../../domain/formats/common/zip-head.ts";
import { builtInFormat, FORMATS, formatForSigning, formatName } from "../../../../domain/formats/registry.ts";
import type { FileSource } from "../../../out/files/file-source.ts";
import { isFolder } from "../../../runtime/node/images/image-paths.ts";
import type { NodeSealwright } from "../../../runtime/node/open.ts";
import { nodeSealwrightOf } from "../../../runtime/node/open.ts";
import { runBatch } from "../batch.ts";
import { goTogether, isNamedAsContainer, pathsByName, sourcesAt, warnIfReplaced } from "../containers.ts";
import { action, define, repeatable } from "../define.ts";
import { filesAtOnce } from "../files-at-once.ts";
import { actor, exitOnInterrupt, passwordFrom, whileOpen, withPassword } from "../instance.ts";
import type { KeyFlags } from "../key-flags.ts";
import { addKeyFlags, openForSigning } from "../key-flags.ts";
import type { FlagOptions } from "../option-flags.ts";
import { addOptionFlags, withFlagOptions } from "../option-flags.ts";
import { print, success, warn } from "../output.ts";
import { defaultOutput, isSameFile, outputFolder, refuseOverwrite } from "../output-paths.ts";
import { passwordFor } from "../signed-files.ts";
import {
  chooseOutput,
  isNameless,
  isPiped,
  isStandardOutput,
  withNamed,
  writeNamed,
  writeResult,
} from "../streams.ts";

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

/** `source` is undefined for a layout folder. */
function formatOf(
  file: string,
  source: ByteSource | undefined,
  flags: Flags,
  { options, foreignTo }: FlagOptions,
): string {
  const format = flags.format ?? (source ? formatForSigning(source, options) : "oci");
  if (!flags.format && !source && !existsSync(join(file, "oci-layout"))) {
    const message = `${file} is a folder, and no image. Name its files, or put them into one container with --format asic-e.`;
    throw new SealwrightError("invalid_argument", message);
  }
  if (!flags.format && !options.cosign && format === "cades" && /\.(?:pdf|xml)$/i.test(file)) {
    warn(`${file} is not what its name says, so it gets a CAdES signature.`);
  }
  if (!flags.format && (isNamedAsContainer(flags.out) || (source && apparentAsic(source))))
    warn(`${file} is signed as ${format}. To make a container or add a signer to one, use --format asic-e.`);
  // A flag that the format would ignore is a mistake to report: --certify on a file that is no PDF, say.
  const flag = foreignTo(format) ?? (options.tag !== undefined && source ? "--tag" : undefined);
  if (!flag || !builtInFormat(format)) return format;
  const message = `${flag} does not apply to ${file}, which is signed as ${format}. Leave it out, or choose a --format.`;
  throw new SealwrightError("invalid_argument", message);
}

/** A layout is signed in place, unless -o names a copy. */
function layoutOutput(layout: string, out: string | undefined, several: boolean): string {
  return out !== undefined && several ? join(out, basename(layout)) : (out ?? layout);
}

/** Names each result, and refuses one that would replace an input or another result. */
function outputNamer(flags: Flags, files: readonly string[]) {
  const several = files.length > 1;
  const folder = outputFolder(flags.out, several);
  const inputs = new Set(files.map((file) => resolve(file)));
  const outputs = new Set<string>();
  return (file: string, isLayout: boolean, extension: string | undefined): string => {
    if (isNameless(file) && (several || folder !== undefined))
      throw new SealwrightError(
        "invalid_argument",
        `${file} has no name to give the result. Sign it alone, with -o FILE.`,
      );
    const output = isLayout
      ? layoutOutput(file, flags.out, several)
      : ((folder === undefined ? flags.out : undefined) ?? defaultOutput(file, extension, folder));
    const inPlace = isSameFile(output, file);
    if (inPlace && extension) throw refuseOverwrite(output, "the document with its signature");
    if (flags.payload !== undefined && isSameFile(output, flags.payload))
      throw refuseOverwrite(output, "the payload");
    if (several && (outputs.has(resolve(output)) || (!inPlace && inputs.has(resolve(output))))) {
      throw refuseOverwrite(output, "another file of this batch");
    }
    outputs.add(resolve(output));
    return output;
  };
}

type OnWarning = ((message: string) => void) | undefined;

function fileSigner(sw: NodeSealwright, flags: Flags, given: FlagOptions, files: readonly string[]) {
  const outputFor = outputNamer(flags, files);
  const isAlone = files.length === 1;
  const whoSigns = actor();

  async function signOpened(
    file: string,
    source: FileSource | undefined,
    onWarning: OnWarning,
  ): Promise<Signed> {
    if (isAlone) exitOnInterrupt();
    const format = formatOf(file, source, flags, given);
    const about = builtInFormat(format);
    if (!source && about?.holdsFiles)
      throw new SealwrightError(
        "invalid_argument",
        `${file} is a folder. Sign it alone, or name a container with -o.`,
      );
    const extension = source && about?.extension?.(given.options, source);
    const output = outputFor(file, !source, extension);
    if (about?.holdsFiles && extension) warnIfReplaced(output);
    const named = extension &&
      about?.signOptions.fileName &&
      !isNameless(file) && { fileName: basename(file) };
    const options = { ...named, ...given.options, actor: whoSigns, onWarning };
    if (!source && isStandardOutput(output))
      throw new SealwrightError("invalid_argument", `${file} is a folder, so -o must name one too.`);
    // By its path, an image keeps the envelopes of the referrer that is already at the output.
    if (!source || (format === "oci" && !isPiped(file) && !isStandardOutput(output))) {
      await sw.signFile(file, output, { ...options, format });
      return { output, format };
    }
    if (format === "oci" && !given.options.referrer && !isStandardOutput(output) && existsSync(output))
      throw refuseOverwrite(output, "signatures that --referrer would keep");
    const sign = (password: string | undefined) =>
      sw.format(format).signToSource(source, { ...options, ...passwordFor(format, password) });
    await writeResult(
      output,
      await (isAlone ? withPassword(flags, file, sign) : sign(passwordFrom(flags))),
      source,
      format,
    );
    return { output, format };
  }

  return (file: string, onWarning?: OnWarning): Promise<Signed> =>
    !isPiped(file) && isFolder(file)
      ? signOpened(file, undefined, onWarning)
      : withNamed(file, (source) => signOpened(file, source, onWarning));
}

const signedLine = (file: string, { output, format }: Signed, { options }: FlagOptions) =>
  success(`${file} → ${output} (${builtInFormat(format)?.title(options) ?? format})`);

/** Several files, or a folder, into one container. */
async function signTogether(sw: NodeSealwright, flags: Flags, given: FlagOptions, inputs: readonly string[]) {
  exitOnInterrupt();
  const [first = ""] = inputs;
  const format = formatOf(first, undefined, flags, given);
  const api = format === "asic-s" ? sw.asicS : sw.asic;
  const extension = builtInFormat(format)?.extension?.(given.options);
  const folder = outputFolder(flags.out, false);
  const output = (folder === undefined && flags.out) || defaultOutput(resolve(first), extension, folder);
  if (isStandardOutput(output)) chooseOutput(first, output);
  const paths = pathsByName(inputs);
  if ([...paths.values()].some((path) => isSameFile(output, path)))
    throw refuseOverwrite(output, "one of the files to sign");
  warnIfReplaced(output);
  await writeNamed(output, await api.signToSource(sourcesAt(paths), { ...given.options, actor: actor() }));
  const files = [...paths.keys()];
  print(flags, { inputs, output, format, files }, () => [
    signedLine(`${files.length} file${files.length > 1 ? "s" : ""}`, { output, format }, given),
  ]);
}

async function warnOfCertificate(parts: Parts<"now" | "keyring">, signer: string | undefined): Promise<void> {
  const certificate = (await parts.keyring.key(signer).identity({})).chain?.[0];
  if (!certificate || (certificate.notBefore <= parts.now() && parts.now() <= certificate.notAfter)) return;
  warn(
    `The signer's certificate is valid only from ${certificate.notBefore.toISOString()} to ${certificate.notAfter.toISOString()}, so verifiers will refuse the signature.`,
  );
}

async function sign(flags: Flags, given: FlagOptions, files: string[]): Promise<void> {
  // Read now, so that no driver's process inherits it.
  passwordFrom(flags);
  await whileOpen(await openForSigning(flags), async (sw, parts) => {
    const [only] = files;
    if (builtInFormat(flags.format ?? "")?.holdsFiles && goTogether(files, flags.out)) {
      await signTogether(sw, flags, given, files);
    } else if (files.length === 1 && only !== undefined) {
      const signed = await fileSigner(sw, flags, given, files)(only);
      print(flags, { input: only, ...signed }, () => [signedLine(only, signed, given)]);
    } else {
      const concurrency = filesAtOnce(parts.keyring.key(flags.signer).slot, given.options, files);
      const paced = nodeSealwrightOf({ ...parts, audit: pacedAudit(parts, () => concurrency) });
      await runBatch(flags, files, {
        command: "sign",
        concurrency,
        work: fileSigner(paced, flags, given, files),
        line: (file, signed) => signedLine(file, signed, given),
        count: (results) => ({ signed: results.length }),
      });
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
    "sign contract.pdf prices.csv --format asic-e -o deal.asice",
  );
  command
    .option(
      "-o, --out <path>",
      "the output, or - for standard output; for several files, a folder or one container",
    )
    .option(
      "--format <format>",
      `${FORMATS.map(({ name }) => name).join(", ")} (default: told from the content)`,
      formatName,
    )
    .option("--allow-alg <alg>", "allow this algorithm in place of the config's (repeatable)", repeatable);
  addOptionFlags(addKeyFlags(command), SIGN).action(
    action((flags: Flags, files: string[]) => {
      const out = files.length === 1 ? chooseOutput(files[0] as string, flags.out) : flags.out;
      return withFlagOptions(flags, SIGN, (given) => sign({ ...flags, out }, given, files));
    }),
  );
}

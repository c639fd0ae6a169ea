import type { Command } from "commander";
import type { Config } from "../../../../app/config/types.ts";
import { VERIFY } from "../../../../app/use-cases/verify/options.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { formatOfSigned } from "../../../../domain/formats/registry.ts";
import { loadCertificates } from "../../../../domain/pki/x509/bundle.ts";
import { basicConstraints } from "../../../../domain/pki/x509/extensions.ts";
import { displayName } from "../../../../domain/pki/x509/name.ts";
import { readWholeFile, withFile } from "../../../out/files/file-source.ts";
import { writeAtomically } from "../../../out/files/write-atomically.ts";
import type { FileOptions } from "../../../runtime/node/file-api.ts";
import { isImage } from "../../../runtime/node/images/image-paths.ts";
import type { NodeSealwright } from "../../../runtime/node/open.ts";
import { action, define, type GlobalFlags, repeatable } from "../define.ts";
import {
  actor,
  changed,
  optionalConfig,
  requiredConfig,
  withAlgorithms,
  withInstance,
  withoutSlots,
  withPassword,
} from "../instance.ts";
import { addOptionFlags, withFlagOptions } from "../option-flags.ts";
import { print, success } from "../output.ts";
import { isSameFile, refuseOverwrite } from "../output-paths.ts";
import { signaturesText } from "../report-text.ts";
import { profileText } from "./trust.ts";

interface Flags extends GlobalFlags {
  readonly pinCert?: string[];
  readonly allowAlg?: string[];
  readonly extract?: string;
  readonly format?: string;
  readonly jurisdiction?: string;
  readonly tag?: string;
}

/** A file often holds the signer's issuers too; their keys are not what the user means to pin. */
function pinnedPolicy(files: readonly string[]): Config["trustPolicy"] {
  const certificates = files.flatMap((file) => {
    try {
      const all = loadCertificates(readWholeFile(file));
      const signers = all.filter((certificate) => !basicConstraints(certificate).isCa);
      return signers.length > 0 ? signers : all;
    } catch (error) {
      if (!(error instanceof SealwrightError) || error.code !== "invalid_certificate") throw error;
      throw new SealwrightError("invalid_argument", `--pin-cert ${file}: ${error.message}`);
    }
  });
  return {
    type: "pinned",
    pins: certificates.map((one) => ({
      certificate: one.der,
      subject: displayName(one.subject) || one.spkiSha256,
    })),
  };
}

function verifyAndExtract(
  sw: NodeSealwright,
  file: string,
  output: string,
  { format, ...options }: FileOptions,
) {
  if (isSameFile(file, output)) throw refuseOverwrite(output, "the signed file");
  return withFile(file, async (source) => {
    const result = await sw.format(format ?? formatOfSigned(source)).verify(source, options);
    const content = result.contentSource ?? result.content;
    if (!content)
      throw new SealwrightError(
        "invalid_argument",
        "--extract is for PDF and XML, and for CMS or JWS that hold their content. Leave it out.",
      );
    await writeAtomically(output, content as Uint8Array);
    return { subject: result.subject, signatures: result.signatures };
  });
}

async function verify(flags: Flags, file: string): Promise<void> {
  const { pinCert, allowAlg, extract } = flags;
  if ((flags.jurisdiction ?? flags.tag) !== undefined && !isImage(file, flags.format)) {
    const message =
      '--jurisdiction and --tag pick among an image\'s signatures. For a document, use "inspect --jurisdiction".';
    throw new SealwrightError("invalid_argument", message);
  }
  const loaded = pinCert
    ? changed(await optionalConfig(flags), { trustPolicy: pinnedPolicy(pinCert) })
    : await requiredConfig(flags);
  const result = await withInstance(
    allowAlg ? withAlgorithms(withoutSlots(loaded), allowAlg) : loaded,
    (sw) =>
      withFlagOptions(flags, VERIFY, (given) =>
        withPassword(flags, file, (password) => {
          const options = {
            ...given.options,
            format: flags.format,
            password,
            actor: loaded.config.audit && actor(),
          };
          return extract === undefined
            ? sw.verifyFile(file, options)
            : verifyAndExtract(sw, file, extract, options);
        }),
      ),
  );
  const subjects = new Set(result.signatures.flatMap(({ subject }) => subject ?? []));
  print(flags, result, () => [
    success(`${file} is valid, signed by ${[...subjects].join(" and ")}.`),
    ...signaturesText(result.signatures),
    ...profileText(result.signatures),
  ]);
}

export function addVerify(program: Command): void {
  const command = define(
    program,
    "verify <file>",
    "Accept a document only if every signature is intact and by an allowed signer",
    "verify contract.signed.pdf --expect-subject acme",
    "verify backup.tar.p7s --payload backup.tar --pin-cert partner.pem",
  )
    .option(
      "--pin-cert <file>",
      "trust this certificate's key, in place of the config's policy (repeatable)",
      repeatable,
    )
    .option(
      "--allow-alg <alg>",
      "allow this algorithm in place of the config's, or a weakness such as SHA1 or RSA1024 (repeatable)",
      repeatable,
    )
    .option("--format <format>", "default: told from the content")
    .option(
      "--extract <file>",
      "write the content that was really signed here; of a PDF, its last signed revision",
    );
  addOptionFlags(command, VERIFY).action(action(verify));
}

import type { Command } from "commander";
import type { Config } from "../../../../app/config/types.ts";
import { lend } from "../../../../app/foundations/input.ts";
import { nothingToExtract } from "../../../../app/use-cases/inspect/inspect-document.ts";
import type { Verification } from "../../../../app/use-cases/verify/options.ts";
import { VERIFY } from "../../../../app/use-cases/verify/options.ts";
import { summaryOf, type VerificationSummary } from "../../../../app/use-cases/verify/summary.ts";
import type { ByteSource } from "../../../../domain/basics/bytes/source.ts";
import { asSource } from "../../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { loadCertificates } from "../../../../domain/pki/x509/bundle.ts";
import { basicConstraints } from "../../../../domain/pki/x509/extensions.ts";
import { displayName } from "../../../../domain/pki/x509/name.ts";
import { type LoadedConfig, type NodeSealwright, openNodeParts } from "../../../runtime/node/open.ts";
import { runBatch } from "../batch.ts";
import { extractFiles, filesText } from "../containers.ts";
import { action, define, FORMAT_FLAG, repeatable } from "../define.ts";
import {
  actor,
  changed,
  hasConfig,
  optionalConfig,
  requiredConfig,
  whileOpen,
  withAlgorithms,
  withImpliedAllowlist,
  withoutSlots,
} from "../instance.ts";
import { addOptionFlags, withFlagOptions } from "../option-flags.ts";
import { print, success, warn } from "../output.ts";
import { signaturesText } from "../report-text.ts";
import type { Check, CheckFlags } from "../signed-files.ts";
import { checkSigned, listSigned, onlyOf, prepareExtraction, withPayloadName } from "../signed-files.ts";
import { readNamed, writeNamed } from "../streams.ts";
import { profileText } from "./trust.ts";

interface Flags extends CheckFlags {
  readonly pinCert?: string[];
  readonly allowAlg?: string[];
  readonly jurisdiction?: string;
  readonly tag?: string;
}

/** A file often holds the signer's issuers too; their keys are not what the user means to pin. */
async function pinnedPolicy(files: readonly string[]): Promise<Config["trustPolicy"]> {
  const contents = await Promise.all(files.map(readNamed));
  const certificates = contents.flatMap((content, index) => {
    try {
      const all = loadCertificates(content);
      const signers = all.filter((certificate) => !basicConstraints(certificate).isCa);
      return signers.length > 0 ? signers : all;
    } catch (error) {
      if (!(error instanceof SealwrightError) || error.code !== "invalid_certificate") throw error;
      throw new SealwrightError("invalid_argument", `--pin-cert ${files[index]}: ${error.message}`);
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

const NOBODY_ALLOWED =
  'There is no sealwright.json to say whose signatures you accept. Name the signer\'s certificate with --pin-cert FILE, or a config with --config. To check against a root, use "sealwright inspect FILE --ca ROOT --require trusted".';

async function configFor(flags: Flags): Promise<LoadedConfig> {
  const { pinCert, allowAlg } = flags;
  if (!pinCert && !hasConfig(flags)) throw new SealwrightError("invalid_config", NOBODY_ALLOWED);
  const loaded = pinCert
    ? changed(await optionalConfig(flags), { trustPolicy: await pinnedPolicy(pinCert) })
    : await requiredConfig(flags);
  return allowAlg ? withAlgorithms(withoutSlots(loaded), allowAlg) : loaded;
}

function verification(sw: NodeSealwright, flags: Flags, given: object): Check<VerificationSummary> {
  const { extract } = flags;
  return {
    async image(path, options) {
      if (extract !== undefined) throw nothingToExtract();
      return sw.verifyFile(path, { ...given, ...options });
    },
    async document(source, format, options) {
      if ((flags.jurisdiction ?? flags.tag) !== undefined && format !== "oci") {
        const message =
          '--jurisdiction and --tag pick among an image\'s signatures. For a document, use "inspect --jurisdiction".';
        throw new SealwrightError("invalid_argument", message);
      }
      const result = await sw.format(format).verify(lend(source), { ...given, ...options });
      const { files } = result as VerificationSummary;
      if (extract !== undefined && files) await extractFiles(extract, files);
      else if (extract !== undefined) {
        const content = (result.contentSource ?? result.content) as ByteSource | Uint8Array | undefined;
        if (!content) throw nothingToExtract();
        await writeNamed(extract, asSource(content));
        const count = (result.contents as readonly unknown[] | undefined)?.length ?? 1;
        if (count > 1) warn(`${count} elements are signed, and --extract holds only the first.`);
      }
      return summaryOf(result);
    },
  };
}

function validLine(file: string, { signatures }: Verification): string {
  const subjects = new Set(signatures.flatMap(({ subject }) => subject ?? []));
  return success(`${file} is valid, signed by ${[...subjects].join(" and ")}.`);
}

async function verify(flags: Flags, names: string[]): Promise<void> {
  const only = onlyOf(names, flags);
  prepareExtraction(flags, only);
  const loaded = await configFor(flags);
  const parts = await openNodeParts(loaded, { lazy: true, warn });
  await whileOpen(withImpliedAllowlist(parts, flags), (sw) =>
    withFlagOptions(flags, VERIFY, async (given) => {
      const options = { ...given.options, actor: loaded.config.audit && actor() };
      if (only !== undefined) {
        const result = await checkSigned(flags, only, undefined, verification(sw, flags, options));
        const { signatures } = result;
        return print(flags, result, () => [
          validLine(only, result),
          ...filesText(result.files),
          ...signaturesText(signatures),
          ...profileText(signatures),
        ]);
      }
      const { files, payloads } = await listSigned(sw, names, flags);
      await runBatch(flags, files, {
        command: "verify",
        concurrency: 1,
        async work(file, onWarning) {
          const payload = payloads.get(file);
          return {
            payload,
            ...(await checkSigned(flags, file, payload, verification(sw, flags, { ...options, onWarning }))),
          };
        },
        line: (file, result) => validLine(withPayloadName(file, result.payload), result),
        count: (results) => ({ valid: results.length }),
      });
    }),
  );
}

export function addVerify(program: Command): void {
  const command = define(
    program,
    "verify <files...>",
    "Accept documents only if every signature is intact and by an allowed signer",
    "verify contract.signed.pdf --expect-subject acme",
    "verify backup.tar.p7s --payload backup.tar --pin-cert partner.pem",
    "verify inbox/",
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
    .option(...FORMAT_FLAG)
    .option(
      "--extract <file>",
      "write the content that was really signed here; of a PDF, its last signed revision; of a container, a folder",
    );
  addOptionFlags(command, VERIFY).action(action(verify));
}

import { type Command, InvalidArgumentError } from "commander";
import { KEY_CALLS } from "../../../../app/use-cases/keys/calls.ts";
import type { KeyReport } from "../../../../app/use-cases/keys/describe.ts";
import { printable } from "../../../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { KeyKind } from "../../../../domain/rules/token/key-attributes.ts";
import { writeAtomically } from "../../../out/files/write-atomically.ts";
import type { NodeSealwright } from "../../../runtime/node/open.ts";
import { ask, canPrompt } from "../../../runtime/node/prompt.ts";
import { action, define, type GlobalFlags } from "../define.ts";
import { actor, passwordFrom, requiredConfig, withInstance, withPassword } from "../instance.ts";
import { print, styled, success, table } from "../output.ts";
import { shownTime } from "../report-text.ts";
import { fileNamed, readNamed } from "../streams.ts";

interface KeyFlags extends GlobalFlags {
  readonly slot?: string;
  readonly label: string;
  readonly id?: string;
}

function keyLines({ signer, type, id, spkiSha256, certificate, purpose }: KeyReport): string[] {
  return [
    `${styled("strong", printable(signer))}${type ? ` (${type})` : ""}`,
    ...table([
      ["Id", id],
      ["SPKI SHA-256", spkiSha256],
      ["Certificate", certificate?.subject ?? 'none yet: see "sealwright keys csr"'],
      ["Purpose", purpose],
      ["Valid until", certificate && shownTime(certificate.notAfter)],
    ]),
  ];
}

/** Of a command's flags, those that are options of its call. */
const optionsIn = <Flags extends object>(flags: Flags, call: keyof typeof KEY_CALLS) =>
  Object.fromEntries(
    Object.entries(flags).filter(([name]) => Object.hasOwn(KEY_CALLS[call].options, name)),
  ) as Partial<Flags>;

async function onKey<T>(
  flags: KeyFlags,
  work: (sw: NodeSealwright, signer: string) => Promise<T>,
): Promise<T> {
  return withInstance(await requiredConfig(flags), (sw, { keyring }) =>
    work(sw, `${keyring.slot(flags.slot).name}/${flags.label}`),
  );
}

/** A command that changes one key, and then shows it. */
function changing<Flags extends KeyFlags>(
  done: string,
  work: (sw: NodeSealwright, signer: string, flags: Flags & { actor: string }) => Promise<KeyReport>,
) {
  return action(async (flags: Flags) => {
    passwordFrom(flags);
    const report = await onKey(flags, (sw, signer) => work(sw, signer, { ...flags, actor: actor() }));
    print(flags, report, () => [success(done), ...keyLines(report)]);
  });
}

async function list(flags: GlobalFlags & { slot?: string }): Promise<void> {
  const keys = await withInstance(await requiredConfig(flags), (sw) => sw.keys.list(flags.slot));
  print(flags, { keys }, () =>
    keys.length > 0
      ? keys.flatMap(keyLines)
      : ['The token has no keys. Make one with "sealwright keys generate".'],
  );
}

async function csr(flags: KeyFlags & { subject: string; out?: string }): Promise<void> {
  const request = await onKey(flags, (sw, signer) =>
    sw.keys.csr(signer, { subject: flags.subject, actor: actor() }),
  );
  const out = fileNamed(flags.out);
  if (out !== undefined) await writeAtomically(out, request);
  print(flags, { csr: request }, () => [
    out === undefined
      ? request.trimEnd()
      : success(`Wrote ${out}. Send it to your CA, then run "sealwright keys import-cert".`),
  ]);
}

async function confirmDeletion(signer: string, { label, yes }: KeyFlags & { yes?: boolean }): Promise<void> {
  if (yes) return;
  if (!canPrompt())
    throw new SealwrightError(
      "invalid_argument",
      `Deleting ${signer} cannot be undone, and there is no terminal to ask on. Add --yes.`,
    );
  if (
    (await ask(`Delete ${signer} and its certificates, for good? Type its label to confirm: `)).trim() ===
    label
  )
    return;
  throw new SealwrightError("invalid_argument", "That is not the key's label, so nothing was deleted.");
}

function onOff(text: string): boolean {
  if (/^(?:true|false)$/i.test(text)) return text.toLowerCase() === "true";
  throw new InvalidArgumentError("It must be true or false.");
}

const naming = (command: Command) =>
  command
    .requiredOption("--label <label>", "the key's label, or its name in the config")
    .option("--slot <slot>", "default: the default slot");

export function addKeys(program: Command): void {
  const keys = define(program, "keys", "Manage the keys on a token", "keys list");
  define(keys, "list", "List the private keys and their certificates", "keys list --slot platform")
    .option("--slot <slot>", "default: the default slot")
    .action(action(list));
  naming(
    define(
      keys,
      "generate",
      "Make a key that can only sign, and never leaves the token",
      "keys generate --label invoices --type P-256",
    ),
  )
    .option(
      "--type <type>",
      "RSA-2048, RSA-3072 (default), RSA-4096, P-256, P-384, P-521, Ed25519, secp256k1, brainpoolP256r1, brainpoolP384r1, brainpoolP512r1, ML-DSA-44, ML-DSA-65 or ML-DSA-87",
    )
    .option("--id <hex>", "its CKA_ID (default: random)")
    .option("--always-authenticate", "it wants the PIN for each signature")
    .action(
      changing<KeyFlags & { type?: KeyKind }>("Generated the key.", (sw, signer, flags) =>
        sw.keys.generate(signer, optionsIn(flags, "generate")),
      ),
    );
  naming(
    define(
      keys,
      "csr",
      "Write a certificate request for a key",
      'keys csr --label invoices --subject "CN=Invoices,O=Example" -o invoices.csr',
    ),
  )
    .requiredOption("--subject <name>", "the name to ask for")
    .option("-o, --out <file>", "default: standard output")
    .action(action(csr));
  naming(
    define(
      keys,
      "import-cert",
      "Store a key's certificate and its issuers",
      "keys import-cert --label invoices --in invoices.pem",
    ),
  )
    .requiredOption("--in <file>", "PEM, DER or PKCS#7")
    .action(
      changing<KeyFlags & { in: string }>("Imported the certificate.", (sw, signer, flags) =>
        readNamed(flags.in).then((file) =>
          sw.keys.importCertificate(signer, file, optionsIn(flags, "importCertificate")),
        ),
      ),
    );
  naming(
    define(
      keys,
      "set",
      "Rename a key, or stop it from signing",
      "keys set --label invoices --new-label invoices-2025 --sign false",
    ),
  )
    .option("--new-label <label>", "its new label")
    .option("--sign <true|false>", "whether it may sign", onOff)
    .action(
      changing<KeyFlags & { newLabel?: string; sign?: boolean }>("Changed the key.", (sw, signer, flags) =>
        sw.keys.set(signer, { CKA_LABEL: flags.newLabel, CKA_SIGN: flags.sign }, optionsIn(flags, "set")),
      ),
    );
  naming(
    define(
      keys,
      "delete",
      "Destroy a key and its certificates, after asking",
      "keys delete --label invoices-2025",
    ),
  )
    .option("--yes", "do not ask")
    .action(
      changing("Deleted the key.", (sw, signer, flags) =>
        confirmDeletion(signer, flags).then(() => sw.keys.delete(signer, optionsIn(flags, "delete"))),
      ),
    );
  naming(
    define(
      program,
      "import-p12",
      "Put a .p12 or .pfx file's key and chain into a slot",
      "import-p12 --in company.pfx --slot platform --label company",
    ),
  )
    .requiredOption("--in <file>", "the bundle")
    .option("--select <key>", "among several signing keys: a name, a serial or a fingerprint")
    .option("--cert-label <label>", "default: the key's label")
    .option("--id <hex>", "the CKA_ID (default: random)")
    .action(
      changing<KeyFlags & { in: string }>("Imported the key and its chain.", (sw, signer, flags) =>
        readNamed(flags.in).then((file) =>
          withPassword(flags, flags.in, (password) =>
            sw.keys.importPkcs12(signer, file, { ...optionsIn(flags, "importPkcs12"), password }),
          ),
        ),
      ),
    );
}

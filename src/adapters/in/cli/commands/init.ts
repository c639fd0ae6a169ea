import { join } from "node:path";
import type { Command } from "commander";
import { action, choice, define, integer } from "../define.ts";
import { print, success, table } from "../output.ts";
import type { InitChoices } from "../setup/init.ts";

const DEFAULT_PKI_PORT = 8319;

async function initDev(flags: InitChoices & { pkiPort: number }, directory: string): Promise<void> {
  const token = flags.token ?? "softhsm";
  await (await import("../setup/init-dev.ts")).initDevelopment(directory, { ...flags, token });
  const config = join(directory, "sealwright.json");
  const option =
    config === "sealwright.json" ? "" : ` --config ${/\s/.test(config) ? `"${config}"` : config}`;
  print(flags, { config, token, keys: ["dev/signing", "dev/ec"], pkiPort: flags.pkiPort }, () => [
    success(
      `Made a development ${token === "software" ? "software" : "SoftHSM"} token, and ${config}. Nobody else trusts its CA.`,
    ),
    ...table([
      ["Keys", "dev/signing (RSA-2048), dev/ec (P-256)"],
      ["Sign", `sealwright sign FILE${option}`],
      ["Timestamps", `sealwright dev-pki serve${option}`],
    ]),
  ]);
}

async function init(flags: InitChoices & { dev?: boolean; pkiPort: number }, directory = "."): Promise<void> {
  if (flags.dev) return initDev(flags, directory);
  const { path, keys, signsAs, skipped } = await (await import("../setup/init.ts")).initFromToken(
    directory,
    flags,
  );
  print(flags, { config: path, keys, signsAs, skipped }, () => [
    success(`Wrote ${path}.`),
    ...table([
      ["Signs as", signsAs?.subject],
      ["Issued by", signsAs?.issuer],
      [
        "Keys",
        keys.join(", ") ||
          'none yet: use "sealwright keys generate --label signing" or "sealwright import-p12"',
      ],
      ["Not for signing", skipped.join(", ")],
      ["Next", "sealwright doctor"],
    ]),
  ]);
}

export function addInit(program: Command): void {
  define(
    program,
    "init [dir]",
    "Write a config for the token that is plugged in, or make a development set-up",
    "init",
    "init --dev demo",
    "init --token software",
  )
    .option("--dev", "make a token, a CA and two keys to try things with")
    .addOption(choice("--token <kind>", "the kind of token to make", ["softhsm", "software"]))
    .option(
      "--pki-port <port>",
      "with --dev, where dev-pki serve will listen",
      integer(1, 65_535),
      DEFAULT_PKI_PORT,
    )
    .option("--driver <file>", "the PKCS#11 module (default: look for the common ones)")
    .option("--driver-parameters <text>", "what the module wants at start-up, as NSS does")
    .option("--driver-stderr", "show what the module writes to standard error")
    .option("--token-label <label>", "which token, when there are several")
    .action(action(init));
}

import { Command } from "commander";
import manifest from "../../../../package.json" with { type: "json" };
import { addAsic } from "./commands/asic.ts";
import { addAudit } from "./commands/audit.ts";
import { addDevPki } from "./commands/dev-pki.ts";
import { addDoctor } from "./commands/doctor.ts";
import { addExtend } from "./commands/extend.ts";
import { addFields } from "./commands/fields.ts";
import { addHost } from "./commands/host.ts";
import { addInit } from "./commands/init.ts";
import { addInspect } from "./commands/inspect.ts";
import { addKeys } from "./commands/keys.ts";
import { addServe } from "./commands/serve.ts";
import { addSign } from "./commands/sign.ts";
import { addSlots } from "./commands/slots.ts";
import { addTrust } from "./commands/trust.ts";
import { addVerify } from "./commands/verify.ts";
import { examples } from "./define.ts";
import { speakFor } from "./wording.ts";

const EXIT_STATUS = `
Exit status: 0 success; 1 the document was refused; 2 wrong usage, config or
unreadable input; 3 a token, TSA or other outside part failed.`;

export function createProgram(): Command {
  const program = new Command("sealwright")
    .description(
      "Sign and verify PDF, XML, CMS, JWS, ASiC and container images, with keys that stay in an HSM or token.",
    )
    .version(manifest.version)
    .option("--config <file>", "the config (default: ./sealwright.json)")
    .option("--json", "print the result, or the error, as JSON")
    .option("--pin-from-env <name>", "read the token's PIN from this environment variable")
    .option("--password-from-env <name>", "read a PDF's or PKCS#12 file's password from this variable")
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: () => {} })
    .exitOverride()
    .hook("preAction", (_, command) => speakFor(command))
    .addHelpText(
      "after",
      examples("init --dev", "sign contract.pdf", "verify contract.signed.pdf") + EXIT_STATUS,
    );
  const groups = [
    addInit,
    addSign,
    addVerify,
    addInspect,
    addExtend,
    addFields,
    addAsic,
    addSlots,
    addKeys,
    addAudit,
    addTrust,
  ];
  for (const add of [...groups, addServe, addHost, addDevPki, addDoctor]) add(program);
  return program;
}

import type { Command } from "commander";
import { action, define, type GlobalFlags } from "../define.ts";

const load = () => import("../setup/dev-pki.ts");

export function addDevPki(program: Command): void {
  const pki = define(program, "dev-pki", "Run the development CA that init --dev made", "dev-pki serve");
  define(pki, "serve", "Serve its TSA, OCSP responder and CRL on 127.0.0.1", "dev-pki serve").action(
    action(async (flags: GlobalFlags) => (await load()).serve(flags)),
  );
  define(pki, "revoke <certificate>", "Revoke one of its certificates", "dev-pki revoke signing.pem").action(
    action(async (flags: GlobalFlags, file: string) => (await load()).revoke(flags, file)),
  );
  define(
    pki,
    "issue <request>",
    "Certify a request from keys csr",
    "dev-pki issue invoices.csr -o invoices.pem",
  )
    .option("-o, --out <file>", "default: standard output")
    .action(action(async (flags: GlobalFlags, file: string) => (await load()).issue(flags, file)));
}

import { noCertificate } from "../../../../app/foundations/slots/find-key.ts";
import { chainWarning, purposeWarning } from "../../../../app/foundations/slots/key-warnings.ts";
import type { SigningKey } from "../../../../app/foundations/slots/signing-key.ts";
import type { Parts } from "../../../../app/use-cases/parts.ts";
import { asSealwrightError, hasCode, SealwrightError } from "../../../../domain/basics/errors/error.ts";
import { isDevelopmentCertificate } from "../../../../domain/pki/issuing/development.ts";
import type { Path } from "../../../../domain/pki/path/build.ts";
import { displayName } from "../../../../domain/pki/x509/name.ts";
import type { LoadedConfig, NodeSealwright } from "../../../runtime/node/open.ts";
import type { GlobalFlags } from "../define.ts";
import { actor, changed, configPath, requiredConfig, withInstance } from "../instance.ts";

type Needs = Parts<"config" | "crypto" | "now" | "trust">;

const DAY_MS = 86_400_000;
const RENEWAL_NOTICE_DAYS = 30;
const CLOCK_NOTICE_MS = 10_000;

export interface Finding {
  readonly check: string;
  readonly status: "ok" | "warning" | "failed";
  readonly message: string;
  readonly error?: SealwrightError;
}

type Verdict = string | { readonly warning: string };

/** Runs checks one by one, and keeps what each found. */
class Examination {
  readonly findings: Finding[] = [];

  fail(check: string, thrown: unknown): false {
    const error = asSealwrightError(thrown);
    this.findings.push({ check, status: "failed", message: error.message, error });
    return false;
  }

  async run(check: string, examine: () => Promise<Verdict>): Promise<boolean> {
    try {
      const verdict = await examine();
      this.findings.push(
        typeof verdict === "string"
          ? { check, status: "ok", message: verdict }
          : { check, status: "warning", message: verdict.warning },
      );
      return true;
    } catch (error) {
      return this.fail(check, error);
    }
  }
}

async function ownChain(key: SigningKey): Promise<Path> {
  const { chain } = await key.identity({});
  if (chain) return chain;
  throw noCertificate(key.signer);
}

async function chainVerdict(key: SigningKey): Promise<Verdict> {
  const { chain, fetched, gap } = await key.completed(await ownChain(key));
  if (gap) return { warning: chainWarning(key.signer, gap) };
  const names = chain.map(({ subject }) => `"${displayName(subject)}"`).join(" < ");
  const note = ' Its issuers are fetched from the CA; to sign offline, name them in the key\'s "chain".';
  return `${names}.${fetched ? note : ""}`;
}

async function certificateVerdict(parts: Parts<"now">, key: SigningKey): Promise<Verdict> {
  const chain = await ownChain(key);
  const first = chain.reduce((a, b) => (b.notAfter < a.notAfter ? b : a));
  const [name, day] = [`"${displayName(first.subject)}"`, first.notAfter.toISOString().slice(0, 10)];
  const days = Math.floor((first.notAfter.getTime() - parts.now().getTime()) / DAY_MS);
  const renew = 'Renew it with "sealwright keys csr" and "sealwright keys import-cert".';
  if (days < 0) throw new SealwrightError("cert_expired", `${name} expired on ${day}. ${renew}`);
  if (chain[0].notBefore > parts.now())
    throw new SealwrightError(
      "cert_not_yet_valid",
      "The certificate is not valid yet. Check this machine's clock.",
    );
  const misuse = purposeWarning(key.signer, chain[0]);
  if (misuse) return { warning: misuse };
  if (days < RENEWAL_NOTICE_DAYS) return { warning: `${name} expires in ${days} days, on ${day}. ${renew}` };
  return `${name} is valid until ${day}${isDevelopmentCertificate(chain[0]) ? " (development CA)" : ""}.`;
}

async function examineSlot(
  examination: Examination,
  sw: NodeSealwright,
  parts: Parts<"crypto" | "now" | "keyring">,
  slot: string,
): Promise<void> {
  const present = await examination.run(`Token ${slot}`, async () => {
    const { label, manufacturer, model, pinState } = await sw.slots.info(slot);
    const found = `The driver loads, and finds "${label}" (${manufacturer} ${model}).`;
    if (pinState === "final_try")
      throw new SealwrightError(
        "pin_required",
        `${found} One PIN try is left, which doctor will not spend. Log in once with the right PIN.`,
      );
    return pinState === "count_low"
      ? { warning: `${found} A wrong PIN was entered since the last login.` }
      : found;
  });
  if (
    !present ||
    !(await examination.run(`PIN ${slot}`, () => sw.slots.login(slot).then(() => "The login works.")))
  )
    return;
  for (const { name } of sw.slots.listKeys(slot)) {
    const signer = `${slot}/${name}`;
    const key = parts.keyring.key(signer);
    // What signing would warn of is among the findings below.
    const options = { signer, actor: `${actor()} (doctor)`, onWarning() {} };
    const probe = () => sw.signBytes(parts.crypto.random(32), options);
    const signs = await examination.run(`Key ${signer}`, () =>
      probe().then(() => "It signs, and the signature verifies."),
    );
    if (signs && (await examination.run(`Certificate ${signer}`, () => certificateVerdict(parts, key))))
      await examination.run(`Chain ${signer}`, () => chainVerdict(key));
  }
}

async function examineTime(examination: Examination, parts: Needs): Promise<void> {
  if (!parts.config.tsa?.url) {
    await examination.run("TSA and clock", async () => ({
      warning:
        "No TSA is configured, so the clock is unchecked and baselines above b are out of reach. Set tsa.url.",
    }));
    return;
  }
  let driftMs = 0;
  const answers = await examination.run("TSA", async () => {
    const token = await parts.trust.tsa.timestamp(
      parts.crypto.digest(parts.trust.tsa.hash, parts.crypto.random(32)),
    );
    driftMs = parts.now().getTime() - token.time.getTime();
    return "It gives tokens that chain to tsa.anchors.";
  });
  if (!answers) return;
  const offset = `${Math.round(Math.abs(driftMs) / 1000)} s ${driftMs > 0 ? "ahead of" : "behind"} the TSA`;
  await examination.run("Clock", async () =>
    Math.abs(driftMs) > CLOCK_NOTICE_MS
      ? { warning: `It is ${offset}. Turn on NTP.` }
      : "It agrees with the TSA's.",
  );
}

function showingStderr(loaded: LoadedConfig): LoadedConfig {
  const slots = Object.entries(loaded.config.slots ?? {}).map(([name, slot]) => [
    name,
    slot.driver === undefined ? slot : { ...slot, driverStderr: true },
  ]);
  return changed(loaded, { slots: Object.fromEntries(slots) });
}

export async function examine(flags: GlobalFlags & { readonly driverStderr?: boolean }): Promise<Finding[]> {
  const examination = new Examination();
  try {
    const loaded = await requiredConfig(flags);
    await withInstance(flags.driverStderr ? showingStderr(loaded) : loaded, async (sw, parts) => {
      await examination.run(
        "Config",
        async () => `${configPath(flags)} passes the schema and the boot rules.`,
      );
      const { audit } = parts;
      if (audit)
        await examination.run(
          "Audit log",
          async () => `It opens, and has ${(await (await audit.store()).head()).seq} entries.`,
        );
      for (const { name } of sw.slots.list()) await examineSlot(examination, sw, parts, name);
      await examineTime(examination, parts);
    });
  } catch (error) {
    examination.fail(hasCode(error, "driver_not_found", "driver_pin_mismatch") ? "Driver" : "Config", error);
  }
  return examination.findings;
}

import { messageOf } from "../../../domain/basics/errors/error.ts";
import {
  type Certificate,
  isSelfIssued,
  sameCertificate,
  uniqueCertificates,
} from "../../../domain/pki/x509/certificate.ts";
import { bySuitability, isForSigning, purposeOf } from "../../../domain/rules/token/purpose.ts";
import { certIdReadings } from "../../../domain/rules/web-signing/cert-id.ts";
import { Refusal } from "../../../domain/rules/web-signing/protocol.ts";
import { readCertificates } from "../../config/values.ts";
import { findCertificates } from "../../foundations/slots/find-key.ts";
import type { Slot } from "../../foundations/slots/slot.ts";
import type { Parts } from "../parts.ts";

type Needs = Parts<"platform" | "crypto" | "now" | "keyring">;

/** Their questions must fit one native message. */
const MAX_CHOICES = 100;

export interface Holder {
  readonly slot: Slot;
  readonly certificate: Certificate;
  /** Whether the config's slot shows other tokens too, so that its PIN may be for one of those. */
  readonly isOneOfSeveral: boolean;
}

/** Whether the config supplies the PIN, so that nobody need be asked. */
export const hasStoredPin = ({ config }: Slot): boolean =>
  config.pin !== undefined && typeof config.pin !== "string";

const onToken = (slot: Slot, login: boolean, signal: AbortSignal) =>
  slot.use((session) => findCertificates(session), { login, signal });

/** For a slot with one token: its config's chains and PIN can only be that token's. */
async function withConfigured(
  parts: Parts<"platform">,
  slot: Slot,
  signal: AbortSignal,
): Promise<Certificate[]> {
  const configured = Object.entries(slot.config.keys ?? {}).flatMap(([name, { chain }]) =>
    readCertificates(chain, parts.platform.files, ["slots", slot.name, "keys", name, "chain"]),
  );
  const visible = [...(await onToken(slot, false, signal)), ...configured];
  // A few tokens hide even their certificates until a login.
  return visible.length === 0 && hasStoredPin(slot) ? onToken(slot, true, signal) : visible;
}

/** The certificates on every PKCS#11 token (§1.3), and what kept any from being read. It asks nobody for a PIN. */
async function survey(parts: Needs, signal: AbortSignal) {
  const slots = parts.keyring.slots.filter(({ config }) => config.driver !== undefined);
  const troubles =
    slots.length > 0 ? [] : ["The config has no PKCS#11 slot. Software slots cannot sign here."];
  async function holdersIn(configured: Slot): Promise<Holder[]> {
    const note = (error: unknown) => {
      troubles.push(`Slot ${configured.name}: ${messageOf(error)}`);
      return [];
    };
    const holders: Holder[] = [];
    for (const slot of await configured.perToken().catch(note)) {
      const isOneOfSeveral = slot !== configured;
      const reading = isOneOfSeveral ? onToken(slot, false, signal) : withConfigured(parts, slot, signal);
      for (const certificate of await reading.catch(note))
        holders.push({ slot, certificate, isOneOfSeveral });
    }
    return holders;
  }
  const holders = (await Promise.all(slots.map(holdersIn))).flat();
  signal.throwIfAborted();
  return { holders, detail: troubles.join(" ") || undefined };
}

function requireCurrent({ notBefore, notAfter }: Certificate, now: Date): void {
  const day = (date: Date) => date.toISOString().slice(0, 10);
  if (now > notAfter) throw new Refusal("SIGN_FAILED", `The certificate expired on ${day(notAfter)}.`);
  if (now < notBefore)
    throw new Refusal("SIGN_FAILED", `The certificate is not valid until ${day(notBefore)}.`);
}

export async function findCertificate(parts: Needs, certId: string, signal: AbortSignal): Promise<Holder> {
  const { holders, detail } = await survey(parts, signal);
  for (const matches of certIdReadings(certId, parts.crypto)) {
    const found = holders.filter(({ certificate }) => matches(certificate));
    if (uniqueCertificates(found.map(({ certificate }) => certificate)).length > 1)
      throw new Refusal("CERT_NOT_FOUND", "Several certificates have that serial number. Use a thumbprint.");
    if (!found[0]) continue;
    requireCurrent(found[0].certificate, parts.now());
    return found[0];
  }
  const message = "No connected token has that certificate. Plug the token in, or check cert.certId.";
  throw new Refusal("CERT_NOT_FOUND", message, detail);
}

/** What a person may choose from, best first: valid, for signing, not the issuer of another, and each only once. */
export async function signingCertificates(parts: Needs, signal: AbortSignal): Promise<Holder[]> {
  const { holders, detail } = await survey(parts, signal);
  const now = parts.now();
  const issuers = new Set(
    holders.flatMap(({ certificate }) => (isSelfIssued(certificate) ? [] : certificate.issuer.key)),
  );
  const order = bySuitability(now);
  const choices = holders
    .filter(({ certificate }) => certificate.notBefore <= now && now <= certificate.notAfter)
    .filter(
      ({ certificate }) => isForSigning(purposeOf(certificate)) && !issuers.has(certificate.subject.key),
    )
    .filter(
      (one, index, all) =>
        all.findIndex((other) => sameCertificate(other.certificate, one.certificate)) === index,
    )
    .sort((a, b) => order(a.certificate, b.certificate));
  if (choices.length > 0) return choices.slice(0, MAX_CHOICES);
  throw new Refusal(
    "CERT_NOT_FOUND",
    "No connected token has a valid signing certificate. Plug the token in.",
    detail,
  );
}

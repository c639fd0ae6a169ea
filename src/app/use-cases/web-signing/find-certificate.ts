import { messageOf } from "../../../domain/basics/errors/error.ts";
import { type Certificate, uniqueCertificates } from "../../../domain/pki/x509/certificate.ts";
import { certIdReadings } from "../../../domain/rules/web-signing/cert-id.ts";
import { Refusal } from "../../../domain/rules/web-signing/protocol.ts";
import { readCertificates } from "../../config/values.ts";
import { findCertificates } from "../../foundations/slots/find-key.ts";
import type { Slot } from "../../foundations/slots/slot.ts";
import type { Parts } from "../parts.ts";

type Needs = Parts<"platform" | "crypto" | "now" | "keyring">;

export interface Holder {
  readonly slot: Slot;
  readonly certificate: Certificate;
}

/** Whether the config supplies the PIN, so that nobody need be asked. */
export const hasStoredPin = ({ config }: Slot): boolean =>
  config.pin !== undefined && typeof config.pin !== "string";

async function certificatesIn(
  parts: Parts<"platform">,
  slot: Slot,
  signal: AbortSignal,
): Promise<Certificate[]> {
  const read = (login: boolean) => slot.use((session) => findCertificates(session), { login, signal });
  const configured = Object.entries(slot.config.keys ?? {}).flatMap(([name, { chain }]) =>
    readCertificates(chain, parts.platform.files, ["slots", slot.name, "keys", name, "chain"]),
  );
  const visible = [...(await read(false)), ...configured];
  // A few tokens hide even their certificates until a login.
  return visible.length === 0 && hasStoredPin(slot) ? read(true) : visible;
}

function requireCurrent({ notBefore, notAfter }: Certificate, now: Date): void {
  const day = (date: Date) => date.toISOString().slice(0, 10);
  if (now > notAfter) throw new Refusal("SIGN_FAILED", `The certificate expired on ${day(notAfter)}.`);
  if (now < notBefore)
    throw new Refusal("SIGN_FAILED", `The certificate is not valid until ${day(notBefore)}.`);
}

/** Looks on every PKCS#11 token (§1.3) for the certificate that `certId` names. It asks nobody for a PIN. */
export async function findCertificate(parts: Needs, certId: string, signal: AbortSignal): Promise<Holder> {
  const slots = parts.keyring.slots.filter(({ config }) => config.type !== "software");
  const troubles =
    slots.length > 0 ? [] : ["The config has no PKCS#11 slot. Software slots cannot sign here."];
  const found = await Promise.all(
    slots.map(async (slot) => {
      const certificates = await certificatesIn(parts, slot, signal).catch((error: unknown) => {
        troubles.push(`Slot ${slot.name}: ${messageOf(error)}`);
        return [];
      });
      return certificates.map((certificate) => ({ slot, certificate }));
    }),
  );
  signal.throwIfAborted();
  for (const matches of certIdReadings(certId, parts.crypto)) {
    const holders = found.flat().filter(({ certificate }) => matches(certificate));
    if (uniqueCertificates(holders.map(({ certificate }) => certificate)).length > 1)
      throw new Refusal("CERT_NOT_FOUND", "Several certificates have that serial number. Use a thumbprint.");
    if (!holders[0]) continue;
    requireCurrent(holders[0].certificate, parts.now());
    return holders[0];
  }
  const message = "No connected token has that certificate. Plug the token in, or check cert.certId.";
  throw new Refusal("CERT_NOT_FOUND", message, troubles.join(" ") || undefined);
}

import { EMPTY } from "../../../domain/basics/bytes/bytes.ts";
import { toHex } from "../../../domain/basics/bytes/encodings.ts";
import { describeKey, samePublicKey } from "../../../domain/pki/algorithms/public-key.ts";
import { PUBLIC_KEY_ATTRIBUTES } from "../../../domain/rules/token/key-attributes.ts";
import { PERSISTED_KEY_ATTRIBUTES } from "../../../domain/rules/token/object-rules.ts";
import { type KeyPurpose, purposeOf } from "../../../domain/rules/token/purpose.ts";
import type { ObjectHandle, TokenSession } from "../../../ports/token.ts";
import {
  bestCertificate,
  findPublicKey,
  siblingsOf,
  storedCertificates,
} from "../../foundations/slots/find-key.ts";
import { type CertificateReport, reportCertificate } from "../../foundations/trust/certificate-report.ts";
import type { Parts } from "../parts.ts";

/**
 * A private key on a token.
 *
 * @example
 * for (const { signer, type, certificate } of await sw.keys.list()) console.log(signer, type, certificate?.notAfter);
 */
export interface KeyReport {
  /** How to name it when signing: `slot/label`. */
  readonly signer: string;
  readonly label: string;
  /** CKA_ID, in hex. */
  readonly id: string;
  /** Such as `RSA-2048`. Null when the token hides the public key and has no certificate for it. */
  readonly type: string | null;
  readonly spkiSha256: string | null;
  readonly certificate: CertificateReport | null;
  /** What its certificate says that it is for. A device's own attestation key has this, and no `certificate`. */
  readonly purpose: KeyPurpose | null;
  /** Its PKCS#11 attributes, by name. */
  readonly attributes: Readonly<Record<string, boolean | number | string | readonly number[]>>;
}

export async function describeKeyObject(
  parts: Parts<"crypto" | "now">,
  session: TokenSession,
  slot: string,
  handle: ObjectHandle,
): Promise<KeyReport> {
  const shown = [...PERSISTED_KEY_ATTRIBUTES, "CKA_ALWAYS_AUTHENTICATE"] as const;
  const attributes = await session.read(handle, [...new Set([...shown, ...PUBLIC_KEY_ATTRIBUTES])]);
  const known = await findPublicKey(session, attributes);
  const certificates = await storedCertificates(session, siblingsOf(attributes));
  const best = bestCertificate(
    certificates.filter(({ publicKey }) => !known || samePublicKey(publicKey, known)),
    parts.now(),
  );
  const purpose = best ? purposeOf(best) : null;
  const certificate = purpose === "attestation" ? undefined : best;
  const publicKey = known ?? best?.publicKey;
  const label = attributes.get("CKA_LABEL") ?? "";
  return {
    signer: `${slot}/${label}`,
    label,
    id: toHex(attributes.get("CKA_ID") ?? EMPTY),
    type: publicKey ? describeKey(publicKey) : null,
    spkiSha256: publicKey ? toHex(parts.crypto.digest("sha256", publicKey.spki)) : null,
    certificate: certificate ? reportCertificate(certificate) : null,
    purpose,
    attributes: attributes.pick(shown).toJSON(),
  };
}

import { fromHex, toHex } from "../../basics/bytes/encodings.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { SignerHint } from "../../formats/common/signature.ts";
import type { Certificate } from "../../pki/x509/certificate.ts";
import { orderChain } from "../../pki/x509/chain-order.ts";
import {
  checkThumbprintHint,
  hintMismatch,
  type PolicyContext,
  type ResolvedSigner,
  type TrustPolicy,
} from "./policy.ts";

export function sha256Hex(text: string): string | undefined {
  const bytes = fromHex(text);
  return bytes?.length === 32 ? toHex(bytes) : undefined;
}

function spkiOf(key: string | Certificate): string {
  const hex = typeof key === "string" ? sha256Hex(key) : key?.spkiSha256;
  if (hex) return hex;
  throw new SealwrightError(
    "invalid_argument",
    "A pin is a certificate, or the 64 hex digits of its spkiSha256.",
  );
}

interface Pin {
  readonly subject: string;
  readonly certificates: Certificate[];
  readonly kids: string[];
}

/**
 * The default trust policy: a list of public keys, each with the subject that `verify` returns for it.
 * It involves no CA and no revocation protocol; deleting a pin takes effect at once.
 *
 * @example
 * sw.pins.put("a3f1…d29c", "acme");
 * sw.pins.delete("a3f1…d29c");
 */
export class PinnedRegistry implements TrustPolicy {
  readonly #pins = new Map<string, Pin>();
  readonly #bySha256 = new Map<string, Certificate>();
  readonly #byKid = new Map<string, Certificate>();

  /** Pins a key. Given a whole certificate, it also resolves signatures that carry only `kid` or `x5t#S256`. */
  put(key: string | Certificate, subject: string, { kid }: { kid?: string | undefined } = {}): void {
    const spki = spkiOf(key);
    if (typeof subject !== "string" || !subject)
      throw new SealwrightError("invalid_argument", "A pin needs a subject.");
    if (kid !== undefined && typeof key === "string") {
      throw new SealwrightError(
        "invalid_argument",
        "A kid must map to a certificate. Pin the certificate itself.",
      );
    }
    const pin = { certificates: [], kids: [], ...this.#pins.get(spki), subject };
    this.#pins.set(spki, pin);
    if (typeof key !== "string") this.#index(pin, key, kid);
  }

  #index(pin: Pin, certificate: Certificate, kid: string | undefined): void {
    if (!this.#bySha256.has(certificate.sha256)) pin.certificates.push(certificate);
    this.#bySha256.set(certificate.sha256, certificate);
    if (kid === undefined) return;
    pin.kids.push(kid);
    this.#byKid.set(kid, certificate);
  }

  /** Returns whether the key was pinned. */
  delete(key: string | Certificate): boolean {
    const spki = spkiOf(key);
    const pin = this.#pins.get(spki);
    for (const { sha256 } of pin?.certificates ?? []) this.#bySha256.delete(sha256);
    for (const kid of pin?.kids ?? []) {
      if (this.#byKid.get(kid)?.spkiSha256 === spki) this.#byKid.delete(kid);
    }
    return this.#pins.delete(spki);
  }

  #candidate({ certificate, certSha256, kid, identifies }: SignerHint): Certificate | undefined {
    const byKid = kid === undefined ? undefined : this.#byKid.get(kid);
    const byHash = certSha256 === undefined ? undefined : this.#bySha256.get(certSha256);
    const named = certificate ?? byHash;
    if (byKid && (named ? named.spkiSha256 !== byKid.spkiSha256 : certSha256 !== undefined)) {
      throw hintMismatch("kid", certificate ? "x5c" : "x5t#S256");
    }
    return named ?? byKid ?? (identifies && [...this.#bySha256.values()].find(identifies));
  }

  resolve(hint: SignerHint, { at }: PolicyContext): ResolvedSigner | undefined {
    checkThumbprintHint(hint);
    const certificate = this.#candidate(hint);
    if (!certificate || !this.#pins.has(certificate.spkiSha256)) return undefined;
    return { certificate, chain: orderChain(certificate, hint.certificates, at).slice(1) };
  }

  validate(certificate: Certificate): string | undefined {
    return this.#pins.get(certificate.spkiSha256)?.subject;
  }
}

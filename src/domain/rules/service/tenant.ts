import { SealwrightError } from "../../basics/errors/error.ts";
import type { Jurisdiction } from "../../basics/jurisdictions.ts";
import { isSoftwareSlot } from "../../basics/slot-types.ts";

export interface TenantSettings {
  /** Requests a second. Null leaves it to the config. */
  readonly rateLimit: number | null;
  /** The value of the OIDC claim that stands for this tenant. */
  readonly oidcSubject: string | null;
}

export interface Tenant extends TenantSettings {
  readonly name: string;
  /** The `slot/key` references that the operator has granted. */
  readonly signers: readonly string[];
}

/**
 * A name that a tenant gives to one of its keys under one jurisdiction.
 *
 * @example
 * const identity: Identity = await client.identities.add({ name: "leases", key_id: "dev/signing", jurisdiction: "us" });
 */
export interface Identity {
  readonly name: string;
  /** The type of the key's slot. */
  readonly key_source: string;
  /** `slot/key`. */
  readonly key_id: string;
  readonly jurisdiction: Jurisdiction | null;
}

/**
 * A signer whose signatures a tenant's `verify` accepts.
 *
 * @example
 * const [{ subject, spkiSha256 }]: AllowedSigner[] = await client.allowlist.list();
 */
export interface AllowedSigner {
  readonly spkiSha256: string;
  readonly subject: string;
  /** Base64 DER, if the whole certificate was given. */
  readonly certificate: string | null;
}

/** No colon, so that no tenant can pass for another kind of actor, such as `cli:root`, in the audit log. */
export const NAME = /^[\p{L}\p{N}][\p{L}\p{M}\p{N}._@-]{0,63}$/u;
export const NAME_RULE =
  "up to 64 letters, digits, dots, hyphens, underscores and @, starting with a letter or digit";

/** One answer for what is missing and for what is another tenant's. It never repeats what was asked for. */
export const notYours = (what: "key" | "identity" | "allowlist entry"): SealwrightError =>
  new SealwrightError("not_found", `You have no such ${what}.`);

/** A source is the slot's type, or what the jurisdictions call that kind of key. */
export function fitsKeySource(source: string, slotType: string): boolean {
  const aliases = isSoftwareSlot(slotType) ? ["a1", "pfx"] : ["a3", "pkcs11", "qscd"];
  return [slotType, ...aliases].includes(source.toLowerCase());
}

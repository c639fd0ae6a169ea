import type { FindText } from "../../domain/formats/common/pdf-text.ts";
import type { PasswordCrypto } from "../../domain/pki/pkcs12/password.ts";
import type { AuditStore } from "../../ports/audit-store.ts";
import type { Clock } from "../../ports/clock.ts";
import type { Crypto } from "../../ports/crypto.ts";
import type { IssuerSource } from "../../ports/issuer-source.ts";
import type { RevocationSource } from "../../ports/revocation-source.ts";
import type { Surroundings } from "../../ports/surroundings.ts";
import type { Telemetry } from "../../ports/telemetry.ts";
import type { TimestampAuthority } from "../../ports/timestamp-authority.ts";
import type { Token } from "../../ports/token.ts";
import type { TrustListSource } from "../../ports/trust-list-source.ts";
import type { PinRequest, SlotConfig, TsaConfig } from "../config/types.ts";

/**
 * Replacements for the parts that `open` would otherwise choose.
 *
 * @example
 * const sw = await open("sealwright.json", { telemetry: openTelemetry(), lazy: true });
 */
export interface OpenOptions {
  readonly clock?: Clock | undefined;
  /** @internal */
  readonly crypto?: Crypto | undefined;
  readonly telemetry?: Telemetry | undefined;
  /** Tokens to use for these slots, in place of their driver or file. */
  readonly tokens?: Readonly<Record<string, Token>> | undefined;
  /** Open no slot and no database until it is needed. */
  readonly lazy?: boolean | undefined;
  /** Receives what an operator should know, such as a last PIN try. By default it goes to standard error. */
  readonly warn?: ((message: string) => void) | undefined;
}

/** A PIN that `withPin` lends to one asynchronous call. It is emptied when the call ends. */
export interface PinLoan {
  pin: string | undefined;
}

/** How one runtime builds the adapters that a config asks for. */
export interface Platform {
  readonly crypto: Crypto;
  readonly files: Surroundings;
  readonly pinScope: {
    run<T>(loan: PinLoan, work: () => T): T;
    getStore(): PinLoan | undefined;
  };
  token(
    slot: SlotConfig,
    events: { readonly name: string; driverLoaded(driver: string): void },
  ): Promise<Token>;
  promptPin(request: PinRequest): Promise<string>;
  timestampAuthority(url: string, tsa: TsaConfig): Promise<TimestampAuthority>;
  revocationSource(): Promise<RevocationSource>;
  issuerSource(): Promise<IssuerSource>;
  trustLists(): Promise<TrustListSource>;
  auditStore(): Promise<AuditStore>;
  passwordCrypto(): Promise<PasswordCrypto>;
  defaultFont(): Promise<Uint8Array>;
  readonly findText: FindText;
  /** Ends driver processes and connections. */
  close(): Promise<void>;
}

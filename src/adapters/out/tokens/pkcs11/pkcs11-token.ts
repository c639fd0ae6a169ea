import type { SlotConfig } from "../../../../app/config/types.ts";
import { hasCode, SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { SignatureScheme } from "../../../../domain/pki/algorithms/scheme.ts";
import { usableMechanisms } from "../../../../domain/rules/token/mechanisms.ts";
import type { Token, TokenInfo, TokenMatch, TokenSession } from "../../../../ports/token.ts";
import type { Driver } from "./driver.ts";
import type { CallOptions, DriverProcess } from "./driver-process.ts";
import type { WireToken } from "./messages.ts";
import { Pkcs11Session } from "./pkcs11-session.ts";
import { readUlong } from "./wire-attributes.ts";

/** CK_TOKEN_INFO's flags (PKCS#11 §3.2). */
const Flag = {
  writeProtected: 0x2,
  loginRequired: 0x4,
  pinPad: 0x100,
  initialized: 0x400,
  pinCountLow: 0x1_0000,
  pinFinalTry: 0x2_0000,
  pinLocked: 0x4_0000,
} as const;

export const DEFAULT_CALL_TIMEOUT_MS = 30_000;

export const isInitialized = ({ flags }: WireToken): boolean => (flags & Flag.initialized) !== 0;

const slotIdOf = ({ slot }: WireToken): number => readUlong(Buffer.from(slot, "hex"));

function pinStateOf(flags: number): TokenInfo["pinState"] {
  if (flags & Flag.pinLocked) return "locked";
  if (flags & Flag.pinFinalTry) return "final_try";
  return flags & Flag.pinCountLow ? "count_low" : "ok";
}

function chooseToken(tokens: readonly WireToken[], match: SlotConfig["slotMatch"]): WireToken {
  const matches = (token: WireToken) => {
    if (!match) return isInitialized(token);
    return "slotId" in match ? slotIdOf(token) === match.slotId : token.label === match.tokenLabel.trimEnd();
  };
  const [found, another] = tokens.filter(matches);
  if (found && !another) return found;
  const labels = tokens.filter(isInitialized).map(({ label }) => label);
  const seen =
    labels.length > 0
      ? `The driver sees: ${labels.map((label) => `"${label}"`).join(", ")}.`
      : "The driver sees none.";
  if (found)
    throw new SealwrightError(
      "token_ambiguous",
      `Several tokens fit the slot. ${seen} Name one in slotMatch.`,
      { labels },
    );
  const wanted = match ? ` matches ${JSON.stringify(match)}` : " was found";
  throw new SealwrightError(
    "token_not_present",
    `No token${wanted}. ${seen} Plug it in, or check slotMatch and driverEnv.`,
    { labels },
  );
}

/** A token behind a PKCS#11 module. It is looked up afresh for each session, since slots are renumbered. */
export class Pkcs11Token implements Token {
  readonly #driver: Driver;
  readonly #match: SlotConfig["slotMatch"];
  readonly #options: CallOptions;
  #mechanisms: { serial: string; offered: ReadonlySet<number> } | undefined;

  constructor(driver: Driver, { slotMatch, callTimeout = DEFAULT_CALL_TIMEOUT_MS }: SlotConfig) {
    this.#driver = driver;
    this.#match = slotMatch;
    this.#options = { timeoutMs: callTimeout };
  }

  async #list(): Promise<{ process: DriverProcess; tokens: WireToken[] }> {
    const process = await this.#driver.process();
    const tokens = await process.call(this.#options, "tokens").catch(async (error: unknown) => {
      // A module that cannot even list its slots mends only by being loaded again.
      if (hasCode(error, "session_lost", "pkcs11_error")) await this.#driver.restart();
      throw error;
    });
    if (!tokens.some(isInitialized)) await this.#driver.restart();
    return { process, tokens };
  }

  async #locate(): Promise<{ process: DriverProcess; token: WireToken }> {
    const { process, tokens } = await this.#list();
    return { process, token: chooseToken(tokens, this.#match) };
  }

  /** By label where that is enough, since a number may pass to another token. */
  async neighbours(): Promise<TokenMatch[]> {
    const { tokens } = await this.#list();
    const isUnique = (wanted: string) =>
      wanted !== "" && tokens.filter(({ label }) => label === wanted).length === 1;
    return tokens
      .filter(isInitialized)
      .map((token) => (isUnique(token.label) ? { tokenLabel: token.label } : { slotId: slotIdOf(token) }));
  }

  async #offered({
    process,
    token,
  }: {
    process: DriverProcess;
    token: WireToken;
  }): Promise<ReadonlySet<number>> {
    if (this.#mechanisms?.serial !== token.serial) {
      this.#mechanisms = {
        serial: token.serial,
        offered: new Set(await process.call(this.#options, "mechanisms", token.slot)),
      };
    }
    return this.#mechanisms.offered;
  }

  async info(): Promise<TokenInfo> {
    const { label, manufacturer, model, serial, flags } = (await this.#locate()).token;
    const loginRequired = (flags & Flag.loginRequired) !== 0;
    return {
      label,
      manufacturer,
      model,
      serial,
      loginRequired,
      hasPinPad: (flags & Flag.pinPad) !== 0,
      pinState: pinStateOf(flags),
    };
  }

  async mechanisms(): Promise<ReadonlySet<number>> {
    return this.#mechanisms?.offered ?? this.#offered(await this.#locate());
  }

  async signsDigests(scheme: SignatureScheme, allowed?: readonly number[]): Promise<boolean> {
    return usableMechanisms(scheme, await this.mechanisms(), allowed)[0]?.takes !== "message";
  }

  async openSession(): Promise<TokenSession> {
    const located = await this.#locate();
    const { process, token } = located;
    const offered = await this.#offered(located);
    const handle = await process.call(
      this.#options,
      "openSession",
      token.slot,
      !(token.flags & Flag.writeProtected),
    );
    return new Pkcs11Session(process, handle, this.#options.timeoutMs, ({ scheme, allowedMechanisms }) =>
      usableMechanisms(scheme, offered, allowedMechanisms),
    );
  }
}

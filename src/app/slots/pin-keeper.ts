import { concat, utf8 } from "../../domain/bytes/bytes.ts";
import { toHex } from "../../domain/bytes/encodings.ts";
import { hasCode, SealwrightError } from "../../domain/errors/error.ts";
import { PIN_PAD, type Pin, type Token, type TokenInfo } from "../../ports/token.ts";
import type { Base } from "../base.ts";
import type { PinRequest, SlotConfig } from "../config/types.ts";
import { describeSecret, readSecret } from "../config/values.ts";
import type { PinLoan } from "../platform.ts";

const TRIES_LEFT: Partial<Record<TokenInfo["pinState"], string>> = {
  final_try: " One try is left: another wrong PIN locks the token.",
  locked: " The token is now locked.",
};

/**
 * Fetches a slot's PIN each time that the token asks, and guards its few tries. No PIN is kept: one that
 * was rejected is remembered as a salted hash, so that a stale file or variable cannot lock the token.
 */
export class PinKeeper {
  readonly #base: Base;
  readonly #slot: string;
  readonly #source: SlotConfig["pin"];
  readonly #rejected = new Set<string>();
  #salt: Uint8Array | undefined;

  constructor(base: Base, slot: string, source: SlotConfig["pin"]) {
    this.#base = base;
    this.#slot = slot;
    this.#source = source;
  }

  /** Being asked to log in is the one way to have a rejected PIN tried again. */
  forgetRejections(): void {
    this.#rejected.clear();
  }

  #required(problem: string, cause?: unknown): SealwrightError {
    const message = `Slot ${this.#slot} needs its PIN, but ${problem}. Set the slot's "pin", or use --pin-from-env.`;
    return new SealwrightError("pin_required", message, { slot: this.#slot }, cause ? { cause } : {});
  }

  async #fetch(request: PinRequest, hasPinPad: boolean): Promise<Pin> {
    const source = this.#source;
    if (source === undefined) throw this.#required("the config names none");
    if (source === "pad" || (source === "prompt" && hasPinPad)) {
      if (hasPinPad) return PIN_PAD;
      throw this.#required("its reader has no keypad");
    }
    let pin: string | undefined;
    try {
      if (source === "prompt") pin = await this.#base.platform.promptPin(request);
      else
        pin =
          typeof source === "function"
            ? await source(request)
            : readSecret(source, this.#base.platform.files);
    } catch (error) {
      if (hasCode(error, "pin_required", "aborted")) throw error;
      // A callback's own error is left out, since it may quote the PIN.
      throw this.#required(
        typeof source === "object" ? `${describeSecret(source)} cannot be read` : "its callback failed",
      );
    }
    if (typeof pin === "string" && pin) return pin;
    throw this.#required(
      typeof source === "object" ? `${describeSecret(source)} is not set, or is empty` : "none was given",
    );
  }

  #fingerprint(pin: Pin, info: TokenInfo): string | undefined {
    if (pin === PIN_PAD) return undefined;
    this.#salt ??= this.#base.crypto.random(32);
    return toHex(this.#base.crypto.digest("sha256", concat([this.#salt, utf8(`${info.serial}\n${pin}`)])));
  }

  /** Gets the PIN, from the loan if there is one, and hands it to `use`, which presents it to the token. */
  async spend<T>(
    token: Token,
    reason: PinRequest["reason"],
    loan: PinLoan | undefined,
    use: (pin: Pin) => Promise<T>,
  ) {
    const slot = this.#slot;
    const info = await token.info();
    if (info.pinState === "locked") {
      throw new SealwrightError(
        "pin_locked",
        `The PIN of slot ${slot} is locked. Unblock it with the vendor's tool.`,
        { slot },
      );
    }
    const finalTry = info.pinState === "final_try";
    const pin =
      loan?.pin ?? (await this.#fetch({ slot, tokenLabel: info.label, reason, finalTry }, info.hasPinPad));
    const fingerprint = this.#fingerprint(pin, info);
    if (fingerprint && this.#rejected.has(fingerprint))
      throw this.#incorrect(info, " It was not tried again.");
    if (finalTry) this.#base.warn(`This is the last PIN try for slot ${slot}: a wrong PIN locks the token.`);
    try {
      return await use(pin);
    } catch (error) {
      if (!hasCode(error, "pin_incorrect")) throw error;
      if (fingerprint) this.#rejected.add(fingerprint);
      throw this.#incorrect(await token.info().catch(() => info), "");
    }
  }

  #incorrect({ pinState }: TokenInfo, note: string): SealwrightError {
    const message = `The token of slot ${this.#slot} rejected the PIN.${note}${TRIES_LEFT[pinState] ?? ""} Check the PIN before trying again.`;
    return new SealwrightError("pin_incorrect", message, {
      slot: this.#slot,
      finalTry: pinState === "final_try",
    });
  }
}

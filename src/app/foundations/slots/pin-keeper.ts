import { concat, utf8 } from "../../../domain/basics/bytes/bytes.ts";
import { toHex } from "../../../domain/basics/bytes/encodings.ts";
import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { PIN_PAD, type Pin, type Token, type TokenInfo } from "../../../ports/token.ts";
import type { PinRequest, SlotConfig } from "../../config/types.ts";
import { describeSecret, readSecret } from "../../config/values.ts";
import type { PinLoan } from "../platform.ts";
import type { Settings } from "../settings.ts";

const TRIES_LEFT: Partial<Record<TokenInfo["pinState"], string>> = {
  final_try: " One try is left: another wrong PIN locks the token.",
  locked: " The token is now locked.",
};

/** PKCS#11 has CKR_PIN_LEN_RANGE for it; ykcs11 says CKR_ARGUMENTS_BAD. */
const hasWrongLength = (error: unknown): boolean =>
  hasCode(error, "pin_incorrect", "pkcs11_error") &&
  error.details.call === "C_Login" &&
  (error.details.rv === "CKR_PIN_LEN_RANGE" || error.details.rv === "CKR_ARGUMENTS_BAD");

/** What is known of one token's tries. Every slot and key on that token shares it. */
interface Tries {
  readonly salt: Uint8Array;
  readonly rejected: Set<string>;
  /** PINs are presented one by one, so that each sees what became of the last. */
  turn: Promise<unknown>;
}

const triesByInstance = new WeakMap<Settings, Map<string, Tries>>();

function triesOf(settings: Settings, { manufacturer, model, serial, label }: TokenInfo): Tries {
  const tokens = triesByInstance.get(settings) ?? new Map<string, Tries>();
  // A card with several PINs shows one token for each, under one serial.
  const key = JSON.stringify([manufacturer, model, serial, label]);
  const tries = tokens.get(key) ?? {
    salt: settings.crypto.random(32),
    rejected: new Set(),
    turn: Promise.resolve(),
  };
  triesByInstance.set(settings, tokens.set(key, tries));
  return tries;
}

/**
 * Fetches a slot's PIN each time that the token asks, and guards its few tries. No PIN is kept: one that
 * was rejected is remembered as a salted hash, so that a stale file or variable cannot lock the token.
 */
export class PinKeeper {
  readonly #settings: Settings;
  readonly #slot: string;
  readonly #source: SlotConfig["pin"];
  #mayRetry = false;

  constructor(settings: Settings, slot: string, source: SlotConfig["pin"]) {
    this.#settings = settings;
    this.#slot = slot;
    this.#source = source;
  }

  /** Being asked to log in is the one way to have a rejected PIN tried again. */
  forgetRejections(): void {
    this.#mayRetry = true;
  }

  #required(problem: string, cause?: unknown): SealwrightError {
    const message = `Slot ${this.#slot} needs its PIN, but ${problem}. Set the slot's "pin".`;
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
      if (source === "prompt") pin = await this.#settings.platform.promptPin(request);
      else
        pin =
          typeof source === "function"
            ? await source(request)
            : readSecret(source, this.#settings.platform.files);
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
    const tries = triesOf(this.#settings, info);
    if (this.#mayRetry) tries.rejected.clear();
    this.#mayRetry = false;
    const fingerprint =
      pin === PIN_PAD
        ? undefined
        : toHex(this.#settings.crypto.digest("sha256", concat([tries.salt, utf8(pin)])));
    const result = tries.turn.then(async () => {
      if (fingerprint && tries.rejected.has(fingerprint))
        throw this.#incorrect(info, " It was not tried again.");
      if (finalTry)
        this.#settings.warn(`This is the last PIN try for slot ${slot}: a wrong PIN locks the token.`);
      try {
        return await use(pin);
      } catch (error) {
        const isMisshapen = pin !== PIN_PAD && hasWrongLength(error);
        if (!isMisshapen && !hasCode(error, "pin_incorrect")) throw error;
        if (fingerprint) tries.rejected.add(fingerprint);
        const note = isMisshapen ? " It is too short or too long for this token." : "";
        throw this.#incorrect(await token.info().catch(() => info), note);
      }
    });
    tries.turn = result.then(
      () => {},
      () => {},
    );
    return result;
  }

  #incorrect({ pinState }: TokenInfo, note: string): SealwrightError {
    const message = `The token of slot ${this.#slot} rejected the PIN.${note}${TRIES_LEFT[pinState] ?? ""} Check the PIN before trying again.`;
    return new SealwrightError("pin_incorrect", message, {
      slot: this.#slot,
      finalTry: pinState === "final_try",
    });
  }
}

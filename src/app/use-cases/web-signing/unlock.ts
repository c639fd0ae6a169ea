import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { displayName } from "../../../domain/pki/x509/name.ts";
import type { Question } from "../../../domain/rules/web-signing/messages.ts";
import type { TokenInfo } from "../../../ports/token.ts";
import type { Slot } from "../../foundations/slots/slot.ts";
import type { Parts } from "../parts.ts";
import { type Holder, hasStoredPin } from "./find-certificate.ts";

/** Resolves when the person agrees, with the PIN if they typed one. */
export type Confirm = (question: Question) => Promise<string | undefined>;

function pinEntry(slot: Slot, { loginRequired, hasPinPad }: TokenInfo): Question["pin"] {
  if (slot.config.type === "cloud_hsm" || !loginRequired || hasStoredPin(slot)) return "none";
  return slot.config.pin === "pad" || (slot.config.pin === "prompt" && hasPinPad) ? "pad" : "window";
}

async function questionFor({ slot, certificate }: Holder, wrongPin: boolean): Promise<Question> {
  const info = await (await slot.token()).info();
  if (info.pinState === "locked")
    throw new SealwrightError("pin_locked", "The PIN is locked. Unblock it with the token vendor's tool.");
  const { subject, issuer, serial, notAfter } = certificate;
  return {
    certificate: {
      name: displayName(subject),
      subject: subject.text,
      issuer: displayName(issuer),
      serial,
      notAfter: notAfter.toISOString(),
    },
    token: info.label,
    pin: pinEntry(slot, info),
    wrongPin,
    finalTry: info.pinState === "final_try",
  };
}

/** The PIN stays on loan throughout `work`, for keys that want it with each signature. */
async function lending<T>(
  parts: Parts<"platform">,
  pin: string | undefined,
  work: () => Promise<T>,
): Promise<T> {
  const loan = { pin };
  try {
    return await parts.platform.pinScope.run(loan, work);
  } finally {
    loan.pin = undefined;
  }
}

/**
 * Logs in once, before any object is touched, so that a wrong PIN costs one try whatever the batch's size.
 * With `confirm`, a person agrees first and may try again, and their login ends with the batch.
 */
export async function unlocked<T>(
  parts: Parts<"platform">,
  holder: Holder,
  { confirm, signal }: { confirm?: Confirm | undefined; signal: AbortSignal },
  work: () => Promise<T>,
): Promise<T> {
  const logIn = () => holder.slot.use(async () => {}, { signal });
  if (!confirm) return logIn().then(work);
  for (let wrongPin = false; ; wrongPin = true) {
    const question = await questionFor(holder, wrongPin);
    const typed = await confirm(question);
    const pin = question.pin === "window" ? typed : undefined;
    if (question.pin === "window" && !pin) continue;
    try {
      await lending(parts, pin, logIn);
    } catch (error) {
      if (hasCode(error, "pin_incorrect") && question.pin !== "none") continue;
      throw error;
    }
    return lending(parts, pin, work).finally(() => holder.slot.logout().catch(() => {}));
  }
}

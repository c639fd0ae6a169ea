import { hasCode, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { displayName } from "../../../domain/pki/x509/name.ts";
import type { Answer, Asking, Question } from "../../../domain/rules/web-signing/messages.ts";
import type { TokenInfo } from "../../../ports/token.ts";
import type { Slot } from "../../foundations/slots/slot.ts";
import type { Parts } from "../parts.ts";
import { type Holder, hasStoredPin } from "./find-certificate.ts";

/** Resolves when the person agrees, with the PIN if they typed one. */
export type Confirm = (asking: Asking) => Promise<Answer>;

function pinEntry(slot: Slot, { loginRequired, hasPinPad }: TokenInfo): Question["pin"] {
  if (slot.config.type === "cloud_hsm" || !loginRequired || hasStoredPin(slot)) return "none";
  return slot.config.pin === "pad" || (slot.config.pin === "prompt" && hasPinPad) ? "pad" : "window";
}

function questionFor({ slot, certificate }: Holder, info: TokenInfo, wrongPin: boolean): Question {
  if (info.pinState === "locked")
    throw new SealwrightError("pin_locked", "The PIN is locked. Unblock it with the token vendor's tool.");
  const { subject, issuer, serial, notAfter, sha256 } = certificate;
  return {
    certificate: {
      name: displayName(subject),
      subject: subject.text,
      issuer: displayName(issuer),
      serial,
      notAfter: notAfter.toISOString(),
      sha256,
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

/** The config does not say which of a driver's tokens its PIN is for, so it gets one try on each, and no more. */
async function guardStoredPin({ slot, isOneOfSeveral }: Holder): Promise<void> {
  if (!isOneOfSeveral || !hasStoredPin(slot)) return;
  const { label, pinState } = await (await slot.token()).info();
  if (pinState !== "count_low" && pinState !== "final_try") return;
  const message = `"${label}" has had a wrong PIN, and that of slot ${slot.name} may be another token's. Give each token a slot with its slotMatch.`;
  throw new SealwrightError("pin_required", message);
}

/** A token that is locked or gone is left out, unless that leaves nothing. */
async function questionsFor(holders: readonly Holder[], wrong: Holder | undefined) {
  const asked: { holder: Holder; question: Question }[] = [];
  const failures: unknown[] = [];
  const infos = new Map<Slot, Promise<TokenInfo>>();
  for (const holder of holders) {
    const info = infos.get(holder.slot) ?? holder.slot.token().then((token) => token.info());
    infos.set(holder.slot, info);
    try {
      asked.push({ holder, question: questionFor(holder, await info, holder === wrong) });
    } catch (error) {
      // Whoever has just locked their token is told so, and not shown another.
      if (holder === wrong) throw error;
      failures.push(error);
    }
  }
  const first = asked.find(({ holder }) => holder === wrong) ?? asked[0];
  if (!first) throw failures[0];
  return { asked, first };
}

/**
 * Logs in once, before any object is touched, so that a wrong PIN costs one try whatever the batch's size.
 * With `confirm`, a person agrees first, to one of `holders`, and may try again; their login ends with the batch.
 */
export async function unlocked<T>(
  parts: Parts<"platform">,
  holders: readonly Holder[],
  { confirm, signal }: { confirm?: Confirm | undefined; signal: AbortSignal },
  work: (holder: Holder) => Promise<T>,
): Promise<T> {
  const logIn = (holder: Holder) =>
    guardStoredPin(holder).then(() => holder.slot.use(async () => {}, { signal }));
  const [only] = holders as [Holder];
  if (!confirm) return logIn(only).then(() => work(only));
  for (let wrong: Holder | undefined; ; ) {
    const { asked, first } = await questionsFor(holders, wrong);
    const choices = asked.length > 1 ? asked.map(({ question }) => question) : undefined;
    const answer = await confirm({ question: first.question, choices });
    // A PIN goes only to a token that the answer names.
    const chosen = choices ? asked[answer.choice ?? -1] : first;
    if (!chosen) continue;
    const { holder, question } = chosen;
    const pin = question.pin === "window" ? answer.pin : undefined;
    wrong = holder;
    if (question.pin === "window" && !pin) continue;
    try {
      await lending(parts, pin, () => logIn(holder));
    } catch (error) {
      if (hasCode(error, "pin_incorrect") && question.pin !== "none") continue;
      throw error;
    }
    return lending(parts, pin, () => work(holder)).finally(() => holder.slot.logout().catch(() => {}));
  }
}

import { asSealwrightError, SealwrightError } from "../../domain/basics/errors/error.ts";
import { type Abortable, throwIfAborted, untilAborted } from "../foundations/abort.ts";
import type { Call } from "./calls.ts";
import { checkedOptions } from "./checked-options.ts";
import type { Parts } from "./parts.ts";

/** The edge of every public call: it honours `close` and the signal, and lets only a SealwrightError out. */
export async function operation<T>(
  parts: Parts<"lifecycle">,
  options: Abortable | undefined,
  work: () => Promise<T>,
): Promise<T> {
  try {
    if (parts.lifecycle.closed)
      throw new SealwrightError("closed", "This instance was closed. Open a new one.");
    if (options?.signal && typeof options.signal.addEventListener !== "function")
      throw new SealwrightError("invalid_argument", "`signal` must be an AbortSignal.", { option: "signal" });
    throwIfAborted(options?.signal);
    return await untilAborted(work(), options?.signal);
  } catch (error) {
    throw asSealwrightError(error);
  }
}

/** An operation whose options are checked against its call's table first. */
export const checkedOperation = <Options extends Abortable, T>(
  parts: Parts<"lifecycle" | "warn">,
  call: Call,
  given: Options | undefined,
  work: (options: Options) => Promise<T>,
): Promise<T> => operation(parts, given, async () => work(checkedOptions(parts, call, undefined, given)));

import { asSealwrightError, SealwrightError } from "../../domain/basics/errors/error.ts";
import { type Abortable, throwIfAborted, untilAborted } from "../foundations/abort.ts";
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
    throwIfAborted(options?.signal);
    return await untilAborted(work(), options?.signal);
  } catch (error) {
    throw asSealwrightError(error);
  }
}

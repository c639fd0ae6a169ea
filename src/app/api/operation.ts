import { SealwrightError } from "../../domain/basics/errors/error.ts";
import type { Core } from "../core.ts";
import { type Abortable, throwIfAborted, untilAborted } from "../foundations/abort.ts";

export function asSealwrightError(error: unknown): SealwrightError {
  if (error instanceof SealwrightError) return error;
  const kind = error instanceof Error ? error.name : "value";
  const message = `An unexpected ${kind} was thrown; see the error's cause. If it is not from your own code, please report it.`;
  return new SealwrightError("internal_error", message, {}, { cause: error });
}

/** The edge of every public call: it honours `close` and the signal, and lets only a SealwrightError out. */
export async function operation<T>(
  core: Core,
  options: Abortable | undefined,
  work: () => Promise<T>,
): Promise<T> {
  try {
    if (core.lifecycle.closed)
      throw new SealwrightError("closed", "This instance was closed. Open a new one.");
    throwIfAborted(options?.signal);
    return await untilAborted(work(), options?.signal);
  } catch (error) {
    throw asSealwrightError(error);
  }
}

import { hasCode, SealwrightError } from "./error.ts";

/** Whether an error is a finding about the document, and not a failure of the call that reads it. */
export const isComplaint = (error: unknown): error is SealwrightError =>
  error instanceof SealwrightError && !hasCode(error, "aborted", "input_unreadable");

/** The check's complaint about the document, if it has one. */
export async function problemOf(check: () => unknown): Promise<SealwrightError | undefined> {
  try {
    await check();
    return undefined;
  } catch (error) {
    if (isComplaint(error)) return error;
    throw error;
  }
}

import type { PinRequest } from "../../../app/config/types.ts";
import { printable } from "../../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";

export const canPrompt = (): boolean => process.stdin.isTTY === true;

/** Asks on the terminal. The question goes to standard error, so that standard output stays data. */
export async function ask(question: string, { secret = false } = {}): Promise<string> {
  const [{ createInterface }, { Writable }] = await Promise.all([
    import("node:readline"),
    import("node:stream"),
  ]);
  const output = secret ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
  const lines = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  if (secret) process.stderr.write(question);
  try {
    return await new Promise((resolve, reject) => {
      const cancel = () => reject(new SealwrightError("aborted", "Cancelled. Nothing was done."));
      lines
        .on("SIGINT", cancel)
        .on("close", cancel)
        .question(secret ? "" : question, resolve);
    });
  } finally {
    lines.close();
    if (secret) process.stderr.write("\n");
  }
}

export async function promptPin({ slot, tokenLabel, reason, finalTry }: PinRequest): Promise<string> {
  if (!canPrompt()) {
    const message = `Slot ${slot} prompts for its PIN, and there is no terminal. Set the slot's "pin".`;
    throw new SealwrightError("pin_required", message, { slot });
  }
  const notes = `${reason === "signature" ? ", for this signature" : ""}${finalTry ? " (LAST TRY before it locks)" : ""}`;
  return ask(`PIN for token "${printable(tokenLabel)}"${notes}: `, { secret: true });
}

export async function promptSecret(what: string): Promise<string> {
  if (canPrompt()) return ask(`Secret for ${printable(what)}: `, { secret: true });
  throw new SealwrightError(
    "pin_required",
    `The config prompts for ${printable(what)}, and there is no terminal. Name a variable or a file in its place.`,
  );
}

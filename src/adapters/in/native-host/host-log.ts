import { appendFileSync, renameSync, statSync } from "node:fs";
import { printable } from "../../../domain/basics/bytes/text.ts";
import { isRecord } from "../../../domain/basics/json.ts";
import type { Refusal, WebResponse } from "../../../domain/rules/web-signing/protocol.ts";
import { errnoOf } from "../../out/files/file-errors.ts";

const MAX_FILE_BYTES = 1 << 20;
const MAX_ID_LENGTH = 256;
const MAX_TEXT_LENGTH = 2000;

const cut = (value: unknown, length: number) =>
  typeof value === "string" ? printable(value.slice(0, length)) : undefined;

/** Of a request only its names are kept: its addresses, headers, metadata and content may be secret. */
function namesOf(caller: string, request: unknown) {
  const { requestId, correlationId, appId } = isRecord(request) ? request : {};
  const names = Object.entries({ caller, requestId, correlationId, appId });
  return Object.fromEntries(names.map(([name, value]) => [name, cut(value, MAX_ID_LENGTH)]));
}

/**
 * The local log of the protocol's §14.5, as JSON Lines. A browser discards its host's standard error, where
 * failures go too. A log that cannot be written stops no signature.
 */
export class HostLog {
  readonly #path: string;
  #hasComplained = false;

  constructor(path: string) {
    this.#path = path;
  }

  readonly warning = (message: string): void => {
    this.#say(message);
    this.#append({ event: "warning", message: cut(message, MAX_TEXT_LENGTH) });
  };

  about(caller: string, request: unknown) {
    const names = namesOf(caller, request);
    return {
      failure: ({ code, message, detail }: Refusal, id?: string): void => {
        this.#say([code, id && JSON.stringify(id), message, detail].filter(Boolean).join(" "));
        const texts = { message: cut(message, MAX_TEXT_LENGTH), detail: cut(detail, MAX_TEXT_LENGTH) };
        this.#append({ event: "failure", ...names, objectId: cut(id, MAX_ID_LENGTH), code, ...texts });
      },
      response: ({ status, results, errors = [] }: WebResponse): void =>
        this.#append({
          event: "response",
          ...names,
          status,
          uploaded: results.length,
          errors: errors.length,
        }),
    };
  }

  #say(line: string): void {
    process.stderr.write(`sealwright: ${printable(line)}\n`);
  }

  #rotate(): void {
    try {
      renameSync(this.#path, `${this.#path}.1`);
    } catch {
      // Windows renames no file that another program has open. The next line tries again.
    }
  }

  /** The file is open for one line at a time, since each browser runs a host of its own. */
  #append(entry: object): void {
    try {
      const size = statSync(this.#path, { throwIfNoEntry: false })?.size ?? 0;
      if (size > MAX_FILE_BYTES) this.#rotate();
      appendFileSync(this.#path, `${JSON.stringify({ time: new Date(), ...entry })}\n`, { mode: 0o600 });
    } catch (error) {
      if (!this.#hasComplained)
        this.#say(`Cannot write ${this.#path} (${errnoOf(error)}). Name another file with --log.`);
      this.#hasComplained = true;
    }
  }
}

import { throwIfAborted, untilAborted } from "../../../../app/foundations/abort.ts";
import { toSource } from "../../../../app/foundations/input.ts";
import { asTokenSignature, mistakeIn } from "../../../../app/foundations/wrong-signature.ts";
import { readAll } from "../../../../domain/basics/bytes/source.ts";
import { hasCode, SealwrightError } from "../../../../domain/basics/errors/error.ts";
import type { SignatureScheme } from "../../../../domain/pki/algorithms/scheme.ts";
import type { Crypto } from "../../../../ports/crypto.ts";
import type { HeldKey } from "../held/held-key.ts";
import { failureOf } from "./failures.ts";

/** What a service is asked to sign. */
export interface RemoteRequest {
  readonly scheme: SignatureScheme;
  readonly digest: Uint8Array;
  /** Absent for a large payload, unless the scheme is EdDSA. */
  readonly message: Uint8Array | undefined;
  readonly signal: AbortSignal;
}

/** One version of one key at a service, as its provider found it. */
export interface ProvidedKey extends Pick<HeldKey, "publicKey" | "certificates" | "schemes"> {
  sign(request: RemoteRequest): Promise<unknown>;
}

const DEFAULT_TIMEOUT_MS = 30_000;
const MOST_TRIES = 5;
const FIRST_PAUSE_MS = 200;
const LONGEST_PAUSE_MS = 10_000;

/** Bounds the calls to one service in time, and makes all of them wait when it asks one to. */
export class RemoteCalls {
  readonly service: string;
  readonly #timeoutMs: number;
  #pausedUntil = 0;

  constructor(service: string, timeoutMs = DEFAULT_TIMEOUT_MS) {
    this.service = service;
    this.#timeoutMs = timeoutMs;
  }

  async run<T>(call: (signal: AbortSignal) => Promise<T>, signal?: AbortSignal): Promise<T> {
    for (let tries = 1; ; tries++) {
      await this.#pause(signal);
      try {
        return await this.#once(call, signal);
      } catch (error) {
        if (!hasCode(error, "remote_throttled") || tries === MOST_TRIES) throw error;
        const asked = 1000 * Number(error.details.retryAfter ?? 0);
        if (asked > LONGEST_PAUSE_MS) throw error;
        const pause = Math.max(asked, FIRST_PAUSE_MS * 2 ** (tries - 1) * (0.5 + Math.random() / 2));
        this.#pausedUntil = Math.max(this.#pausedUntil, performance.now() + pause);
      }
    }
  }

  async #pause(signal: AbortSignal | undefined): Promise<void> {
    while (performance.now() < this.#pausedUntil) {
      let timer: ReturnType<typeof setTimeout> | undefined;
      const waited = new Promise((wake) => {
        timer = setTimeout(wake, this.#pausedUntil - performance.now());
      });
      await untilAborted(waited, signal).finally(() => clearTimeout(timer));
    }
    throwIfAborted(signal);
  }

  async #once<T>(call: (signal: AbortSignal) => Promise<T>, outer: AbortSignal | undefined): Promise<T> {
    const controller = new AbortController();
    const abort = () => controller.abort();
    const timer = setTimeout(abort, this.#timeoutMs);
    outer?.addEventListener("abort", abort);
    try {
      return await untilAborted(call(controller.signal), controller.signal);
    } catch (cause) {
      throwIfAborted(outer);
      if (controller.signal.aborted)
        throw new SealwrightError(
          "remote_timeout",
          `${this.service} did not answer in ${this.#timeoutMs} ms. Try again, or raise the slot's callTimeout.`,
        );
      throw cause instanceof SealwrightError ? cause : failureOf(this.service, cause);
    } finally {
      clearTimeout(timer);
      outer?.removeEventListener("abort", abort);
    }
  }
}

/** Every signature is checked: the service, not this process, decides which key and padding make it. */
export function remoteKey(key: ProvidedKey, calls: RemoteCalls, crypto: Crypto): HeldKey {
  const wrong = (reason: string, message: string) =>
    new SealwrightError(
      "remote_signature_invalid",
      `${calls.service} returned a signature that does not verify. ${message}`,
      { reason },
    );
  return {
    publicKey: key.publicKey,
    certificates: key.certificates,
    schemes: key.schemes,
    signsDigests: true,
    async sign({ scheme, publicKey, input, signal }) {
      const digest = input.digest ?? crypto.digest(scheme.hash, input.message as Uint8Array);
      // Copies, so that what the signature is checked against cannot be changed by the one who makes it.
      const copies = () => ({
        digest: Uint8Array.from(digest),
        message: input.message && new Uint8Array(input.message),
      });
      const given = await calls.run((own) => key.sign({ scheme, ...copies(), signal: own }), signal);
      if (typeof given === "string") throw wrong("text", "It is text, not bytes. Decode it first.");
      if (!(given instanceof ArrayBuffer || ArrayBuffer.isView(given)))
        throw wrong("not_bytes", "It is not bytes. Return the signature alone, as a Uint8Array.");
      const bytes = readAll(toSource(given as Uint8Array));
      const mistake = await mistakeIn(crypto, scheme, publicKey, input, bytes);
      if (mistake) throw wrong(mistake.reason, mistake.message);
      return asTokenSignature(bytes, publicKey);
    },
  };
}

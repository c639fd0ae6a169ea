import type { Writable } from "node:stream";
import { type Caller, type Host, handleRequest } from "../../../app/use-cases/web-signing/handle-request.ts";
import { fromStrictUtf8 } from "../../../domain/basics/bytes/bytes.ts";
import { messageOf } from "../../../domain/basics/errors/error.ts";
import { isRecord, parseJson } from "../../../domain/basics/json.ts";
import { DEFAULT_LIMITS } from "../../../domain/basics/limits.ts";
import { DIALOGUE_VERSION, inParts } from "../../../domain/rules/web-signing/messages.ts";
import { Refusal, type WebResponse } from "../../../domain/rules/web-signing/protocol.ts";
import { refuse } from "../../../domain/rules/web-signing/response.ts";
import { Dialogue } from "./dialogue.ts";
import { encodeFrame, type Frame, readFrames } from "./frames.ts";
import type { HostLog } from "./host-log.ts";

interface Peer {
  readonly input: AsyncIterable<Uint8Array>;
  readonly output: Writable;
  /** Who to name in the audit log for a request that comes with no page's origin. */
  readonly name: string;
  readonly log: HostLog;
}

function decode(frame: Frame): unknown {
  if ("fault" in frame) return new Refusal("BAD_REQUEST", frame.fault);
  const unreadable = new Refusal("BAD_REQUEST", "The message is not JSON in UTF-8, or is nested too deeply.");
  try {
    const text = fromStrictUtf8(frame.bytes, { dropBom: true });
    const value = text === undefined ? undefined : parseJson(text, DEFAULT_LIMITS);
    return value === undefined ? unreadable : value;
  } catch {
    return unreadable;
  }
}

/** A host that could not start still answers, since the page would otherwise learn only that it died. */
function answer(host: Promise<Host>, request: unknown, caller: Caller): Promise<WebResponse> {
  return host.then(
    (opened) => handleRequest(opened, request, caller),
    (error: unknown) => {
      const message = 'The signing host cannot use its config. Run "sealwright doctor" on this computer.';
      caller.onFailure(new Refusal("INTERNAL_ERROR", message, messageOf(error)));
      return refuse(request, { code: "INTERNAL_ERROR", message, reason: "host_misconfigured" });
    },
  );
}

/**
 * Answers a peer until its input ends. A bare request gets the protocol's response and nothing else, and is
 * finished whatever the input does. Our extension's request is a dialogue, which ends when the extension does.
 */
export async function serve(host: Promise<Host>, { input, output, name, log }: Peer): Promise<void> {
  const write = (message: unknown) => new Promise((written) => output.write(encodeFrame(message), written));
  let dialogue: Dialogue | undefined;
  let conversing: Promise<void> | undefined;

  async function converse(origin: string, request: unknown): Promise<void> {
    const record = log.about(origin, request);
    dialogue = new Dialogue(origin, write, record.failure);
    const response = await answer(host, request, dialogue);
    record.response(response);
    dialogue = undefined;
    for (const part of inParts(JSON.stringify(response))) await write(part);
  }

  async function answerUnattended(request: unknown): Promise<void> {
    const record = log.about(name, request);
    const caller = {
      actor: name,
      signal: new AbortController().signal,
      onProgress() {},
      onFailure: record.failure,
    };
    const response = await answer(host, request, caller);
    record.response(response);
    await write(response);
  }

  function steer({ sealwright, type, origin, request, pin, choice }: Record<string, unknown>): unknown {
    const message = "The extension and the signing host are of different versions. Update both.";
    if (sealwright !== DIALOGUE_VERSION)
      return write(refuse(request, { code: "UNSUPPORTED_VERSION", message }));
    if (type === "confirm") return dialogue?.answer(pin, choice);
    if (type === "cancel") return dialogue?.cancel();
    if (type !== "sign" || typeof origin !== "string" || dialogue)
      return write(
        refuse(request, { code: "BAD_REQUEST", message: "The host did not expect this message." }),
      );
    conversing = converse(origin, request);
    return undefined;
  }

  try {
    for await (const frame of readFrames(input)) {
      const message = decode(frame);
      if (message instanceof Refusal) await write(refuse(undefined, message));
      else if (isRecord(message) && "sealwright" in message && !("protocolVersion" in message))
        await steer(message);
      else await answerUnattended(message);
    }
  } finally {
    dialogue?.cancel();
    await conversing;
  }
}

import { tmpdir } from "node:os";
import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { decodeText, printable } from "../../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { isRecord, parseJson } from "../../../domain/basics/json.ts";
import type { FileSource } from "../../out/files/file-source.ts";
import { Spool } from "../../out/files/spool.ts";
import type { Exchange } from "./exchange.ts";

/** Bytes on disk count against the same budget as those in memory, but for less. */
const DISK_WEIGHT = 1 / 8;
/** Only a document makes JSON large, and it is one string. Millions of small values would stall the parser. */
export const MAX_JSON_VALUES = 20_000;

export function badField(name: string, problem: string): SealwrightError {
  const field = printable(name.slice(0, 80));
  return new SealwrightError("invalid_request", `${field}: ${problem}.`, { field });
}

/** Hands the body over chunk by chunk, within the limit. On a failure the connection stays, to carry the answer. */
export function receive(
  { incoming, service }: Exchange,
  take: (chunk: Buffer) => Promise<void> | undefined,
): Promise<void> {
  const max = service.parts.limits.requestBodyBytes;
  return new Promise((resolve, reject) => {
    let size = 0;
    let failed = false;
    let taking: Promise<void> | undefined;
    const fail = (error: unknown) => {
      failed = true;
      incoming.off("data", onData).resume();
      void Promise.allSettled([taking]).then(() => reject(error));
    };
    const tooLarge = () =>
      new SealwrightError(
        "limit_exceeded",
        `The body is past the limit of ${max} bytes. Send less, or ask the operator to raise it.`,
        { limit: "requestBodyBytes", max },
      );
    const onClose = () =>
      incoming.readableEnded || fail(new SealwrightError("invalid_request", "The body was cut short."));
    function onData(chunk: Buffer) {
      try {
        size += chunk.length;
        if (size > max) throw tooLarge();
        taking = take(chunk);
        if (taking) incoming.pause();
        taking?.then(() => incoming.resume(), fail);
      } catch (error) {
        fail(error);
      }
    }
    if (Number(incoming.headers["content-length"]) > max) fail(tooLarge());
    else if (incoming.destroyed) onClose();
    else
      incoming
        .on("data", onData)
        .on("close", onClose)
        .on("end", () => failed || resolve(taking));
  });
}

export function refuseCompression({ incoming }: Exchange): void {
  if ((incoming.headers["content-encoding"] ?? "identity") === "identity") return;
  throw new SealwrightError("invalid_request", "A body may have no Content-Encoding. Send it uncompressed.");
}

function hasTooManyValues(bytes: Buffer): boolean {
  let commas = 0;
  for (let at = bytes.indexOf(","); at >= 0 && commas <= MAX_JSON_VALUES; at = bytes.indexOf(",", at + 1))
    commas++;
  return commas > MAX_JSON_VALUES;
}

export async function readJson(exchange: Exchange): Promise<Record<string, unknown>> {
  refuseCompression(exchange);
  const chunks: Buffer[] = [];
  await receive(exchange, (chunk) => {
    exchange.ticket.hold(chunk.length);
    chunks.push(chunk);
    return undefined;
  });
  return parseBody(exchange, Buffer.concat(chunks.splice(0)));
}

export const notJson = () =>
  new SealwrightError(
    "invalid_request",
    "The body is not a JSON object. JSON allows no comments, trailing commas, or line ends in a string.",
  );

export function parseBody(exchange: Exchange, bytes: Buffer): Record<string, unknown> {
  if (bytes.length > MAX_JSON_VALUES && hasTooManyValues(bytes))
    throw new SealwrightError(
      "invalid_request",
      "The JSON has too many values. A document goes in as one base64 string.",
    );
  const body = parseJson(decodeText(bytes), exchange.service.parts.limits);
  if (isRecord(body)) return body;
  throw notJson();
}

export const spoolFolder = ({ parts: { config, platform } }: Exchange["service"]): string =>
  platform.files.resolve(config.service?.spool ?? tmpdir());

/** A small file stays in memory. A large one goes to the disk, where it has no name. */
export const newSpool = ({ service }: Exchange): Spool => new Spool(spoolFolder(service));

/** Counts bytes that are about to be spooled against the tenant's share. */
export const holdSpooled = ({ ticket }: Exchange, bytes: number, spool: Spool): void =>
  ticket.hold(Math.ceil(bytes * (spool.isOnDisk ? DISK_WEIGHT : 1)));

/** Closes the file once the answer has been sent. */
export function keptForAnswer({ cleanups }: Exchange, file: FileSource): ByteSource {
  cleanups.push(() => file.close());
  return file;
}

export async function readRaw(exchange: Exchange): Promise<ByteSource> {
  refuseCompression(exchange);
  const spool = newSpool(exchange);
  try {
    await receive(exchange, (chunk) => {
      holdSpooled(exchange, chunk.length, spool);
      return spool.add(chunk);
    });
    return keptForAnswer(exchange, spool.finish());
  } finally {
    spool.discard();
  }
}

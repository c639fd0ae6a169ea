import { randomUUID } from "node:crypto";
import { type FileHandle, open, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type ByteSource, memorySource } from "../../../domain/basics/bytes/source.ts";
import { decodeText } from "../../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { isRecord, parseJson } from "../../../domain/basics/json.ts";
import { unwritable } from "../../out/files/file-errors.ts";
import { openFile } from "../../out/files/file-source.ts";
import type { Exchange } from "./exchange.ts";

const SPOOL_BYTES = 4 << 20;
/** Bytes on disk count against the same budget as those in memory, but for less. */
const DISK_WEIGHT = 1 / 8;
/** Only a document makes JSON large, and it is one string. Millions of small values would stall the parser. */
const MAX_JSON_VALUES = 20_000;

/** Hands the body over chunk by chunk, within the limit. On a failure the connection stays, to carry the answer. */
function receive(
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

function refuseCompression({ incoming }: Exchange): void {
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
  const bytes = Buffer.concat(chunks.splice(0));
  if (bytes.length > MAX_JSON_VALUES && hasTooManyValues(bytes))
    throw new SealwrightError(
      "invalid_request",
      "The JSON has too many values. A document goes in as one base64 string.",
    );
  const body = parseJson(decodeText(bytes), exchange.service.parts.limits);
  if (isRecord(body)) return body;
  throw new SealwrightError(
    "invalid_request",
    "The body is not a JSON object. JSON allows no comments or trailing commas.",
  );
}

/** A small body stays in memory. A large one goes to a file, which loses its name as soon as it is complete. */
export async function readRaw(exchange: Exchange): Promise<ByteSource> {
  refuseCompression(exchange);
  const { config, platform } = exchange.service.parts;
  const path = join(platform.files.resolve(config.service?.spool ?? tmpdir()), `sealwright-${randomUUID()}`);
  const chunks: Buffer[] = [];
  let size = 0;
  let file: FileHandle | undefined;
  async function spool() {
    file ??= await open(path, "wx", 0o600);
    await file.writeFile(Buffer.concat(chunks.splice(0)));
  }
  try {
    await receive(exchange, (chunk) => {
      size += chunk.length;
      chunks.push(chunk);
      const isLarge = size > SPOOL_BYTES;
      exchange.ticket.hold(Math.ceil(chunk.length * (isLarge ? DISK_WEIGHT : 1)));
      return isLarge ? spool().catch((error) => Promise.reject(unwritable(path, error))) : undefined;
    });
    if (!file) return memorySource(Buffer.concat(chunks));
    const source = openFile(path);
    exchange.cleanups.push(() => source.close());
    return source;
  } finally {
    if (file) await file.close().finally(() => rm(path, { force: true }));
  }
}

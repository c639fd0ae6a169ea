// A multipart/form-data body (RFC 7578), as `curl -F` and FormData send it.

import { Busboy, type BusboyFileStream } from "@fastify/busboy";
import { throwIfAborted, untilAborted } from "../../../app/foundations/abort.ts";
import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { spooled } from "../../out/files/spool.ts";
import { holdSpooled, keptForAnswer, newSpool, receive, refuseCompression } from "./body.ts";
import type { Exchange } from "./exchange.ts";

const BLANK = "\0";
const MOST_PARTS = 64;
const FIELD_BYTES = 256 << 10;

export interface Form {
  readonly fields: readonly (readonly [name: string, text: string])[];
  readonly files: readonly (readonly [name: string, content: ByteSource, fileName: string])[];
}

/** Without a boundary it is only a label on a raw body. */
export const isMultipart = ({ incoming }: Exchange): boolean =>
  /^multipart\/form-data\s*;.*\bboundary=/i.test(incoming.headers["content-type"] ?? "");

const malformed = (problem: string) =>
  new SealwrightError("invalid_request", `The multipart body ${problem}.`);
const DAMAGED = "is damaged, or does not match its boundary. Let the HTTP client write both";

export async function readForm(exchange: Exchange): Promise<Form> {
  refuseCompression(exchange);
  const fields: [string, string][] = [];
  const files: Promise<Form["files"][number]>[] = [];
  const streams: BusboyFileStream[] = [];
  const stop = new AbortController();
  const fail = (error: unknown) => stop.abort(error instanceof SealwrightError ? error : malformed(DAMAGED));
  const unlessFailed = (work: (done: () => void) => void) =>
    untilAborted(new Promise<void>((resolve) => work(() => resolve())), stop.signal);
  // Its bytes would otherwise be taken as they are, still encoded.
  const checkEncoding = (encoding: string) => {
    if (!/^(?:7bit|8bit|binary)$/i.test(encoding)) fail(malformed("has an encoded part. Send each as it is"));
  };
  try {
    const parser = new Busboy({
      headers: { "content-type": exchange.incoming.headers["content-type"] as string },
      // A file's name is never a path here. In a container, its folders are part of what is signed.
      preservePath: true,
      limits: { parts: MOST_PARTS, fieldSize: FIELD_BYTES },
    });
    parser
      .on("error", fail)
      .on("partsLimit", () => fail(malformed(`has more than ${MOST_PARTS} parts`)))
      .on("field", (name, text, _, isCut, encoding) => {
        checkEncoding(encoding);
        if (isCut)
          fail(malformed("has a text part that is too long. Send a document as a file, with a filename"));
        fields.push([name ?? "", text]);
      })
      .on("file", (name, stream, filename, encoding) => {
        checkEncoding(encoding);
        streams.push(stream.on("error", fail));
        const file = spooled(stream, newSpool(exchange), (bytes, spool) =>
          holdSpooled(exchange, bytes, spool),
        );
        // A browser sends a file field that was left blank as an empty file without a name.
        const kept = file.then(
          (content) =>
            [
              filename === "" && content.size === 0 ? BLANK : (name ?? ""),
              keptForAnswer(exchange, content),
              filename ?? "",
            ] as const,
        );
        kept.catch(fail);
        files.push(kept);
      });
    const finished = unlessFailed((done) => parser.on("finish", done));
    finished.catch(() => {});
    await receive(exchange, (chunk) => {
      throwIfAborted(stop.signal);
      // The parser takes nothing more after the last boundary, and says so only by never calling back.
      return parser.write(chunk)
        ? undefined
        : Promise.race([unlessFailed((done) => parser.once("drain", done)), finished]);
    });
    parser.end();
    await finished;
    const all = await Promise.all(files);
    throwIfAborted(stop.signal);
    return { fields, files: all.filter(([name]) => name !== BLANK) };
  } catch (error) {
    fail(error);
    for (const stream of streams) stream.destroy();
    await Promise.allSettled(files);
    throw stop.signal.reason;
  }
}

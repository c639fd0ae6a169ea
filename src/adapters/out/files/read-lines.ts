import { createReadStream } from "node:fs";
import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { encodingOf } from "../../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { unreadable } from "./file-errors.ts";

const MAX_LINE_CHARACTERS = 256 << 20;

/**
 * A text file's lines, in UTF-8 or in the UTF-16 that PowerShell's `>` writes, without holding the file.
 * A pipe that is to be read twice comes `opened`.
 */
export async function* readLines(path: string, opened?: ByteSource): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  let rest = "";
  try {
    for await (const chunk of opened?.chunks(0, opened.size) ??
      (createReadStream(path) as AsyncIterable<Buffer>)) {
      decoder ??= new TextDecoder(encodingOf(chunk));
      const [first = "", ...more] = decoder.decode(chunk, { stream: true }).split(/[\r\n]/);
      rest += first;
      if (rest.length > MAX_LINE_CHARACTERS)
        throw new SealwrightError(
          "input_unreadable",
          `${path} has no line ends. Check that it is JSON Lines.`,
        );
      for (const next of more) {
        yield rest;
        rest = next;
      }
    }
  } catch (error) {
    throw unreadable(path, error);
  }
  yield rest;
}

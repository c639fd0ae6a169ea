// What text that the parser has found well-formed stands for. It refers to no entity of a DTD.

import { fromUtf8 } from "../../basics/bytes/bytes.ts";
import { builtInReference } from "./syntax.ts";

export const CDATA = "<![CDATA[";

const ESCAPE = /[&<]/g;

interface Part {
  readonly text: string;
  /** The start of a reference or section, which must go before the text that follows. */
  readonly unfinished: string;
}

function cutShort(text: string, rest: string): Part {
  if (rest.startsWith(CDATA)) return { text: text + rest.slice(CDATA.length), unfinished: CDATA };
  // A number may have any count of leading zeros, which must not be carried along.
  return { text, unfinished: rest.replace(/^(&#x?0)0+/, "$1") };
}

function unescapePart(written: string): Part {
  let text = "";
  let at = 0;
  for (ESCAPE.lastIndex = 0; ESCAPE.test(written); ESCAPE.lastIndex = at) {
    const start = ESCAPE.lastIndex - 1;
    const isReference = written[start] === "&";
    const closer = isReference ? ";" : "]]>";
    const end = written.indexOf(closer, start);
    text += written.slice(at, start);
    if (end < 0) return cutShort(text, written.slice(start));
    text += isReference
      ? builtInReference(written.slice(start + 1, end))
      : written.slice(start + CDATA.length, end);
    at = end + closer.length;
  }
  return { text: text + written.slice(at), unfinished: "" };
}

export const unescapeText = (written: string): string => unescapePart(written).text;

/** For text in pieces of UTF-8, which part no character and no "]]>". */
export function* unescapedPieces(pieces: Iterable<Uint8Array>): Generator<string> {
  let part: Part = { text: "", unfinished: "" };
  for (const piece of pieces) {
    part = unescapePart(part.unfinished + fromUtf8(piece));
    yield part.text;
  }
}

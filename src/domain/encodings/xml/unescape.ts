// What text that the parser has found well-formed stands for. It refers to no entity of a DTD.

import { fromUtf8 } from "../../basics/bytes/bytes.ts";
import { builtInReference } from "./syntax.ts";

export const CDATA = "<![CDATA[";

/** A reference; a CDATA section, perhaps without its end; or only the start of either. */
const ESCAPE = /&([^;]+);|<!\[CDATA\[(.*?)(\]\]>|$)|[&<].*/gs;

/** `unfinished` must go before the text that follows. */
function unescapePart(written: string): { text: string; unfinished: string } {
  let unfinished = "";
  const text = written.replace(ESCAPE, (match, name?: string, section?: string, closer?: string) => {
    if (name) return builtInReference(name) as string;
    // A number may have any count of leading zeros, which must not be carried along.
    if (section === undefined) unfinished = match.replace(/^(&#x?0)0+/, "$1");
    else if (!closer) unfinished = CDATA;
    return section ?? "";
  });
  return { text, unfinished };
}

export const unescapeText = (written: string): string => unescapePart(written).text;

/** For text in pieces of UTF-8, which part no character and no "]]>". */
export function* unescapedPieces(pieces: Iterable<Uint8Array>): Generator<string> {
  let part = { text: "", unfinished: "" };
  for (const piece of pieces) {
    part = unescapePart(part.unfinished + fromUtf8(piece));
    yield part.text;
  }
}

// What a signature needs around it, such as a SOAP header. It is added first, and then signed with the rest.

import { fromBase64, toBase64 } from "../../basics/bytes/encodings.ts";
import type { Edit } from "../../encodings/xml/splice.ts";
import type { XmlSignOptions } from "./options.ts";

export interface Scaffold {
  readonly edits: readonly Edit[];
  /** What to sign in the edited document, and where. */
  readonly options: XmlSignOptions;
  /** What `ds:KeyInfo` holds in place of the certificates. */
  readonly keyReference?: string;
}

/** For a prepared state, which so holds the additions and nothing of the document. */
export const packEdits = (edits: readonly Edit[]): string =>
  edits.map(({ from, to, bytes }) => `${from},${to},${toBase64(bytes)}`).join(" ");

export function unpackEdits(packed: string): Edit[] | undefined {
  const edits: Edit[] = [];
  for (const one of packed.split(" ")) {
    const [, from, to, base64] = /^(\d+),(\d+),(.+)$/.exec(one) ?? [];
    const bytes = base64 === undefined ? undefined : fromBase64(base64);
    if (!bytes) return undefined;
    edits.push({ from: Number(from), to: Number(to), bytes });
  }
  return edits;
}

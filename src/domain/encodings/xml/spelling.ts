import { viewOf } from "./characters.ts";
import type { Window } from "./window.ts";

/** What a prefix stands for at the parser's place. */
export interface Binding {
  uri: string | undefined;
}

/** A name as it is spelled. It is checked and split once, however often it occurs. */
export interface Spelling {
  readonly qualified: string;
  readonly prefix: string;
  readonly local: string;
  /** For `xmlns` and `xmlns:p`, the prefix that is declared. */
  readonly declares: string | undefined;
  readonly binding: Binding;
  /** Where its bytes are in the `Lexicon`. */
  readonly offset: number;
  readonly length: number;
  /** The name that came next when this one last occurred. */
  follower: Spelling | undefined;
  /** The last tag that had an attribute of this name. */
  seenOn: number;
  /** Its entry in the document's names, for the URI that it last had, and those for its earlier URIs. */
  id: number;
  idUri: string | undefined;
  earlierIds: Map<string, number> | undefined;
}

/** The bytes of a document's names, one after another, for comparing with its text. */
export class Lexicon {
  private bytes = new Uint8Array(512);
  private view = viewOf(this.bytes);
  private length = 0;

  /** Returns their offset. */
  add(name: Uint8Array): number {
    const offset = this.length;
    this.length += name.length;
    if (this.length > this.bytes.length) {
      const bytes = new Uint8Array(2 * this.length);
      bytes.set(this.bytes);
      this.bytes = bytes;
      this.view = viewOf(bytes);
    }
    this.bytes.set(name, offset);
    return offset;
  }

  /** Whether a name stands at `from`, with something after it. */
  isAt({ bytes, view }: Window, from: number, { offset, length }: Spelling): boolean {
    if (from + length >= bytes.length) return false;
    if (length < 4) {
      for (let at = 0; at < length; at++) if (bytes[from + at] !== this.bytes[offset + at]) return false;
      return true;
    }
    // Four bytes at a time. The last four may overlap those before them.
    const last = length - 4;
    const own = this.view;
    for (let at = 0; at < last; at += 4)
      if (view.getInt32(from + at, true) !== own.getInt32(offset + at, true)) return false;
    return view.getInt32(from + last, true) === own.getInt32(offset + last, true);
  }
}

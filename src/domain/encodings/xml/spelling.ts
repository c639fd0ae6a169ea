import { viewOf } from "./characters.ts";
import type { Window } from "./window.ts";

/** What a prefix stands for at the parser's place. */
export interface Binding {
  uri: string | undefined;
}

/** A name as it is spelled. It is checked and split once, however often it occurs. */
export class Spelling {
  readonly qualified: string;
  readonly prefix: string;
  readonly local: string;
  /** For `xmlns` and `xmlns:p`, the prefix that is declared. */
  readonly declares: string | undefined;
  readonly binding: Binding;
  /** In bytes. */
  readonly length: number;
  /** Its bytes four at a time, and then the rest one by one. */
  private readonly words: number[] = [];
  /** The name that came next when this one last occurred. */
  follower: Spelling | undefined = undefined;
  /** The last tag that had an attribute of this name. */
  seenOn = 0;
  /** Its entry in the document's names, for the URI that it last had, and those for its earlier URIs. */
  id = 0;
  idUri: string | undefined = undefined;
  earlierIds: Map<string, number> | undefined = undefined;

  constructor(qualified: string, bytes: Uint8Array, bindingOf: (prefix: string) => Binding) {
    const colon = qualified.indexOf(":");
    this.qualified = qualified;
    this.prefix = colon < 0 ? "" : qualified.slice(0, colon);
    this.local = qualified.slice(colon + 1);
    this.declares = this.prefix === "xmlns" ? this.local : qualified === "xmlns" ? "" : undefined;
    this.binding = bindingOf(this.prefix);
    this.length = bytes.length;
    const view = viewOf(bytes);
    let at = 0;
    for (; at + 4 <= bytes.length; at += 4) this.words.push(view.getInt32(at, true));
    for (; at < bytes.length; at++) this.words.push(view.getUint8(at));
  }

  /** Whether it stands at an offset, with something after it. */
  isAt({ bytes, view }: Window, from: number): boolean {
    const { words } = this;
    const to = from + this.length;
    if (to >= bytes.length) return false;
    let at = from;
    let index = 0;
    for (; at + 4 <= to; at += 4) if (view.getInt32(at, true) !== words[index++]) return false;
    for (; at < to; at++) if (bytes[at] !== words[index++]) return false;
    return true;
  }
}

import type { ByteSource } from "../../basics/bytes/source.ts";

/** One place where a text is printed. */
export interface FoundText {
  /** From 1. */
  readonly page: number;
  /** Left, bottom, right and top of its first line, in the page's own space. */
  readonly rectangle: readonly [number, number, number, number];
}

export interface TextQuery {
  readonly text: string;
  readonly password: string | undefined;
  /** From 1. Otherwise all. */
  readonly page: number | undefined;
}

/** Finds a text in a PDF's pages, in the order of their content. */
export type FindText = (pdf: ByteSource, query: TextQuery) => Promise<FoundText[]>;

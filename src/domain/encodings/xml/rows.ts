// What a row of a document's table holds. Like codes.ts, this file imports nothing.

export const DOCUMENT = 0;
export const ELEMENT = 1;
export const TEXT = 2;
export const COMMENT = 3;
export const INSTRUCTION = 4;
export const ATTRIBUTE = 5;
/** An `xmlns` attribute. Its name's `local` is the prefix that it binds, or "" for the default. */
export const DECLARATION = 6;

// Marks on an element whose source is canonical as it stands, apart from namespaces that it inherits.
/** Its start tag is, and has no prefixed attribute or declaration. */
export const CANONICAL_TAG = 1;
/** So is all of its content. */
export const CANONICAL_CONTENT = 2;
/** Every element inside has the same prefix as it has. */
export const ONE_PREFIX = 4;

// Marks on a value that lies in the text.
/** It has references or CDATA sections. */
export const ESCAPED = 1;
/** Its canonical form is written otherwise. */
export const NOT_CANONICAL = 2;
/** Without this mark, it has no colon. */
export const MAY_HAVE_COLON = 8;

// The columns. The first holds the name, the kind and the marks.
export const HEAD = 0;
export const PARENT = 1;
export const NEXT = 2;
export const START = 3;
export const FROM = 4;
export const TO = 5;
export const END = 6;
export const COLUMNS = 7;

export const SORTS_PER_NAME = 16;
export const MAX_NAMES = 2 ** 24;

export const headOf = (name: number, kind: number, marks: number): number =>
  (name << 7) | (kind << 4) | marks;
export const nameIn = (head: number): number => head >> 7;
export const kindIn = (head: number): number => (head >> 4) & 7;
export const marksIn = (head: number): number => head & 15;
/** One number for all that rows are searched by: the name, the kind and `MAY_HAVE_COLON`. */
export const sortIn = (head: number): number => head >> 3;

/**
 * A name that is encoded apart from text. Make one with {@link atom}.
 *
 * @example
 * const alg: Atom = atom("PS256");
 */
export class Atom {
  readonly name: string;

  constructor(name: string) {
    this.name = name;
  }
}

/**
 * A fixed group that is encoded apart from a list. Make one with {@link tuple}.
 *
 * @example
 * const pair: Tuple = tuple(1, 2);
 */
export class Tuple {
  readonly items: readonly Term[];

  constructor(items: readonly Term[]) {
    this.items = items;
  }
}

/**
 * A value with a canonical encoding. A number must be a safe integer; text and bytes are both binaries.
 *
 * @example
 * const payment: Term = { event: "payout", cents: 1250n, at: new Date() };
 */
export type Term =
  | null
  | boolean
  | number
  | bigint
  | string
  | Uint8Array
  | Date
  | Atom
  | Tuple
  | readonly Term[]
  | ReadonlyMap<Term, Term>
  | { readonly [key: string]: Term };

/**
 * An atom, for {@link encodeCanonical}.
 *
 * @example
 * encodeCanonical(atom("PS256")); // 03 00000005 5053323536
 */
export const atom = (name: string): Atom => new Atom(name);

/**
 * A tuple, for {@link encodeCanonical}.
 *
 * @example
 * encodeCanonical(tuple(1, "first"));
 */
export const tuple = (...items: Term[]): Tuple => new Tuple(items);

export const TermTag = {
  nil: 0,
  true: 1,
  false: 2,
  atom: 3,
  integer: 4,
  binary: 5,
  list: 6,
  map: 7,
  tuple: 8,
  dateTime: 9,
} as const;

/** A whole second has no fraction, as in the upstream encoder. */
export const isoTime = (date: Date): string => date.toISOString().replace(".000Z", "Z");

import type { Option, OptionTable, OptionType, TableOf } from "../../domain/basics/options/table.ts";
import { deferred, OBJECT, TEXT } from "../../domain/basics/options/table.ts";
import type { FormatDescription } from "../../domain/formats/common/description.ts";
import type { Abortable } from "../foundations/abort.ts";

/** One kind of call, such as `sign`, and the options that it takes. */
export interface Call {
  readonly name: string;
  /** In every format. */
  readonly options: OptionTable;
  /** Whether its success tells the caller that what was passed is signed. */
  readonly judges?: boolean;
  /** Those that a format adds. */
  formatOptions?(format: FormatDescription): OptionTable;
}

export const CALL_OPTIONS: TableOf<CallOptions> = {
  onWarning: {
    type: { kind: "callback" },
    service: false,
    summary: "receives this call's warnings, in place of the instance's `warn`",
  },
  signal: {
    type: OBJECT,
    service: false,
    mistakenFor: ["abortSignal"],
    summary: "an AbortSignal that stops the call",
  },
};

/** What the calls on documents all take. */
export interface CallOptions extends Abortable {
  /** Receives this call's warnings, in place of the instance's `warn`. */
  readonly onWarning?: ((message: string) => void) | undefined;
}

export const ACTOR = {
  type: deferred(TEXT),
  service: false,
  summary: "who asked, for the audit log",
} as const;

const tables = new WeakMap<Call, Map<FormatDescription, OptionTable>>();

export function optionsOf(call: Call, format: FormatDescription | undefined): OptionTable {
  if (!format) return call.options;
  const known = tables.get(call) ?? new Map<FormatDescription, OptionTable>();
  const table = known.get(format) ?? { ...call.options, ...call.formatOptions?.(format) };
  if (!known.has(format)) tables.set(call, known.set(format, table));
  return table;
}

/** For a call that makes two. A key that neither knows goes to both, so that each can say what it may be meant for. */
export function splitOptions<Options extends object>(
  options: Options,
  first: OptionTable,
  second: OptionTable,
): [Options, Options] {
  const partOf = (own: OptionTable, other: OptionTable) =>
    Object.fromEntries(
      Object.entries(options).filter(([key]) => Object.hasOwn(own, key) || !Object.hasOwn(other, key)),
    ) as Options;
  return [partOf(first, second), partOf(second, first)];
}

export const SIGNAL = { signal: CALL_OPTIONS.signal };

/** An option that has no flag and no row in the manual. Without a type, the code that uses it checks it. */
export const plain = (type: OptionType = deferred(OBJECT), ...mistakenFor: string[]): Option => ({
  type,
  summary: "",
  mistakenFor,
});

/** A call that is not on a document. Its table has exactly the keys of `Options`. */
export const plainCall = <Options>(name: string, options: TableOf<NonNullable<Options>>): Call => ({
  name,
  options,
});

// Each option is described once. The library's checks, the CLI's flags, the service's schemas and the manual's
// tables are all made from these descriptions.

export type OptionType =
  | { readonly kind: "text" | "flag" | "bytes" | "time" | "callback" }
  /** Bytes in any form that a call takes as its document. */
  | { readonly kind: "input" }
  /** A file of certificates or CRLs: PEM as text, or any form as bytes. */
  | { readonly kind: "pem" }
  /** Text, in any case. */
  | { readonly kind: "choice"; readonly values: readonly string[] }
  | { readonly kind: "number"; readonly least?: number; readonly most?: number; readonly whole?: boolean }
  | { readonly kind: "list"; readonly of: OptionType; readonly length?: number }
  /** An object whose keys are the caller's own. Without `of`, it may be any object. */
  | { readonly kind: "map"; readonly of?: OptionType }
  | { readonly kind: "group"; readonly options: OptionTable }
  | { readonly kind: "either"; readonly of: readonly OptionType[] }
  /** Checked where it is used, which has more to say about a wrong value. */
  | { readonly kind: "deferred"; readonly as: OptionType };

export interface Option {
  readonly type: OptionType;
  /** A phrase for `--help` and the manual. */
  readonly summary: string;
  /** Sentences that only the manual adds. */
  readonly details?: string;
  readonly required?: boolean;
  /** `null` counts as leaving an option out, except where that would lift a check. */
  readonly refusesNull?: boolean;
  /** For a choice: any of its values is refused with another format, where most options only give a warning. */
  readonly refusesOtherFormats?: boolean;
  /** Such as `--contact <text>`. A group's members have their own. Without one, the CLI does not offer it. */
  readonly flag?: string;
  /** Whether its flag also has a `--no-` form. */
  readonly negatable?: boolean;
  /** Reads the flag's text, where its type does not say how. Undefined if the text is wrong. */
  readonly fromText?: (text: string) => unknown;
  /** False if a tenant of the service may not set it, or the narrower type that a tenant may give. */
  readonly service?: false | OptionType;
  /** What else people call it, for the message that names the right spelling. */
  readonly mistakenFor?: readonly string[];
}

export type OptionTable = Readonly<Record<string, Option>>;

/** A table with exactly the keys of an interface, so that neither can lack an option of the other. */
export type TableOf<Options> = { readonly [Key in keyof Options]-?: Option };

export const TEXT: OptionType = { kind: "text" };
export const FLAG: OptionType = { kind: "flag" };
export const BYTES: OptionType = { kind: "bytes" };
export const TIME: OptionType = { kind: "time" };
export const INPUT: OptionType = { kind: "input" };
export const OBJECT: OptionType = { kind: "map" };
export const TEXTS: OptionType = { kind: "either", of: [TEXT, { kind: "list", of: TEXT }] };
export const oneOf = (...values: readonly string[]): OptionType => ({ kind: "choice", values });
export const whole = (least: number, most: number): OptionType => ({
  kind: "number",
  least,
  most,
  whole: true,
});
export const group = <Options>(options: TableOf<Options>): OptionType => ({ kind: "group", options });
export const deferred = (as: OptionType): OptionType => ({ kind: "deferred", as });

/** As a message or the manual says it, such as "one of b, t, lt or lta". */
export function describeType(type: OptionType): string {
  switch (type.kind) {
    case "choice":
      return type.values.length > 1
        ? `one of ${type.values.slice(0, -1).join(", ")} or ${type.values.at(-1)}`
        : type.values.join();
    case "number":
      return `a ${type.whole ? "whole " : ""}number${type.most === undefined ? "" : ` from ${type.least} to ${type.most}`}`;
    case "list":
      return `a list of ${type.length ? `${type.length} numbers` : describeType(type.of)}`;
    case "group":
      return `{ ${Object.keys(type.options).join(", ")} }`;
    case "either":
      return type.of.map(describeType).join(", or ");
    case "deferred":
      return describeType(type.as);
    default:
      return PHRASES[type.kind];
  }
}

const PHRASES = {
  text: "text",
  flag: "true or false",
  bytes: "bytes",
  time: "a valid Date",
  callback: "a function",
  input: "bytes, text, a Blob, a stream or a source",
  pem: "PEM text or a file's bytes",
  map: "an object, and not a Map or Headers",
};

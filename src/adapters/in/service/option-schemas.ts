// What a tenant may set, made from the tables of options. None names a file or a URL to fetch, or touches trust,
// time or the audit log.

import { z } from "@hono/zod-openapi";
import type { Call } from "../../../app/use-cases/calls.ts";
import { optionsOf } from "../../../app/use-cases/calls.ts";
import { SIGN } from "../../../app/use-cases/sign/options.ts";
import { fromBase64 } from "../../../domain/basics/bytes/encodings.ts";
import type { Option, OptionTable, OptionType } from "../../../domain/basics/options/table.ts";
import { oneOf, TEXT } from "../../../domain/basics/options/table.ts";
import type { FormatDescription } from "../../../domain/formats/common/description.ts";
import { FORMATS } from "../../../domain/formats/registry.ts";

export const text = z.string().max(4096);

/** Node's decoder skips what is not base64, so its result counts only if it accounts for every character. */
export function decodeBase64(encoded: string): Uint8Array | undefined {
  const quick = Buffer.from(encoded, "base64");
  return quick.toString("base64") === encoded ? quick : fromBase64(encoded);
}

export const bytes = z
  .string()
  .transform((encoded, context) => {
    const decoded = decodeBase64(encoded);
    if (!decoded) context.addIssue({ code: "custom", message: "must be base64" });
    return decoded ?? z.NEVER;
  })
  .openapi({ format: "byte" });

export const anyCase = <Value extends string>(values: readonly Value[]) =>
  z.preprocess(
    (given) =>
      values.find((one) => typeof given === "string" && one.toLowerCase() === given.toLowerCase()) ?? given,
    z.enum(values),
  );

function schemaOfType(type: OptionType): z.ZodType {
  switch (type.kind) {
    case "text":
      return text;
    case "flag":
      return z.boolean();
    case "bytes":
    case "input":
      return bytes;
    case "pem":
      return z
        .string()
        .openapi({ description: "PEM, or the base64 of a PEM or DER file." })
        .transform((given) => decodeBase64(given) ?? given);
    case "choice":
      return anyCase(type.values);
    case "number": {
      const number = type.whole ? z.int() : z.number();
      return type.most === undefined ? number : number.min(type.least ?? 0).max(type.most);
    }
    case "list":
      return type.length
        ? z.array(schemaOfType(type.of)).length(type.length)
        : z.array(schemaOfType(type.of));
    case "map":
      return type.of ? z.record(z.string(), schemaOfType(type.of)) : z.never();
    case "group":
      return schemaOf(type.options);
    case "either":
      return z.union(type.of.map(schemaOfType));
    case "deferred":
      return schemaOfType(type.as);
    default:
      return z.never();
  }
}

function schemaOf(table: OptionTable): z.ZodObject {
  const member = ({ type, service, required, summary }: Option) => {
    const schema = schemaOfType(service || type).openapi({ description: summary });
    return required ? schema : schema.optional();
  };
  const offered = Object.entries(table).filter(([, option]) => option.service !== false);
  return z.strictObject(Object.fromEntries(offered.map(([name, option]) => [name, member(option)])));
}

const KEY_CHOICE: OptionTable = {
  key_id: { type: TEXT, summary: "the key, as it was granted: slot/key" },
  key_source: { type: TEXT, summary: "the kind of key, which is checked against its slot" },
  identity: { type: TEXT, summary: "a registered identity, in place of key_id and jurisdiction" },
};

export const signSchema = (format: FormatDescription): z.ZodObject =>
  schemaOf({ ...KEY_CHOICE, ...optionsOf(SIGN, format) });

/** A route that reads takes the options of every format, since a caller may send the same ones to all. */
export const readSchema = (call: Call): z.ZodObject =>
  schemaOf(Object.assign({}, ...FORMATS.toReversed().map((format) => optionsOf(call, format))));

/** Until the content has told the format. Only `packaging` differs among those that have an option. */
export function anySignSchema(): z.ZodObject {
  const tables = FORMATS.map((format) => optionsOf(SIGN, format));
  const values = tables.flatMap(({ packaging }) =>
    packaging?.type.kind === "choice" ? packaging.type.values : [],
  );
  const packaging = { type: oneOf(...new Set(values)), summary: "where the content goes" };
  const detected = tables.filter((_, index) => FORMATS[index]?.signs || FORMATS[index]?.name === "cades");
  return schemaOf(Object.assign({}, KEY_CHOICE, ...detected, { packaging }));
}

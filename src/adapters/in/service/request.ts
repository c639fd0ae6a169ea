import type { z } from "@hono/zod-openapi";
import { type ByteSource, memorySource } from "../../../domain/basics/bytes/source.ts";
import { printable } from "../../../domain/basics/bytes/text.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { parseJson } from "../../../domain/basics/json.ts";
import { readJson, readRaw } from "./body.ts";
import type { Exchange } from "./exchange.ts";
import { DOCUMENT } from "./schemas.ts";

/** URLs end up in proxies' logs. */
export const BODY_ONLY = ["document", "password", "payload", "referrer"];

function badField(name: string, problem: string): SealwrightError {
  const field = printable(name.slice(0, 80));
  return new SealwrightError("invalid_request", `${field}: ${problem}.`, { field });
}

/** A null is a field left out, as many languages write it. No message quotes a value. */
export function checked<Schema extends z.ZodObject>(
  schema: Schema,
  fields: Record<string, unknown>,
): z.output<Schema> {
  const given = Object.entries(fields).filter(([, value]) => value !== null);
  const result = schema.safeParse(Object.fromEntries(given));
  if (result.success) return result.data;
  const [issue] = result.error.issues as [z.core.$ZodIssue];
  if (issue.code !== "unrecognized_keys") throw badField(issue.path.join("."), issue.message);
  const known =
    issue.path.length > 0 ? "See /openapi.json" : `It takes ${Object.keys(schema.shape).join(", ")}`;
  throw badField([...issue.path, issue.keys[0]].join("."), `this route has no such option. ${known}`);
}

/** In a query, a value that is not text is written as JSON. An empty one is left out, unless that would lift a check. */
function queryOf({ incoming, service }: Exchange, { shape }: z.ZodObject): Record<string, unknown> {
  const start = incoming.url?.indexOf("?") ?? -1;
  if (start < 0) return {};
  const fields = new Map<string, unknown>();
  for (const [name, value] of new URLSearchParams(incoming.url?.slice(start))) {
    if (value === "" && name !== "expectedSubject") continue;
    if (BODY_ONLY.includes(name)) throw badField(name, "belongs in a JSON body, not in the URL");
    if (fields.has(name)) throw badField(name, "is given twice");
    const fits = (reading: unknown) => !Object.hasOwn(shape, name) || shape[name].safeParse(reading).success;
    // An option that takes one text or a list of them would otherwise never get its list.
    const isText = fits(value) && !(value.startsWith('["') && fits([""]));
    fields.set(name, isText ? value : (parseJson(value, service.parts.limits) ?? value));
  }
  return Object.fromEntries(fields);
}

export const isJson = ({ incoming }: Exchange): boolean =>
  /^application\/json\s*(?:;|$)/i.test(incoming.headers["content-type"] ?? "");

/** The document and its options: both from a JSON body, or a raw body with options in the query. */
export async function readDocument<Schema extends z.ZodObject>(
  exchange: Exchange,
  schema: Schema,
): Promise<{ document: ByteSource; options: z.output<Schema> }> {
  const query = queryOf(exchange, schema);
  if (!isJson(exchange)) {
    const options = checked(schema, query);
    return { options, document: await readRaw(exchange) };
  }
  const { document, ...fields } = await readJson(exchange);
  for (const [name, value] of Object.entries(query)) {
    if (JSON.stringify(fields[name] ?? value) !== JSON.stringify(value))
      throw badField(name, "differs between the query and the body");
  }
  return {
    document: memorySource(checked(DOCUMENT, { document }).document),
    options: checked(schema, { ...fields, ...query }),
  };
}

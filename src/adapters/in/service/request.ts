import type { z } from "@hono/zod-openapi";
import { isSource } from "../../../app/foundations/input.ts";
import { type ByteSource, memorySource, readAll } from "../../../domain/basics/bytes/source.ts";
import { decodeText } from "../../../domain/basics/bytes/text.ts";
import { isRecord, parseJson } from "../../../domain/basics/json.ts";
import { asBuffer } from "../../out/buffers.ts";
import { badField, readRaw } from "./body.ts";
import type { Exchange } from "./exchange.ts";
import { FILE_MEMBERS, readJsonWithFiles } from "./json-files.ts";
import { checkNotMangled } from "./mangled.ts";
import type { Form } from "./multipart.ts";
import { isMultipart, readForm } from "./multipart.ts";
import { bytes } from "./option-schemas.ts";
import { DOCUMENT } from "./schemas.ts";

/** URLs end up in proxies' logs. */
export const BODY_ONLY = ["document", "files", "httpHeaders", "password", "payload", "referrer"];
const SPOOLED = [...FILE_MEMBERS, "files"];
const OPTIONS_BYTES = 256 << 10;

/** The parts of a form that are files, on a route with these options. */
export const filePartsOf = ({ shape }: z.ZodObject): string[] => [
  "document",
  ...["payload", "referrer", "ca", "crl"].filter((name) => name in shape),
  ...("appearance" in shape ? ["image"] : []),
];

type Fields = Record<string, unknown>;

interface Received {
  readonly document: ByteSource;
  readonly options: Fields;
}

/** Makes one document of files with names, on a route that takes them. */
export type Packing = (files: ReadonlyMap<string, ByteSource>) => Promise<ByteSource>;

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

const CHECKS = ["expectedSubject", "require"];

/** A value that is not text is written as JSON. An empty one is left out, unless that would lift a check. */
function fromTexts({ service }: Exchange, texts: Form["fields"], { shape }: z.ZodObject): Fields {
  const fields = new Map<string, unknown>();
  for (const [name, value] of texts) {
    if (value === "" && !CHECKS.includes(name)) continue;
    if (fields.has(name)) throw badField(name, "is given twice");
    const fits = (reading: unknown) => !Object.hasOwn(shape, name) || shape[name].safeParse(reading).success;
    // An option that takes one text or a list of them would otherwise never get its list.
    const isText = fits(value) && !(value.startsWith('["') && fits([""]));
    fields.set(name, isText ? value : (parseJson(value, service.parts.limits) ?? value));
  }
  return Object.fromEntries(fields);
}

function queryOf(exchange: Exchange, schema: z.ZodObject): Fields {
  const { url = "" } = exchange.incoming;
  if (!url.includes("?")) return {};
  const texts = [...new URLSearchParams(url.slice(url.indexOf("?")))];
  const misplaced = texts.find(([name, value]) => value !== "" && BODY_ONLY.includes(name));
  if (misplaced) throw badField(misplaced[0], "belongs in a JSON or multipart body, not in the URL");
  return fromTexts(exchange, texts, schema);
}

function merged(fields: Fields, more: Fields, where: string): Fields {
  for (const [name, value] of Object.entries(more)) {
    if (JSON.stringify(fields[name] ?? value) !== JSON.stringify(value))
      throw badField(name, `differs between ${where}`);
  }
  return { ...fields, ...more };
}

/** Documents stay where they were spooled. The other parts become the fields that JSON would have. */
function sortParts(exchange: Exchange, { fields: texts, files }: Form, schema: z.ZodObject) {
  const sources = new Map<string, ByteSource>();
  const lists: Record<string, string[]> = {};
  const named = [...texts];
  const base64 = (content: ByteSource) => asBuffer(readAll(content)).toString("base64");
  // FormData rewrites the line ends of text, and curl sends the file's name when its @ is forgotten.
  const asText = texts.find(([name]) => SPOOLED.includes(name) || name === "image");
  if (asText)
    throw badField(asText[0], `must be a file, as in curl -F ${asText[0]}=@FILE, or a Blob in FormData`);
  for (const [name, content] of files) {
    if (name !== "options" && !filePartsOf(schema).includes(name))
      throw badField(name, `this route takes no such file. It takes ${filePartsOf(schema).join(", ")}`);
    if (sources.has(name)) throw badField(name, "is given twice");
    if (!SPOOLED.includes(name)) exchange.ticket.hold(content.size);
    if (name === "options") named.push([name, decodeText(content.read(0, OPTIONS_BYTES))]);
    else if (name === "ca" || name === "crl") lists[name] = [...(lists[name] ?? []), base64(content)];
    else sources.set(name, content);
  }
  const { options = {}, ...own } = fromTexts(exchange, named, schema);
  const json = typeof options === "string" ? parseJson(options, exchange.service.parts.limits) : options;
  if (!isRecord(json)) throw badField("options", "must be a JSON object");
  const fields = merged(merged(json, own, "its part and the options part"), lists, "its parts");
  return { fields, sources };
}

function packed(files: readonly (readonly [string, ByteSource])[], document: unknown, pack: Packing) {
  if (document !== undefined && document !== null)
    throw badField("files", "cannot go with a document. Send one");
  const named = new Map(files);
  if (named.size < files.length) throw badField("files", "has a name twice");
  return pack(named);
}

function filesInJson(files: unknown): (readonly [string, ByteSource])[] {
  if (!isRecord(files)) throw badField("files", "must be an object, with each file's base64 under its name");
  return Object.entries(files).map(([name, content]) => {
    if (isSource(content)) return [name, content];
    const decoded = bytes.safeParse(content);
    if (decoded.success) return [name, memorySource(decoded.data)];
    throw badField(`files.${name}`, "must be base64");
  });
}

async function readMultipart(
  exchange: Exchange,
  schema: z.ZodObject,
  query: Fields,
  pack?: Packing,
): Promise<Received> {
  const form = await readForm(exchange);
  const isPacked = ([name]: Form["files"][number]) => pack !== undefined && name === "files";
  const files = form.files.filter(isPacked).map(([, content, name]) => [name, content] as const);
  const others = { ...form, files: form.files.filter((part) => !isPacked(part)) };
  const { fields, sources } = sortParts(exchange, others, schema);
  const { document: single, image, ...inputs } = Object.fromEntries(sources);
  const document = pack && files.length > 0 ? await packed(files, single, pack) : single;
  if (!document)
    throw badField("document", "is missing. Send it as a file part, as in curl -F document=@FILE");
  const options = checked(schema, merged(fields, query, "the query and the body"));
  const appearance = options.appearance as Fields | undefined;
  const twice = Object.keys(inputs).find((name) => options[name]) ?? (image && appearance?.image && "image");
  if (twice) throw badField(String(twice), "is given twice");
  const stamp = image && { appearance: { ...appearance, image: readAll(image) } };
  return { document, options: { ...options, ...inputs, ...stamp } };
}

/** A file that is already spooled is checked as an empty one: the route must still take it. */
function checkedBesideFiles(schema: z.ZodObject, fields: Fields): Fields {
  const files = Object.entries(fields).filter(([, value]) => isSource(value));
  const emptied = Object.fromEntries(files.map(([name]) => [name, ""]));
  return { ...checked(schema, { ...fields, ...emptied }), ...Object.fromEntries(files) };
}

export const isJson = ({ incoming }: Exchange): boolean =>
  /^application\/json\s*(?:;|$)/i.test(incoming.headers["content-type"] ?? "");

/** The document and its options: both from a JSON or multipart body, or a raw body with options in the query. */
export async function readDocument(
  exchange: Exchange,
  schema: z.ZodObject,
  pack?: Packing,
): Promise<Received> {
  const query = queryOf(exchange, schema);
  if (isMultipart(exchange)) return readMultipart(exchange, schema, query, pack);
  if (!isJson(exchange)) {
    const options = checked(schema, query);
    const document = await readRaw(exchange);
    await checkNotMangled(exchange, document);
    return { options, document };
  }
  const { document, ...fields } = await readJsonWithFiles(exchange);
  const { files, ...all } = merged(fields, query, "the query and the body");
  if (files !== undefined && files !== null) {
    if (!pack)
      throw badField("files", "is for signing into a container. Send a document, or name asic-e in the path");
    return {
      options: checkedBesideFiles(schema, all),
      document: await packed(filesInJson(files), document, pack),
    };
  }
  return {
    document: isSource(document) ? document : memorySource(checked(DOCUMENT, { document }).document),
    options: checkedBesideFiles(schema, all),
  };
}

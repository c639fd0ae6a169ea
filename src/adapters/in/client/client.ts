import { isStream, readStream, toSource } from "../../../app/foundations/input.ts";
import type { InspectedFile, Inspection } from "../../../app/use-cases/inspect/inspect.ts";
import { fromBase64 } from "../../../domain/basics/bytes/encodings.ts";
import { memorySource, readAll } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { DEFAULT_LIMITS } from "../../../domain/basics/limits.ts";
import { checkOptions } from "../../../domain/basics/options/check.ts";
import { optionMistypedAs, optionSpelledAs } from "../../../domain/basics/options/near-miss.ts";
import type { OptionTable } from "../../../domain/basics/options/table.ts";
import { deferred, TEXT } from "../../../domain/basics/options/table.ts";
import { encodeXmlText } from "../../../domain/encodings/xml/text-bytes.ts";
import { HEAD_BYTES, kindOf } from "../../../domain/formats/common/detect.ts";
import type { PdfField } from "../../../domain/formats/pades/fields/options.ts";
import type { AllowedSigner, Identity } from "../../../domain/rules/service/tenant.ts";
import { type Call, toJson, transport } from "./transport.ts";
import type {
  Client,
  ClientCall,
  ClientDocument,
  ClientDocumentCall,
  ClientOptions,
  ClientSigned,
} from "./types.ts";

type DocumentCall = Omit<Call, "body"> & ClientDocumentCall & { readonly format?: string | undefined };
type WireSigned = Omit<ClientSigned, "envelope" | "chain"> & { envelope: string; chain: string[] };
type InJson<Holder> = Omit<Holder, "content" | "files"> & { content?: string };
type WireInspection = InJson<Inspection> & { files?: InJson<InspectedFile>[] };

function decoded(text: string): Uint8Array {
  const bytes = typeof text === "string" && fromBase64(text);
  if (bytes) return bytes;
  throw new SealwrightError("service_unreachable", "The answer is not the service's. Check the URL.");
}

const signedOf = ({ envelope, chain, timestamp, mode }: WireSigned): ClientSigned => ({
  envelope: decoded(envelope),
  chain: chain.map(decoded),
  timestamp,
  mode,
});

function withBytes<Wire extends { content?: string }>({ content, ...facts }: Wire) {
  const bytes = content === undefined ? undefined : decoded(content);
  return { ...facts, ...(bytes && { content: bytes, contentSource: memorySource(bytes) }) };
}

/** The options as a query, unless one is a secret or holds bytes or a file, which belong in no URL. */
function queryOf(fields: object): URLSearchParams | undefined {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined && value !== null);
  const needsBody = ([name, value]: (typeof given)[number]) =>
    ["password", "httpHeaders", "ca", "crl"].includes(name) ||
    value === "" ||
    value instanceof Uint8Array ||
    value.image;
  if (given.some(needsBody)) return undefined;
  return new URLSearchParams(
    given.map(([name, value]) => [name, typeof value === "string" ? value : toJson(value)]),
  );
}

/** Text is UTF-8, except that XML for XAdES is encoded as it declares, as in the library. */
async function bytesOf(
  document: ClientDocument,
  mayBeXml: boolean,
  signal?: AbortSignal,
): Promise<Uint8Array> {
  if (isStream(document)) return readStream(DEFAULT_LIMITS, document, "A stream", signal);
  return typeof document === "string" && mayBeXml ? encodeXmlText(document) : readAll(toSource(document));
}

async function startsAsXml(document: ClientDocument): Promise<boolean> {
  if (document instanceof Blob) return startsAsXml(await document.slice(0, HEAD_BYTES).arrayBuffer());
  return !isStream(document) && kindOf(toSource(document)) === "xml";
}

const names = (...keys: string[]): OptionTable =>
  Object.fromEntries(keys.map((key) => [key, { type: deferred(TEXT), summary: "" }]));

/** For the options that stay in the client. Those that travel are checked by the service. */
function ownOptions<Options extends object>(
  given: Options,
  table: OptionTable,
  onOther: (key: string) => boolean,
): Options {
  return checkOptions(table, given, (key) => {
    const meant = optionSpelledAs(key, table) ?? optionMistypedAs(key, table);
    if (!meant) return onOther(key);
    throw new SealwrightError("invalid_argument", `\`${key}\` is not an option. Write \`${meant}\`.`, {
      option: key,
    });
  });
}

/**
 * A client for `sealwright serve`. It runs wherever `fetch` does, and retries nothing by itself.
 *
 * @example
 * const client = createClient({ url: "http://127.0.0.1:8080", token: apiKey });
 * const { envelope } = await client.sign("pades", pdf, { key_id: "dev/signing" });
 */
export function createClient(options: ClientOptions): Client {
  const warn = options?.warn ?? ((message) => console.warn(`sealwright: ${message}`));
  const ignored = (key: string) => {
    warn(`\`${key}\` is not an option of the client, and has no effect.`);
    return false;
  };
  const send = transport(ownOptions({ ...options }, names("url", "token", "fetch", "warn"), ignored));
  const call = async <Answer>(method: string, path: string, how: ClientCall = {}, body?: object) =>
    send<Answer>(method, path, { signal: ownOptions({ ...how }, names("signal"), ignored).signal, body });

  async function post<Answer>(
    verb: string,
    document: ClientDocument | Map<string, Uint8Array>,
    all: DocumentCall = {},
  ): Promise<Answer> {
    const own = names("format", "signal", "idempotencyKey", "onWarning");
    const {
      format,
      signal,
      idempotencyKey,
      onWarning = warn,
      ...given
    } = ownOptions({ ...all }, own, () => true);
    const areFiles = document instanceof Map;
    const isXml = format
      ? format === "xades" || format === "xml"
      : !areFiles && (await startsAsXml(document));
    const fields: Record<string, unknown> = given;
    for (const name of ["payload", "referrer"]) {
      const input = fields[name] as ClientDocument | null | undefined;
      if (input !== undefined && input !== null) fields[name] = await bytesOf(input, isXml, signal);
    }
    const path = format ? `${verb}/${encodeURIComponent(format)}` : verb;
    const query = document instanceof Blob && queryOf(fields);
    // The service signs a raw body only with a key that is named.
    const isRaw = query && (verb !== "sign" || query.has("key_id") || query.has("identity"));
    const body = areFiles
      ? { ...fields, files: Object.fromEntries(document) }
      : isRaw
        ? document
        : { ...fields, document: await bytesOf(document, isXml, signal) };
    const { warnings = [], ...answer } = await send<{ warnings?: string[] }>(
      "POST",
      isRaw ? `${path}?${query}` : path,
      { body, signal, idempotencyKey },
    );
    for (const message of warnings) onWarning(message);
    return answer as Answer;
  }

  const list = async <Item>(name: string, how: ClientCall | undefined) =>
    (await call<Record<string, Item[]>>("GET", name, how))[name] ?? [];

  return {
    sign: async (format, document, how) => signedOf(await post("sign", document, { ...how, format })),
    async signFiles(format, files, how) {
      const held = new Map<string, Uint8Array>();
      for (const [name, file] of Object.entries(files))
        held.set(name, await bytesOf(file, false, how?.signal));
      return signedOf(await post("sign", held, { ...how, format }));
    },
    verify: (document, how) => post("verify", document, how),
    async inspect(document, how) {
      const { files, ...report } = await post<WireInspection>("inspect", document, how);
      return { ...withBytes(report), ...(files && { files: files.map(withBytes) }) };
    },
    extend: async (document, how) => decoded((await post<WireSigned>("extend", document, how)).envelope),
    listFields: async (document, how) =>
      (await post<{ fields: PdfField[] }>("fields/list", document, how)).fields,
    addField: async (document, how) =>
      decoded((await post<WireSigned>("fields/add", document, how)).envelope),
    keys: (how) => list<Identity>("keys", how),
    identities: {
      list: (how) => list<Identity>("identities", how),
      add: (body, how) => call("POST", "identities", how, body),
      delete: (name, how) => call("DELETE", `identities/${encodeURIComponent(name)}`, how),
    },
    allowlist: {
      list: (how) => list<AllowedSigner>("allowlist", how),
      add: (body, how) => call("POST", "allowlist", how, body),
      delete: (hash, how) => call("DELETE", `allowlist/${encodeURIComponent(hash)}`, how),
    },
  };
}

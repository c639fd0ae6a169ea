import { utf8 } from "../../../domain/basics/bytes/bytes.ts";
import { fromBase64 } from "../../../domain/basics/bytes/encodings.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { AllowedSigner, Identity } from "../../../domain/rules/service/tenant.ts";
import { type Call, toJson, transport } from "./transport.ts";
import type { Client, ClientDocument, ClientOptions, ClientSigned } from "./types.ts";

type DocumentCall = Omit<Call, "body"> & { readonly format?: string | undefined };
type WireSigned = Omit<ClientSigned, "envelope" | "chain"> & { envelope: string; chain: string[] };

function decoded(text: string): Uint8Array {
  const bytes = typeof text === "string" && fromBase64(text);
  if (bytes) return bytes;
  throw new SealwrightError("service_unreachable", "The answer is not the service's. Check the URL.");
}

/** The options as a query, unless one is a secret or holds bytes, which belong in no URL. */
function queryOf(fields: object): URLSearchParams | undefined {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  const needsBody = ([name, value]: (typeof given)[number]) =>
    name === "password" || value === "" || value instanceof Uint8Array || value?.image;
  if (given.some(needsBody)) return undefined;
  return new URLSearchParams(
    given.map(([name, value]) => [name, typeof value === "string" ? value : toJson(value)]),
  );
}

async function bytesOf(document: ClientDocument): Promise<Uint8Array> {
  if (document instanceof Blob) return new Uint8Array(await document.arrayBuffer());
  return typeof document === "string" ? utf8(document) : document;
}

/**
 * A client for `sealwright serve`. It runs wherever `fetch` does, and retries nothing by itself.
 *
 * @example
 * const client = createClient({ url: "http://127.0.0.1:8080", token: apiKey });
 * const { envelope } = await client.sign("pades", pdf, { key_id: "dev/signing" });
 */
export function createClient(options: ClientOptions): Client {
  const call = transport(options);

  async function post<Answer>(
    verb: string,
    document: ClientDocument,
    all: DocumentCall = {},
  ): Promise<Answer> {
    const { format, signal, idempotencyKey, ...fields } = all;
    const path = format ? `${verb}/${encodeURIComponent(format)}` : verb;
    const query = document instanceof Blob && queryOf(fields);
    // The service signs a raw body only with a key that is named.
    const isRaw = query && (verb !== "sign" || query.has("key_id") || query.has("identity"));
    const body = isRaw ? document : { ...fields, document: await bytesOf(document) };
    return call("POST", isRaw ? `${path}?${query}` : path, { body, signal, idempotencyKey });
  }

  const list = async <Item>(name: string, how: Call | undefined) =>
    (await call<Record<string, Item[]>>("GET", name, how))[name] ?? [];

  return {
    async sign(format, document, how) {
      const { envelope, chain, timestamp, mode } = await post<WireSigned>("sign", document, {
        ...how,
        format,
      });
      return { envelope: decoded(envelope), chain: chain.map(decoded), timestamp, mode };
    },
    verify: (document, how) => post("verify", document, how),
    inspect: (document, how) => post("inspect", document, how),
    extend: async (document, how) => decoded((await post<WireSigned>("extend", document, how)).envelope),
    keys: (how) => list<Identity>("keys", how),
    identities: {
      list: (how) => list<Identity>("identities", how),
      add: (body, how) => call("POST", "identities", { ...how, body }),
      delete: (name, how) => call("DELETE", `identities/${encodeURIComponent(name)}`, how),
    },
    allowlist: {
      list: (how) => list<AllowedSigner>("allowlist", how),
      add: (body, how) => call("POST", "allowlist", { ...how, body }),
      delete: (hash, how) => call("DELETE", `allowlist/${encodeURIComponent(hash)}`, how),
    },
  };
}

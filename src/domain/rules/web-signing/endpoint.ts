import type { Field } from "./field.ts";
import type { HeaderMap } from "./protocol.ts";

/** Where one HTTPS request goes. */
export interface Endpoint {
  readonly url: string;
  readonly method: string;
  readonly headers: HeaderMap;
}

/** An endpoint for each object id. */
type EndpointTemplate = (id: Field) => Endpoint;

/** `URL` and `URLSearchParams` escape the angle brackets, so that form counts too. */
const PLACEHOLDER = /<objectId>|%3[Cc]objectId%3[Ee]/g;
const MAX_URL_LENGTH = 16_384;

/** RFC 9110 §5.6.2 and §5.5. */
const HEADER_NAME = /^[!#$%&'*+.^_`|~0-9A-Za-z-]+$/;
const HEADER_VALUE = /^[\t\x20-\x7e\xa0-\xff]*$/;
/** Those that describe the connection (RFC 9110 §7.6.1) or frame the message. */
const RESERVED_HEADER =
  /^(?:connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|host|content-length|expect)$/i;

export function readHeaders(field: Field): HeaderMap {
  const entries = Object.entries(field.given?.record() ?? {}).map(([name, value]) => {
    if (!HEADER_NAME.test(name)) throw field.wrong("has a name that HTTP does not allow");
    if (RESERVED_HEADER.test(name)) throw field.wrong("must not set a hop-by-hop or framing header");
    if (typeof value !== "string" || !HEADER_VALUE.test(value))
      throw field.wrong("has a value that is not one line of Latin-1 text");
    return [name, value] as const;
  });
  if (new Set(entries.map(([name]) => name.toLowerCase())).size < entries.length)
    throw field.wrong("names a header twice");
  return Object.fromEntries(entries);
}

/** The first of `allowed` is the default. */
export function readMethod(field: Field, allowed: readonly [string, ...string[]]): string {
  const method = field.given?.text().toUpperCase() ?? allowed[0];
  if (allowed.includes(method)) return method;
  throw field.wrong(`must be ${allowed.join(" or ")}`);
}

function parsed(field: Field, url: string): URL {
  if (url.length > MAX_URL_LENGTH || /\p{Cc}/u.test(url) || !URL.canParse(url))
    throw field.wrong("must be a full HTTPS URL");
  const result = new URL(url);
  if (result.protocol !== "https:") throw field.wrong("must use HTTPS");
  if (result.username || result.password) throw field.wrong("must not hold credentials: use headers");
  return result;
}

/** §7.2.2, §8.1 and §14.1. An id can choose neither the host nor another path. */
export function readEndpoint(
  field: Field,
  { method, headers, perObject }: { method: string; headers: HeaderMap; perObject: boolean },
): EndpointTemplate {
  const template = field.text();
  const fill = (id: string) => template.replace(PLACEHOLDER, () => encodeURIComponent(id));
  const [one, other] = [parsed(field, fill("a")), parsed(field, fill("b"))];
  if (one.origin !== other.origin) throw field.wrong("must not have <objectId> in its host");
  const inPath = one.pathname !== other.pathname;
  if (perObject && !inPath && one.search === other.search) throw field.wrong("must contain <objectId>");
  return (id) => {
    if (inPath && /^\.\.?$/.test(id.text()))
      throw id.wrong('must not be "." or "..", since it goes in a path');
    return { url: fill(id.text()), method, headers };
  };
}

// OASIS WS-Security 1.1 (SOAP Message Security), with its X.509 token profile.

import { toBase64 } from "../../basics/bytes/encodings.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import type { XmlDocument } from "../../encodings/xml/document.ts";
import { pathOf, rootOf, type XmlElement } from "../../encodings/xml/element.ts";
import { attributeInsertion, type Edit, insertion } from "../../encodings/xml/splice.ts";
import { quoted } from "../../encodings/xml/syntax.ts";
import type { PrepareContext } from "../common/format.ts";
import { partial } from "./coverage.ts";
import { dateTime, newId, tag } from "./markup.ts";
import type { XmlSignOptions } from "./options.ts";
import type { Scaffold } from "./scaffold.ts";
import { SOAP, WSS, WSSE, WSU } from "./uris.ts";

const X509_TOKEN = `${WSS}-x509-token-profile-1.0#X509v3`;
const BASE64 = `${WSS}-soap-message-security-1.0#Base64Binary`;
const DEFAULT_SECONDS = 300;
/** §10 demands UTC. A time with no zone would be read in this machine's. */
const ZONED_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;

function bodyOf(envelope: XmlElement): XmlElement | undefined {
  const [body, another] = envelope.children("Body", envelope.name.uri);
  return envelope.is("Envelope", SOAP) && !another ? body : undefined;
}

/** The element's `wsu:Id`. If it has none, the edit that gives it `id` joins `edits`. */
function identify(element: XmlElement, id: string, edits: Edit[]): string {
  const { document, node } = element;
  const own = element.attribute("Id", WSU);
  if (own !== undefined) return own;
  const scope = document.namespacesAt(node);
  let prefix = "wsu";
  while ((scope.get(prefix) ?? WSU) !== WSU) prefix += "_";
  const declaration = scope.has(prefix) ? "" : ` xmlns:${prefix}="${WSU}"`;
  edits.push(attributeInsertion(document, node, `${declaration} ${prefix}:Id="${id}"`));
  return id;
}

function timestampMarkup(id: string, created: Date, seconds: number): string {
  return tag(
    "wsu:Timestamp",
    { "xmlns:wsu": WSU, "wsu:Id": id },
    tag("wsu:Created", {}, dateTime(created)),
    tag("wsu:Expires", {}, dateTime(new Date(created.getTime() + seconds * 1000))),
  );
}

/** Adds content to the header for the final recipient (§5), and makes whatever of that header is missing. */
function intoHeader(envelope: XmlElement, security: XmlElement | undefined, content: string) {
  const { document, name } = envelope;
  if (security) {
    const edit = insertion(document, { element: security.node, position: "append" }, content);
    return { edit, xpath: pathOf(security) };
  }
  const prefix = /^(?!wsse$)[\w-]+$/.test(name.prefix) ? name.prefix : "soap";
  const soap = { [`xmlns:${prefix}`]: name.uri };
  const attributes = { "xmlns:wsse": WSSE, ...soap, [`${prefix}:mustUnderstand`]: "1" };
  const markup = tag("wsse:Security", attributes, content);
  const header = envelope.child("Header", name.uri);
  const place = { element: (header ?? envelope).node, position: "prepend" } as const;
  const edit = insertion(document, place, header ? markup : tag(`${prefix}:Header`, soap, markup));
  return { edit, xpath: `${header ? pathOf(header) : "/*/*[1]"}/*[1]` };
}

/** The header with its token and timestamp. The body and the timestamp are signed, and any `elementId` too. */
export function securityScaffold(
  document: XmlDocument,
  options: XmlSignOptions,
  context: PrepareContext,
): Scaffold {
  const envelope = rootOf(document);
  const body = bodyOf(envelope);
  if (!body) {
    throw new SealwrightError(
      "xml_target_not_found",
      "WS-Security needs a SOAP Envelope with one Body. Put the message in one, or leave out `wsSecurity`.",
    );
  }
  const soap = envelope.name.uri;
  const security = envelope
    .child("Header", soap)
    ?.children("Security", WSSE)
    .find((each) => (each.attribute("actor", soap) ?? each.attribute("role", soap)) === undefined);
  const timestamp = security?.child("Timestamp", WSU);
  if (timestamp && options.expiresIn !== undefined) {
    const message = "The message has a wsu:Timestamp already. Remove it, or leave out `expiresIn`.";
    throw new SealwrightError("invalid_argument", message);
  }
  const id = newId(context);
  const edits: Edit[] = [];
  const bodyId = identify(body, `body-${id}`, edits);
  const timestampId = timestamp ? identify(timestamp, `timestamp-${id}`, edits) : `timestamp-${id}`;
  const token = tag(
    "wsse:BinarySecurityToken",
    {
      "xmlns:wsse": WSSE,
      "xmlns:wsu": WSU,
      "wsu:Id": `token-${id}`,
      ValueType: X509_TOKEN,
      EncodingType: BASE64,
    },
    toBase64(context.chain[0].der),
  );
  const times = timestamp
    ? ""
    : timestampMarkup(timestampId, context.signingTime, options.expiresIn ?? DEFAULT_SECONDS);
  const { edit, xpath } = intoHeader(envelope, security, times + token);
  return {
    edits: [edit, ...edits],
    options: {
      ...options,
      xpath: options.xpath ?? xpath,
      elementId: [bodyId, timestampId, ...[options.elementId ?? []].flat()],
    },
    keyReference: tag(
      "wsse:SecurityTokenReference",
      { "xmlns:wsse": WSSE },
      tag("wsse:Reference", { URI: `#token-${id}`, ValueType: X509_TOKEN }),
    ),
  };
}

/** What must be signed. A timestamp counts wherever it is, so that moving an expired one does not hide it. */
export function securedParts(envelope: XmlElement): { body: XmlElement; timestamps: XmlElement[] } {
  const body = bodyOf(envelope);
  const isOutside = ({ node }: XmlElement) => !body || !envelope.document.contains(body.node, node);
  if (!body || envelope.search("Body").some(isOutside))
    throw partial(
      "The SOAP message must have one Body, directly in its Envelope. Ask the sender for the original.",
    );
  return { body, timestamps: envelope.search("Timestamp", WSU).filter(isOutside) };
}

export function checkFreshness(timestamp: XmlElement, now: Date, skewMs: number): void {
  const refuse = (problem: string) =>
    new SealwrightError(
      "message_expired",
      `The message ${problem}. Check the clocks, and have it sent again.`,
    );
  const timesOf = (local: string) =>
    timestamp.children(local, WSU).map(({ text }) => {
      const time = ZONED_TIME.test(text) ? Date.parse(text) : Number.NaN;
      if (Number.isNaN(time)) throw refuse(`has ${quoted(text)} for ${local}, which is no time with a zone`);
      return { text, time };
    });
  for (const { text, time } of timesOf("Expires"))
    if (now.getTime() - skewMs >= time) throw refuse(`expired at ${text}`);
  for (const { text, time } of timesOf("Created"))
    if (now.getTime() + skewMs < time) throw refuse(`is dated ${text}, which is still to come`);
}

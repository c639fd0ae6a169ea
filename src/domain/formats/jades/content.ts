// What one signature is over: the JWS's own payload, or what its `sigD` names (TS 119 182-1 §5.2.8).

import { EMPTY, equalBytes, fromLatin1, utf8 } from "../../basics/bytes/bytes.ts";
import { fromBase64Url } from "../../basics/bytes/encodings.ts";
import { asSource, type ByteSource, joinSources } from "../../basics/bytes/source.ts";
import { printable } from "../../basics/bytes/text.ts";
import { SealwrightError } from "../../basics/errors/error.ts";
import { digestOf, type Hashing } from "../../basics/hashes.ts";
import { isRecord } from "../../basics/json.ts";
import { payloadName } from "../common/payload-names.ts";
import { malformedJws } from "../jws/header.ts";
import { payloadReader } from "../jws/payload.ts";
import { base64UrlSource } from "./base64url-source.ts";
import { requireHashNamed } from "./hash-names.ts";
import { checkDigest, DIGEST, digestValue, headerLine, headerValues, isHeaderName } from "./http-message.ts";
import type { JadesReadOptions } from "./options.ts";

export const MECHANISMS = "http://uri.etsi.org/19182/";

export interface Content {
  /** What follows the protected header and its dot in the signing input. */
  signed(): ByteSource;
  /** What a content timestamp is over, and an archive timestamp starts with (§5.3.6.2.3). */
  stamped(): ByteSource;
  /** Throws unless the digests that stand for the content match it. */
  check(): Promise<void>;
  /** Throws if the caller passed something that is not signed. */
  checkCoverage(): void;
  readonly facts: { readonly covers: string } & Record<string, unknown>;
}

/** The payload inside the JWS. */
export interface Embedded {
  readonly bytes: Uint8Array;
  /** As it stands in the signing input. */
  readonly encoded: ByteSource;
}

const shown = (name: string) => `"${printable(name.slice(0, 120))}"`;
const encoded = (source: ByteSource, b64: boolean) => (b64 ? base64UrlSource(source) : source);
const partial = (message: string) => new SealwrightError("partial_coverage", message);

function refuseUnused(isUnused: boolean): void {
  if (isUnused)
    throw new SealwrightError(
      "digest_mismatch",
      "A payload was given that the signature does not cover. Check that the two belong together, or leave it out.",
    );
}

function refuseHeaders({ httpHeaders, requiredHeaders }: JadesReadOptions): void {
  if (httpHeaders || requiredHeaders?.length)
    throw partial("The signature covers no HTTP header. Have it made with the mechanism HttpHeaders.");
}

function payloadContent(embedded: Embedded | undefined, b64: boolean, options: JadesReadOptions): Content {
  const payload = payloadReader(embedded?.bytes, options.payload);
  const signed = () => {
    // It also refuses a given payload that is not the embedded one.
    const source = payload();
    return embedded?.encoded ?? encoded(source, b64);
  };
  return {
    signed,
    stamped: signed,
    async check() {},
    checkCoverage() {
      refuseUnused(Object.keys(options.payloads ?? {}).length > 0);
      refuseHeaders(options);
    },
    facts: { covers: "the whole payload" },
  };
}

/** `payload` serves for the one object that `payloads` does not name. Nothing is ever fetched. */
function objectContent(
  names: readonly string[],
  b64: boolean,
  options: JadesReadOptions,
): Content & { objects(): ByteSource[] } {
  const { payload, payloads = {} } = options;
  const keys = names.map((name) => payloadName(payloads, name));
  const unnamed = names.filter((_, index) => keys[index] === undefined);
  function objects(): ByteSource[] {
    if (unnamed.length > (payload ? 1 : 0)) {
      const how =
        names.length > 1 ? "Pass each by its name in the library's `payloads`." : "Pass it as `payload`.";
      throw new SealwrightError(
        "payload_required",
        `The signature covers ${unnamed.slice(0, 8).map(shown).join(", ")}, outside the JWS. ${how}`,
        { uri: unnamed[0] },
      );
    }
    return keys.map((key) => encoded(asSource((key === undefined ? payload : payloads[key]) ?? EMPTY), b64));
  }
  const joined = () => joinSources(objects());
  return {
    objects,
    signed: joined,
    stamped: joined,
    async check() {},
    checkCoverage() {
      const used = new Set(keys);
      refuseUnused(
        (payload !== undefined && unnamed.length === 0) ||
          Object.keys(payloads).some((key) => !used.has(key)),
      );
      refuseHeaders(options);
    },
    facts: {
      covers: names.slice(0, 8).map(shown).join(", ") + (names.length > 8 ? ", and more" : ""),
      objects: names,
    },
  };
}

/** The signing input is the header alone, which holds each object's digest. */
function hashedContent(
  content: ReturnType<typeof objectContent>,
  { hashM, hashV }: Record<string, unknown>,
  count: number,
  hashing: Hashing,
): Content {
  if (!Array.isArray(hashV) || hashV.length !== count)
    throw malformedJws("has a sigD without a digest for each object");
  return {
    ...content,
    signed: () => asSource(EMPTY),
    async check() {
      const hash = requireHashNamed(hashM);
      for (const [index, object] of content.objects().entries()) {
        const stated = typeof hashV[index] === "string" && fromBase64Url(hashV[index]);
        if (stated && equalBytes(stated, await digestOf(hashing, hash, object))) continue;
        throw new SealwrightError(
          "digest_mismatch",
          `Object ${index + 1} of ${count} is not the one that was signed. Check that the two belong together.`,
        );
      }
    },
  };
}

function headersRequired(): SealwrightError {
  const message =
    "The signature covers an HTTP message. Pass its headers as `httpHeaders`, and its body as `payload`.";
  return new SealwrightError("payload_required", message);
}

/** Without `httpHeaders`, a payload can be the signed lines themselves. That says nothing of any body. */
function linesContent(names: readonly string[], { payload }: JadesReadOptions): Omit<Content, "facts"> {
  return {
    signed() {
      const [lines, start] = [asSource(payload ?? EMPTY), `${names[0]}: `];
      if (fromLatin1(lines.read(0, start.length)) !== start) throw headersRequired();
      return lines;
    },
    stamped() {
      throw headersRequired();
    },
    async check() {},
    checkCoverage() {
      throw partial(
        "The header lines are as signed, but no body was checked. Pass `httpHeaders`, and the body as `payload`.",
      );
    },
  };
}

async function httpContent(
  names: readonly string[],
  options: JadesReadOptions,
  hashing: Hashing,
): Promise<Content> {
  const facts = { covers: `the HTTP headers ${names.join(", ")}`, httpHeaders: names };
  if (!options.httpHeaders) return { ...linesContent(names, options), facts };
  const values = headerValues(options.httpHeaders);
  const bindsBody = names.includes(DIGEST);
  const given = options.payload && asSource(options.payload);
  if (bindsBody && given && !values.has(DIGEST))
    values.set(DIGEST, digestValue(await digestOf(hashing, "sha256", given)));
  function body(): ByteSource {
    if (given) return given;
    throw headersRequired();
  }
  const lines = (digest: () => ByteSource | Uint8Array) =>
    joinSources(
      names.flatMap((name, index) => [
        index > 0 ? utf8("\n") : EMPTY,
        name === DIGEST ? digest() : utf8(headerLine(values, name)),
      ]),
    );
  return {
    signed: () => lines(() => utf8(headerLine(values, DIGEST))),
    stamped: () => lines(body),
    check: async () => (bindsBody ? checkDigest(values.get(DIGEST) ?? "", body(), hashing) : undefined),
    checkCoverage() {
      refuseUnused(Object.keys(options.payloads ?? {}).length > 0);
      const required = [...(options.requiredHeaders ?? []), ...(given?.size ? [DIGEST] : [])];
      const unsigned = required.find((name) => !names.includes(name.toLowerCase()));
      if (unsigned !== undefined)
        throw partial(`The HTTP header ${shown(unsigned)} is not signed. Have the sender list it in sigD.`);
    },
    facts: bindsBody ? { ...facts, covers: `${facts.covers}, and so the body` } : facts,
  };
}

export async function contentOf(
  { b64, sigD }: { readonly b64: boolean; readonly sigD?: unknown },
  embedded: Embedded | undefined,
  options: JadesReadOptions,
  hashing: Hashing,
): Promise<Content> {
  if (sigD === undefined) return payloadContent(embedded, b64, options);
  // Nobody would have signed that payload, and other software would hand it on.
  if (embedded) throw malformedJws("has both a payload and a sigD");
  const { mId, pars } = isRecord(sigD) ? sigD : {};
  if (
    !isRecord(sigD) ||
    !Array.isArray(pars) ||
    pars.length === 0 ||
    !pars.every((name) => typeof name === "string")
  )
    throw malformedJws("has a sigD that names nothing");
  const names = mId === `${MECHANISMS}HttpHeaders` ? pars.map((name) => name.toLowerCase()) : pars;
  // Each repeat would cost another pass over the content.
  if (new Set(names).size < names.length) throw malformedJws("has a sigD that names something twice");
  switch (mId) {
    case `${MECHANISMS}ObjectIdByURI`:
      return objectContent(names, b64, options);
    case `${MECHANISMS}ObjectIdByURIHash`:
      return hashedContent(objectContent(names, b64, options), sigD, names.length, hashing);
    case `${MECHANISMS}HttpHeaders`:
      if (b64 || !names.every(isHeaderName))
        throw malformedJws("signs HTTP headers without b64: false, or by wrong names");
      return httpContent(names, options, hashing);
    default:
      throw malformedJws("has a sigD whose mechanism is not known");
  }
}

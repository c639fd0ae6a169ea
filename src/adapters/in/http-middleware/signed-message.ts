// JAdES over an HTTP message, as banks use it: the signature covers some headers, and `Digest` covers the body.

import type { Sealwright } from "../../../app/api/sealwright.ts";
import type { Verification, VerifyOptions } from "../../../app/use-cases/verify/options.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { DIGEST, REQUEST_TARGET } from "../../../domain/formats/jades/http-message.ts";

/** They say how the body is to be read. */
const ABOUT_THE_BODY = ["content-type", "content-encoding"];

export interface RequestHead {
  readonly method: string;
  /** The path and the query. */
  readonly target: string;
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string>>;
}

export function headOf({ method, url, headers }: Pick<Request, "method" | "url" | "headers">): RequestHead {
  const { host, pathname, search } = new URL(url);
  return { method, target: pathname + search, headers: { host, ...Object.fromEntries(headers) } };
}

const allOf = ({ method, target, headers }: RequestHead): Record<string, string> => ({
  ...headers,
  [REQUEST_TARGET]: `${method} ${target}`,
});

const aboutTheBody = ({ headers }: RequestHead) =>
  ABOUT_THE_BODY.filter((name) => Object.hasOwn(headers, name));

/** The headers to sign, with their values. */
export function chooseHeaders(
  head: RequestHead,
  names: readonly string[] | undefined,
): Record<string, string> {
  const all = allOf(head);
  const chosen = names?.map((name) => name.toLowerCase()) ?? [REQUEST_TARGET, "host", ...aboutTheBody(head)];
  return Object.fromEntries(
    [...chosen, DIGEST].map((name) => {
      if (Object.hasOwn(all, name)) return [name, all[name] as string];
      const message = `The request has no ${name} header to sign. Set it, or take it out of \`signedHeaders\`.`;
      throw new SealwrightError("invalid_argument", message, { option: "signedHeaders" });
    }),
  );
}

export interface MessageRules {
  /**
   * For `jades`, beside `digest`. Default: `(request-target)`, `content-type` and `content-encoding`.
   * The last two are required only of a request that has them.
   */
  readonly requiredHeaders?: readonly string[] | undefined;
  /** For `jades`: how far the time that the signer states may be from the present. Default: any distance. */
  readonly maxAgeSeconds?: number | undefined;
}

function checkAge({ signatures }: Verification, maxAgeSeconds: number): void {
  const isRecent = ({ signingTime }: Verification["signatures"][number]) =>
    signingTime !== null && Math.abs(Date.now() - Date.parse(signingTime)) <= maxAgeSeconds * 1000;
  if (signatures.every(isRecent)) return;
  throw new SealwrightError(
    "signature_stale",
    `The signature states no time within ${maxAgeSeconds} s of the present. Have the sender sign again, or check the clocks.`,
  );
}

export async function verifyMessage(
  jades: Pick<Sealwright["jades"], "verify">,
  signature: string,
  head: RequestHead,
  body: Uint8Array,
  {
    requiredHeaders = [REQUEST_TARGET, ...ABOUT_THE_BODY],
    maxAgeSeconds,
    ...options
  }: VerifyOptions & MessageRules,
): Promise<Verification> {
  if (!Object.hasOwn(head.headers, DIGEST)) {
    const message = "The request has no Digest header. Have the sender add one, and sign it.";
    throw new SealwrightError("missing_required_header", message, { header: DIGEST });
  }
  const isDue = (name: string) => !ABOUT_THE_BODY.includes(name) || Object.hasOwn(head.headers, name);
  const verified = await jades.verify(signature, {
    ...options,
    payload: body,
    httpHeaders: allOf(head),
    requiredHeaders: [...requiredHeaders.map((name) => name.toLowerCase()).filter(isDue), DIGEST],
  });
  if (maxAgeSeconds !== undefined) checkAge(verified, maxAgeSeconds);
  return verified;
}

import type { JwsApi } from "../../../app/api/jws.ts";
import type { Sealwright } from "../../../app/api/sealwright.ts";
import { warnOnConsole } from "../../../app/foundations/console-warning.ts";
import { type Call, optionsOf, plain } from "../../../app/use-cases/calls.ts";
import { checkedOptions } from "../../../app/use-cases/checked-options.ts";
import { type KeyOptions, SIGN } from "../../../app/use-cases/sign/options.ts";
import { fromUtf8 } from "../../../domain/basics/bytes/bytes.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { FLAG, oneOf, TEXT } from "../../../domain/basics/options/table.ts";
import { DIGEST, digestValue } from "../../../domain/formats/jades/http-message.ts";
import { JWS } from "../../../domain/formats/jws/description.ts";
import type { JwsSignOptions } from "../../../domain/formats/jws/options.ts";
import { refuseWithoutJades } from "./check-request.ts";
import { chooseHeaders, headOf } from "./signed-message.ts";

interface Signer extends Partial<Pick<Sealwright, "jades" | "digest">> {
  readonly jws: Pick<JwsApi, "sign" | "headerName">;
}

interface FetchOptions extends Omit<KeyOptions, "signal">, Pick<JwsSignOptions, "extraHeaders"> {
  /** Default: the config's `signatureHeader`. */
  readonly header?: string;
  readonly fetch?: typeof fetch;
  /** `jws` (the default) signs the body. `jades` adds a `Digest` of it, and signs that and other headers. */
  readonly format?: "jws" | "jades" | undefined;
  /** For `jades`. Default: `(request-target)`, `host`, and `content-type` and `content-encoding` if set. */
  readonly signedHeaders?: readonly string[] | undefined;
  /** For `jades`: writes the time as `sigT` in place of `iat`. */
  readonly sigT?: boolean | undefined;
}

const { signal: _, ...PER_REQUEST } = optionsOf(SIGN, JWS);
const SIGNING_FETCH: Call = {
  name: "signingFetch",
  options: {
    ...PER_REQUEST,
    header: plain(TEXT, "headerName", "signatureHeader"),
    fetch: plain({ kind: "callback" }),
    format: plain(oneOf("jws", "jades"), "jades"),
    signedHeaders: plain({ kind: "list", of: TEXT }, "httpHeaders", "requiredHeaders"),
    sigT: plain(FLAG),
  },
};

/**
 * A `fetch` that puts a detached JWS or JAdES signature on each request, in the signature header. It does not
 * follow redirects unless told to, since that would hand the signed body to another server.
 *
 * @example
 * const signedFetch = signingFetch(sw, { signer: "platform/signing" });
 * await signedFetch("https://bank.example/payments", { method: "POST", body });
 */
export function signingFetch(sw: Signer, given: FetchOptions = {}): typeof fetch {
  const checked = checkedOptions({ warn: warnOnConsole }, SIGNING_FETCH, undefined, given);
  refuseWithoutJades(checked, "signedHeaders", "sigT");
  const { header, fetch: send, format, signedHeaders, ...options } = checked;

  async function signMessage({ method, url }: Request, headers: Headers, body: Uint8Array, how: KeyOptions) {
    if (!sw.jades || !sw.digest)
      throw new SealwrightError(
        "invalid_argument",
        "The format jades needs a whole instance. Pass what `open` returned.",
      );
    headers.set(DIGEST, digestValue(await sw.digest(body)));
    // `fetch` sends the URL's host, whatever this says.
    headers.delete("host");
    const httpHeaders = chooseHeaders(headOf({ method, url, headers }), signedHeaders);
    return fromUtf8(await sw.jades.sign(body, { ...how, httpHeaders }));
  }

  return async (input, init) => {
    const request = new Request(input, init);
    const body = new Uint8Array(await request.arrayBuffer());
    const headers = new Headers(request.headers);
    // A request without a body, such as a GET, is nothing to warn of.
    const how = {
      ...options,
      onWarning: request.body ? options.onWarning : () => {},
      signal: request.signal,
    };
    const signature = await (format === "jades"
      ? signMessage(request, headers, body, how)
      : sw.jws.sign(body, how));
    headers.set(header ?? sw.jws.headerName, signature);
    const redirect = init?.redirect ?? "manual";
    return (send ?? fetch)(new Request(request, { headers, redirect, ...(request.body && { body }) }));
  };
}

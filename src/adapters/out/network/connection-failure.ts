import { errnoOf } from "../files/file-errors.ts";
import { HttpFailure } from "./http.ts";

const UNKNOWN_ISSUER = /^UNABLE_TO_(?:GET_ISSUER|VERIFY_LEAF)|SELF_SIGNED|^CERT_UNTRUSTED/;
const OTHER_TLS = /^ERR_(?:SSL|TLS|OSSL)_|^CERT_|^EPROTO$/;

/** How a connection went, for a message. A proxy is named by its host alone, without its credentials. */
export const routeOf = (proxy: URL | undefined): string =>
  proxy
    ? `through the proxy ${proxy.host}`
    : 'directly; if this network needs a proxy, set "proxy" in the config';

export const proxyRefusal = (proxy: URL, status: number): HttpFailure =>
  new HttpFailure(
    "network",
    `the proxy ${proxy.host} answered HTTP ${status}${status === 407 ? "; check the user and password in its URL" : ""}`,
  );

export function connectionFailure(error: unknown, proxy: URL | undefined): HttpFailure {
  const code = errnoOf(error) ?? "network error";
  if (UNKNOWN_ISSUER.test(code))
    return new HttpFailure(
      "tls",
      `its TLS certificate is from an unknown CA (${code}); for a private CA, or a proxy that inspects TLS, name the root's PEM file in NODE_EXTRA_CA_CERTS`,
    );
  if (OTHER_TLS.test(code))
    return new HttpFailure(
      "tls",
      `TLS failed (${code}); check its certificate's name and dates, NODE_EXTRA_CA_CERTS, and whether it wants a client certificate`,
    );
  return new HttpFailure("network", `it could not be reached (${code}) ${routeOf(proxy)}`);
}

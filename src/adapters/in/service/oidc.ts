import {
  createRemoteJWKSet,
  customFetch,
  errors,
  type FetchImplementation,
  type JWTVerifyGetKey,
  jwtVerify,
} from "jose";
import type { OidcConfig } from "../../../app/config/service-types.ts";
import type { Parts } from "../../../app/use-cases/parts.ts";
import type { TokenReader } from "../../../app/use-cases/service/authenticator.ts";
import { hasCode, messageOf, SealwrightError } from "../../../domain/basics/errors/error.ts";
import { HttpClient } from "../../out/network/http-client.ts";
import { type ProxyRule, proxyRule } from "../../out/network/proxy.ts";

/** Asymmetric only: under HMAC, anyone who knows the issuer's public key could mint a token (RFC 8725 §2.1). */
const ALGORITHMS = [
  ...["RS", "PS", "ES"].flatMap((family) => [256, 384, 512].map((bits) => family + bits)),
  "EdDSA",
  "Ed25519",
];

const JWKS_LIMITS = { timeoutMs: 5000, maxBytes: 1 << 20, redirects: false, directOnLoopback: true };

const fetchingKeys =
  (proxyFor: ProxyRule): FetchImplementation =>
  async (url) => {
    const http = new HttpClient(proxyFor);
    const headers = { accept: "application/json, application/jwk-set+json" };
    const { status, body } = await http.fetch({ url, headers, ...JWKS_LIMITS }).finally(() => http.close());
    if (status !== 200) throw new Error(`it answered HTTP ${status}`);
    return new Response(body as BodyInit);
  };

export function oidcReader(
  { issuer, audience, jwksUrl, claim = "sub" }: OidcConfig,
  { config, platform, skewMs }: Parts<"config" | "platform" | "skewMs">,
): TokenReader {
  const keys = createRemoteJWKSet(new URL(jwksUrl), {
    [customFetch]: fetchingKeys(proxyRule(config, platform.files)),
  });
  const getKey: JWTVerifyGetKey = (header, token) =>
    keys(header, token).catch((error: unknown) => {
      if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys)
        throw error;
      const message = `The OIDC issuer's keys cannot be had (${messageOf(error)}). Check service.oidc.jwksUrl.`;
      throw new SealwrightError("issuer_unavailable", message);
    });
  const checks = {
    issuer,
    audience,
    algorithms: ALGORITHMS,
    requiredClaims: ["exp"],
    clockTolerance: skewMs / 1000,
  };
  return async (token) => {
    try {
      const subject = (await jwtVerify(token, getKey, checks)).payload[claim];
      return typeof subject === "string" && !subject.includes("\0") ? subject : undefined;
    } catch (error) {
      if (hasCode(error, "issuer_unavailable")) throw error;
      return undefined;
    }
  };
}

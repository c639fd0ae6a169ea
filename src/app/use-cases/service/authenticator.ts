import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { bearerOf, isApiKey } from "../../../domain/rules/service/api-key.ts";
import type { Tenant } from "../../../domain/rules/service/tenant.ts";
import { hashOf, type Service } from "./service.ts";

/** How long requests share one look-up. The operator's commands wait this long, so a change holds when they return. */
export const TENANT_CACHE_MS = 100;

/** Checks an OIDC token, and returns the claim that names its tenant. Undefined for a token that does not pass. */
export type TokenReader = (token: string) => Promise<string | undefined>;

/** Tells which tenant an Authorization header stands for. */
export class Authenticator {
  readonly #service: Service;
  readonly #readToken: TokenReader | undefined;
  readonly #recent = new Map<string, Promise<Tenant | undefined>>();
  #clearedAt = 0;

  constructor(service: Service, readToken: TokenReader | undefined) {
    this.#service = service;
    this.#readToken = readToken;
  }

  async tenantOf(header: string | undefined): Promise<Tenant> {
    const credential = bearerOf(header);
    const tenant = credential && (await this.#resolve(credential));
    if (tenant) return tenant;
    throw new SealwrightError("unauthorized", 'Send "Authorization: Bearer" with a valid API key or token.');
  }

  async #resolve(credential: string): Promise<Tenant | undefined> {
    if (isApiKey(credential)) return this.#find("keyHash", hashOf(this.#service, credential));
    const subject = await this.#readToken?.(credential);
    return subject === undefined ? undefined : this.#find("oidcSubject", subject);
  }

  #find(by: "keyHash" | "oidcSubject", value: string): Promise<Tenant | undefined> {
    const now = performance.now();
    if (now - this.#clearedAt >= TENANT_CACHE_MS) {
      this.#recent.clear();
      this.#clearedAt = now;
    }
    const found = this.#recent.get(by + value) ?? this.#service.store.tenants.find(by, value);
    this.#recent.set(by + value, found);
    return found;
  }
}

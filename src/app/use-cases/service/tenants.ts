import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { newApiKey } from "../../../domain/rules/service/api-key.ts";
import { NAME, NAME_RULE, type Tenant, type TenantSettings } from "../../../domain/rules/service/tenant.ts";
import type { ListedApiKey } from "../../../ports/identity-store.ts";
import type { AuditFacts } from "../../foundations/audit/audit-log.ts";
import { recorded } from "../../foundations/audit/recorded.ts";
import { TENANT_CACHE_MS } from "./authenticator.ts";
import { hashOf, type Service } from "./service.ts";

/** The operator's side of the service. Every change is in the audit log, and holds on every replica once it returns. */
export class TenantAdministration {
  readonly #service: Service;
  readonly #tenants: Service["store"]["tenants"];
  readonly #actor: string;

  constructor(service: Service, actor: string) {
    this.#service = service;
    this.#tenants = service.store.tenants;
    this.#actor = actor;
  }

  /** Returns the tenant's first API key, which is kept nowhere. */
  async add(name: string, signers: readonly string[], settings: TenantSettings): Promise<string> {
    if (!NAME.test(name)) throw new SealwrightError("invalid_argument", `A tenant's name is ${NAME_RULE}.`);
    const granted = [...new Set(signers.map((signer) => this.#grantable(signer)))];
    const { apiKey, stored } = this.#newKey();
    await this.#change("add", name, { ...settings, signers: granted, keyId: stored.id }, () =>
      this.#tenants.add({ name, signers: granted, ...settings }, stored),
    );
    return apiKey;
  }

  async list(): Promise<(Tenant & { readonly apiKeys: ListedApiKey[] })[]> {
    const describe = async (name: string) => ({
      ...(await this.#existing(name)),
      apiKeys: await this.#tenants.keys(name),
    });
    return Promise.all((await this.#tenants.names()).map(describe));
  }

  async update(
    name: string,
    changes: { [Key in keyof TenantSettings]?: TenantSettings[Key] },
  ): Promise<void> {
    const old = await this.#existing(name);
    const { rateLimit = old.rateLimit, oidcSubject = old.oidcSubject } = changes;
    const settings = { rateLimit, oidcSubject };
    await this.#change("update", name, settings, () => this.#tenants.update(name, settings));
  }

  async remove(name: string): Promise<void> {
    await this.#existing(name);
    await this.#change("remove", name, {}, () => this.#tenants.remove(name));
  }

  async grant(name: string, reference: string): Promise<void> {
    await this.#existing(name);
    const signer = this.#grantable(reference);
    await this.#change("grant", name, { signer }, () => this.#tenants.grant(name, signer));
  }

  async ungrant(name: string, signer: string): Promise<void> {
    const { signers } = await this.#existing(name);
    if (!signers.includes(signer)) {
      const message = `${name} was not granted ${signer}. It has: ${signers.join(", ") || "no key"}.`;
      throw new SealwrightError("invalid_argument", message);
    }
    await this.#change("ungrant", name, { signer }, () => this.#tenants.ungrant(name, signer));
  }

  async addKey(name: string): Promise<string> {
    await this.#existing(name);
    const { apiKey, stored } = this.#newKey();
    await this.#change("new-key", name, { keyId: stored.id }, () => this.#tenants.addKey(name, stored));
    return apiKey;
  }

  /** Revokes one API key, or all of the tenant's. Returns their ids. */
  async revoke(name: string, id: string | undefined): Promise<string[]> {
    await this.#existing(name);
    const keyIds = (await this.#tenants.keys(name))
      .filter((key) => (id === undefined ? key.revokedAt === null : key.id === id))
      .map((key) => key.id);
    // The id is not repeated, in case it is a whole key.
    if (id !== undefined && keyIds.length === 0)
      throw new SealwrightError(
        "invalid_argument",
        `${name} has no API key with that id. See "tenants list".`,
      );
    const at = this.#service.parts.now().toISOString();
    await this.#change("revoke", name, { keyIds }, async () => {
      for (const keyId of keyIds) await this.#tenants.revokeKey(name, keyId, at);
    });
    return keyIds;
  }

  async #existing(name: string): Promise<Tenant> {
    const tenant = await this.#tenants.find("name", name);
    if (tenant) return tenant;
    throw new SealwrightError("tenant_not_found", 'There is no tenant of that name. See "tenants list".');
  }

  #grantable(reference: string): string {
    const { parts } = this.#service;
    const { signer, slot, name } = parts.keyring.key(reference);
    if (!Object.hasOwn(slot.config.keys ?? {}, name))
      parts.warn(`The config lists no key ${signer}, so "${name}" is taken as a label on the token.`);
    return signer;
  }

  #newKey() {
    const { parts } = this.#service;
    const { id, apiKey } = newApiKey(parts.formatContext.random);
    return {
      apiKey,
      stored: { id, hash: hashOf(this.#service, apiKey), createdAt: parts.now().toISOString() },
    };
  }

  async #change(event: string, tenant: string, facts: AuditFacts, work: () => Promise<unknown>) {
    await recorded(this.#service.parts, `tenant.${event}`, { ...facts, tenant, actor: this.#actor }, work);
    await new Promise((resolve) => setTimeout(resolve, TENANT_CACHE_MS));
  }
}

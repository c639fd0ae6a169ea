import type { AllowedSigner, Identity, Tenant, TenantSettings } from "../domain/rules/service/tenant.ts";

/** An API key as it is kept: by its SHA-256, in hex. Times are ISO 8601. */
export interface StoredApiKey {
  readonly id: string;
  readonly hash: string;
  readonly createdAt: string;
}

export interface ListedApiKey extends Omit<StoredApiKey, "hash"> {
  readonly revokedAt: string | null;
}

/** What the operator decides. */
export interface TenantStore {
  /** All or nothing. It throws `tenant_exists`. */
  add(tenant: Tenant, key: StoredApiKey): Promise<void>;
  update(name: string, settings: TenantSettings): Promise<void>;
  /** With everything that the tenant has. */
  remove(name: string): Promise<void>;
  names(): Promise<string[]>;
  find(by: "name" | "keyHash" | "oidcSubject", value: string): Promise<Tenant | undefined>;
  grant(name: string, signer: string): Promise<void>;
  /** With the identities that use the key. */
  ungrant(name: string, signer: string): Promise<boolean>;
  addKey(name: string, key: StoredApiKey): Promise<void>;
  keys(name: string): Promise<ListedApiKey[]>;
  revokeKey(name: string, id: string, at: string): Promise<void>;
}

/** What a tenant keeps for itself. */
export interface TenantRecords<Item> {
  list(tenant: string): Promise<Item[]>;
  /** False if nothing was written. */
  add(tenant: string, item: Item): Promise<boolean>;
  remove(tenant: string, id: string): Promise<boolean>;
}

/** One attempt's hold on an idempotency key. */
export interface Claim {
  readonly tenant: string;
  readonly key: string;
  readonly fingerprint: string;
  /** Unique to the attempt. */
  readonly owner: string;
}

/** Idempotency keys, and the answers given under them. Times are milliseconds since 1970. */
export interface ReplayStore {
  /** True if the key was free or had expired. Of concurrent callers, on any replica, one wins. */
  claim(claim: Claim, now: number, until: number): Promise<boolean>;
  find(tenant: string, key: string): Promise<(Claim & { readonly head: string | null }) | undefined>;
  renew(owner: string, until: number): Promise<void>;
  addPart(owner: string, index: number, bytes: Uint8Array): Promise<void>;
  /** Makes the answer visible. */
  complete(owner: string, head: string, until: number): Promise<void>;
  /** Counts bytes against a tenant's quota, up to a time. */
  charge(tenant: string, bytes: number, until: number): Promise<void>;
  /** What is counted against a tenant, and when the first of it stops counting. */
  usage(tenant: string, now: number): Promise<{ readonly bytes: number; readonly until: number }>;
  part(owner: string, index: number): Promise<Uint8Array | undefined>;
  release(owner: string): Promise<void>;
  /** Deletes what has expired. */
  sweep(now: number): Promise<void>;
}

/** All of the service's state. */
export interface IdentityStore {
  readonly tenants: TenantStore;
  /** Adding keeps an identity of the same name. */
  readonly identities: TenantRecords<Identity>;
  /** Adding replaces an entry for the same key. */
  readonly allowlist: TenantRecords<AllowedSigner>;
  readonly replays: ReplayStore;
  ping(): Promise<void>;
  close(): Promise<void>;
}

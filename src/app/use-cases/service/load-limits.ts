import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { Tenant } from "../../../domain/rules/service/tenant.ts";
import { TokenBucket } from "../../../domain/rules/service/token-bucket.ts";
import type { AllParts, Parts } from "../parts.ts";

const LEAST_BUDGET_BYTES = 256 << 20;

/** One admitted request's share of the replica. */
export interface Ticket {
  /** Accounts for more of the body, or throws. */
  hold(bytes: number): void;
  release(): void;
}

interface Load {
  requests: number;
  bytes: number;
}

const slowDown = (why: string, waitMs = 1) =>
  new SealwrightError("rate_limited", `${why}. Wait for Retry-After, and slow down.`, {
    retryAfter: Math.ceil(waitMs / 1000),
  });

const overloaded = (what: string) =>
  new SealwrightError("overloaded", `The service is at its limit of ${what}.`);

/** Turns work away before it queues without bound. One tenant never gets all of the replica. */
export class LoadLimits {
  readonly #total: Load = { requests: 0, bytes: 0 };
  readonly #tenants = new Map<string, Load & { readonly bucket: TokenBucket }>();
  readonly #service: NonNullable<AllParts["config"]["service"]>;
  readonly #tenantBytes: number;

  constructor({ config, limits }: Parts<"config" | "limits">) {
    this.#service = config.service ?? {};
    this.#tenantBytes = Math.max(limits.requestBodyBytes, LEAST_BUDGET_BYTES);
  }

  get requests(): number {
    return this.#total.requests;
  }

  admit({ name, rateLimit }: Tenant): Ticket {
    const { maxRequests = 1024, maxTenantRequests = 512 } = this.#service;
    const own = this.#tenants.get(name) ?? { requests: 0, bytes: 0, bucket: new TokenBucket() };
    this.#tenants.set(name, own);
    const rate = rateLimit ?? this.#service.rateLimit;
    const waitMs = rate ? own.bucket.take(rate, performance.now()) : 0;
    if (waitMs > 0) throw slowDown(`You may send ${rate} a second`, waitMs);
    if (own.requests >= maxTenantRequests) throw slowDown(`You have ${own.requests} requests under way`);
    if (this.#total.requests >= maxRequests) throw overloaded("requests (service.maxRequests)");
    return this.#ticket(own);
  }

  #ticket(own: Load): Ticket {
    const add = (requests: number, bytes: number) => {
      for (const load of [own, this.#total]) {
        load.requests += requests;
        load.bytes += bytes;
      }
    };
    let held = 0;
    add(1, 0);
    return {
      hold: (bytes) => {
        if (own.bytes + bytes > this.#tenantBytes) throw slowDown("You have too many large bodies under way");
        if (this.#total.bytes + bytes > 2 * this.#tenantBytes) throw overloaded("bodies under way");
        held += bytes;
        add(0, bytes);
      },
      release: () => add(-1, -held),
    };
  }
}

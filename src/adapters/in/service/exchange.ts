import type { IncomingMessage, ServerResponse } from "node:http";
import type { Ticket } from "../../../app/use-cases/service/load-limits.ts";
import type { Service } from "../../../app/use-cases/service/service.ts";
import type { Tenant } from "../../../domain/rules/service/tenant.ts";

/** One request from a tenant who has been recognised and admitted. */
export interface Exchange {
  readonly service: Service;
  readonly tenant: Tenant;
  readonly ticket: Ticket;
  readonly incoming: IncomingMessage;
  readonly outgoing: ServerResponse;
  readonly params: Readonly<Record<string, string>>;
  /** For the caller: they go into the answer. */
  readonly warnings: string[];
  /** Run once the answer has been sent, or the caller has left. */
  readonly cleanups: (() => void)[];
}

import type { IncomingMessage, ServerResponse } from "node:http";
import type { Caller } from "../../../app/use-cases/service/documents.ts";
import type { Ticket } from "../../../app/use-cases/service/load-limits.ts";

/** One request from a tenant who has been recognised and admitted. */
export interface Exchange extends Caller {
  readonly ticket: Ticket;
  readonly incoming: IncomingMessage;
  readonly outgoing: ServerResponse;
  readonly params: Readonly<Record<string, string>>;
  /** For the caller: they go into the answer. */
  readonly warnings: string[];
  /** Run once the answer has been sent, or the caller has left. */
  readonly cleanups: (() => void)[];
}

import type { z } from "@hono/zod-openapi";
import type { FormatDescription } from "../../../domain/formats/common/description.ts";
import type { Exchange } from "./exchange.ts";

/** A route for tenants. The router and the OpenAPI document are both made from these. */
export interface Route {
  readonly method: "get" | "post" | "delete";
  /** With `{name}` for a parameter. */
  readonly path: string;
  readonly summary: string;
  /** For a route that takes a document. */
  readonly options?: z.ZodObject;
  /** Whether it takes files with names in place of the document. */
  readonly takesFiles?: boolean;
  /** For a route that takes only JSON. */
  readonly body?: z.ZodObject;
  /** For a route that answers with an envelope, and so takes an Idempotency-Key: the formats that it may be in. */
  readonly formats?: readonly FormatDescription[];
  readonly answer: readonly [status: number, schema?: z.ZodType];
  handle(exchange: Exchange): Promise<Response>;
}

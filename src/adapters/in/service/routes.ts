import type { z } from "@hono/zod-openapi";
import type { ExtendOptions } from "../../../app/use-cases/extend/extend.ts";
import { EXTEND } from "../../../app/use-cases/extend/extend.ts";
import { INSPECT } from "../../../app/use-cases/inspect/options.ts";
import { allow, disallow } from "../../../app/use-cases/service/allowlist.ts";
import type { Job } from "../../../app/use-cases/service/documents.ts";
import {
  extendFor,
  inspectFor,
  prepareSigning,
  verifyFor,
} from "../../../app/use-cases/service/documents.ts";
import { outcomeOf } from "../../../app/use-cases/service/idempotency.ts";
import {
  addIdentity,
  findIdentity,
  grantedKeys,
  removeIdentity,
} from "../../../app/use-cases/service/identities.ts";
import type { Signed } from "../../../app/use-cases/sign/sign-document.ts";
import { VERIFY } from "../../../app/use-cases/verify/options.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { FormatDescription } from "../../../domain/formats/common/description.ts";
import { FORMATS } from "../../../domain/formats/registry.ts";
import { asBuffer } from "../../out/buffers.ts";
import { answerOnce, json } from "./answers.ts";
import { readJson } from "./body.ts";
import type { Exchange } from "./exchange.ts";
import { readSchema, signSchema } from "./option-schemas.ts";
import { checked, isJson, readDocument } from "./request.ts";
import * as schemas from "./schemas.ts";

const { ANSWERS } = schemas;
const [VERIFY_OPTIONS, INSPECT_OPTIONS, EXTEND_OPTIONS] = [
  readSchema(VERIFY),
  readSchema(INSPECT),
  readSchema(EXTEND),
];

/** A route for tenants. The router and the OpenAPI document are both made from these. */
export interface Route {
  readonly method: "get" | "post" | "delete";
  /** With `{name}` for a parameter. */
  readonly path: string;
  readonly summary: string;
  /** For a route that takes a document. */
  readonly options?: z.ZodObject;
  /** For a route that takes only JSON. */
  readonly body?: z.ZodObject;
  /** Whether it answers with an envelope, and so takes an Idempotency-Key. */
  readonly makesEnvelope?: boolean;
  readonly answer: readonly [status: number, schema?: z.ZodType];
  handle(exchange: Exchange): Promise<Response>;
}

const factsOf = ({ chain, timestamp, mode }: Signed) => ({
  chain: chain.map(({ der }) => asBuffer(der).toString("base64")),
  timestamp: timestamp?.time.toISOString() ?? null,
  mode,
});

const signRoute = ({ name: format }: FormatDescription, schema: z.ZodObject): Route => ({
  method: "post",
  path: `/v1/sign/${format}`,
  summary: `Sign as ${format}`,
  options: schema,
  makesEnvelope: true,
  answer: [200, ANSWERS.signed],
  async handle(exchange) {
    const { service, tenant } = exchange;
    const { document, options } = await readDocument(exchange, schema);
    // Otherwise a JSON request with the wrong Content-Type would itself be signed.
    if (!isJson(exchange) && (options.key_id ?? options.identity) === undefined) {
      const message =
        "Send JSON as Content-Type: application/json, or a raw body with key_id or identity in the query.";
      throw new SealwrightError("invalid_request", message, { field: "key_id" });
    }
    const sign = await prepareSigning(service, { tenant, format, document, options });
    return answerOnce(exchange, { route: `sign/${format}`, document, options }, async () => {
      const signed = await sign();
      return outcomeOf(signed.envelope, factsOf(signed));
    });
  },
});

/** The schema was made from the table of these very options. */
async function jobOf<Options>(
  exchange: Exchange,
  format: string | undefined,
  schema: z.ZodObject,
): Promise<Job<Options>> {
  const { document, options } = await readDocument(exchange, schema);
  return { tenant: exchange.tenant, format, document, options: options as Job<Options>["options"] };
}

/** Without a format in the path, it is told from the content. */
const at = (verb: string, format: string | undefined, summary: string) =>
  ({
    method: "post",
    path: format ? `/v1/${verb}/${format}` : `/v1/${verb}`,
    summary: format ? `${summary} (${format})` : summary,
  }) as const;

function verifyRoute(format: string | undefined): Route {
  const options = VERIFY_OPTIONS;
  return {
    ...at("verify", format, "Verify against your allowlist"),
    options,
    answer: [200, ANSWERS.verified],
    handle: async (exchange) =>
      json(await verifyFor(exchange.service, await jobOf(exchange, format, options))),
  };
}

const inspectRoute = (format: string | undefined): Route => ({
  ...at("inspect", format, "Report on signatures, authorizing nobody"),
  options: INSPECT_OPTIONS,
  answer: [200, ANSWERS.inspected],
  handle: async (exchange) =>
    json(await inspectFor(exchange.service, await jobOf(exchange, format, INSPECT_OPTIONS))),
});

const extendRoute = (format: string | undefined): Route => ({
  ...at("extend", format, "Add timestamps and validation data"),
  options: EXTEND_OPTIONS,
  makesEnvelope: true,
  answer: [200, ANSWERS.extended],
  async handle(exchange) {
    const job = await jobOf<ExtendOptions>(exchange, format, EXTEND_OPTIONS);
    const request = { route: `extend/${format ?? ""}`, document: job.document, options: job.options };
    return answerOnce(exchange, request, async () => outcomeOf(await extendFor(exchange.service, job), {}));
  },
});

const noContent = () => new Response(null, { status: 204 });

const RECORD_ROUTES: Route[] = [
  {
    method: "get",
    path: "/v1/keys",
    summary: "List the keys that you were granted",
    answer: [200, ANSWERS.keys],
    handle: async ({ service, tenant }) => json({ keys: grantedKeys(service, tenant) }),
  },
  {
    method: "get",
    path: "/v1/identities",
    summary: "List your identities",
    answer: [200, ANSWERS.identities],
    handle: async ({ service, tenant }) =>
      json({ identities: await service.store.identities.list(tenant.name) }),
  },
  {
    method: "post",
    path: "/v1/identities",
    summary: "Register an identity for one of your keys",
    body: schemas.NEW_IDENTITY,
    answer: [201, ANSWERS.identity],
    async handle(exchange) {
      const wanted = checked(schemas.NEW_IDENTITY, await readJson(exchange));
      return json(await addIdentity(exchange.service, exchange.tenant, wanted), 201);
    },
  },
  {
    method: "get",
    path: "/v1/identities/{name}",
    summary: "Read an identity",
    answer: [200, ANSWERS.identity],
    handle: async ({ service, tenant, params }) =>
      json(await findIdentity(service, tenant, params.name ?? "")),
  },
  {
    method: "delete",
    path: "/v1/identities/{name}",
    summary: "Delete an identity",
    answer: [204],
    handle: ({ service, tenant, params }) =>
      removeIdentity(service, tenant, params.name ?? "").then(noContent),
  },
  {
    method: "get",
    path: "/v1/allowlist",
    summary: "List the signers that you accept",
    answer: [200, ANSWERS.allowlist],
    handle: async ({ service, tenant }) =>
      json({ allowlist: await service.store.allowlist.list(tenant.name) }),
  },
  {
    method: "post",
    path: "/v1/allowlist",
    summary: "Accept a signer",
    body: schemas.NEW_ALLOWED_SIGNER,
    answer: [201, ANSWERS.allowedSigner],
    async handle(exchange) {
      const wanted = checked(schemas.NEW_ALLOWED_SIGNER, await readJson(exchange));
      return json(await allow(exchange.service, exchange.tenant, wanted), 201);
    },
  },
  {
    method: "delete",
    path: "/v1/allowlist/{spkiSha256}",
    summary: "Stop accepting a signer",
    answer: [204],
    handle: ({ service, tenant, params }) =>
      disallow(service, tenant, params.spkiSha256 ?? "").then(noContent),
  },
];

const READABLE = [undefined, ...FORMATS.map(({ name }) => name)];
const EXTENDABLE = [undefined, ...FORMATS.flatMap(({ name, isExtendable }) => (isExtendable ? name : []))];

export const ROUTES: readonly Route[] = [
  ...FORMATS.map((format) => signRoute(format, signSchema(format))),
  ...READABLE.map(verifyRoute),
  ...READABLE.map(inspectRoute),
  ...EXTENDABLE.map(extendRoute),
  ...RECORD_ROUTES,
];

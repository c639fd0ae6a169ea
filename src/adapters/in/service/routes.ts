import type { z } from "@hono/zod-openapi";
import type { ExtendOptions } from "../../../app/use-cases/extend/extend.ts";
import { EXTEND } from "../../../app/use-cases/extend/extend.ts";
import { INSPECT } from "../../../app/use-cases/inspect/options.ts";
import { extendFor, prepareSigning, verifyFor } from "../../../app/use-cases/service/documents.ts";
import { outcomeOf } from "../../../app/use-cases/service/idempotency.ts";
import type { Job } from "../../../app/use-cases/service/jobs.ts";
import type { Signed } from "../../../app/use-cases/sign/sign-document.ts";
import { VERIFY } from "../../../app/use-cases/verify/options.ts";
import type { ByteSource } from "../../../domain/basics/bytes/source.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import type { FormatDescription } from "../../../domain/formats/common/description.ts";
import { FORMATS, formatForSigning } from "../../../domain/formats/registry.ts";
import { asBuffer } from "../../out/buffers.ts";
import { answerOnce, listening, report, warningsOf } from "./answers.ts";
import { badField } from "./body.ts";
import type { Exchange } from "./exchange.ts";
import { FIELD_ROUTES } from "./field-routes.ts";
import { isMultipart } from "./multipart.ts";
import { anySignSchema, readSchema, signSchema } from "./option-schemas.ts";
import { RECORD_ROUTES } from "./record-routes.ts";
import { isJson, type Packing, readDocument } from "./request.ts";
import type { Route } from "./route.ts";
import { ANSWERS } from "./schemas.ts";

const [VERIFY_OPTIONS, INSPECT_OPTIONS, EXTEND_OPTIONS] = [
  readSchema(VERIFY),
  readSchema(INSPECT),
  readSchema(EXTEND),
];

const factsOf = ({ chain, timestamp, mode }: Signed) => ({
  chain: chain.map(({ der }) => asBuffer(der).toString("base64")),
  timestamp: timestamp?.time.toISOString() ?? null,
  mode,
});

/** A route's format, and the name that its path gives it. Without one, it is told from the content. */
type Named = { readonly name: string; readonly format: FormatDescription } | undefined;

const at = (verb: string, named: Named, summary: string) =>
  ({
    method: "post",
    path: named ? `/v1/${verb}/${named.name}` : `/v1/${verb}`,
    summary: `${summary} (${named?.format.name ?? "format told from the content"})`,
  }) as const;

const SIGN_OPTIONS = new Map(FORMATS.map((format) => [format.name, signSchema(format)]));

/** An option of another format shows that the document is not what the caller thinks. */
function detectedFormat(document: ByteSource, options: Record<string, unknown>): string {
  const format = formatForSigning(document, options);
  const foreign = Object.keys(options).find(
    (name) => !Object.hasOwn(SIGN_OPTIONS.get(format)?.shape ?? {}, name),
  );
  if (foreign === undefined) return format;
  throw badField(
    foreign,
    `does not apply to this document, which is signed as ${format}. Leave it out, or name a format in the path`,
  );
}

const packingFor = ({ jobs }: Exchange, named: Named): Packing | undefined =>
  named?.format.holdsFiles
    ? (files) => jobs.run("pack", { kind: named.format.name === "asic-s" ? "s" : "e", files: [...files] })
    : undefined;

function signRoute(named: Named): Route {
  const schema = SIGN_OPTIONS.get(named?.format.name ?? "") ?? anySignSchema();
  return {
    ...at("sign", named, "Sign"),
    options: schema,
    takesFiles: named?.format.holdsFiles === true,
    formats: named ? [named.format] : FORMATS,
    answer: [200, ANSWERS.signed],
    async handle(exchange) {
      const { document, options } = await readDocument(exchange, schema, packingFor(exchange, named));
      // Otherwise a JSON request with the wrong Content-Type would itself be signed.
      if (!isJson(exchange) && !isMultipart(exchange) && (options.key_id ?? options.identity) === undefined) {
        const message =
          "Send JSON as Content-Type: application/json, or a raw body with key_id or identity in the query.";
        throw new SealwrightError("invalid_request", message, { field: "key_id" });
      }
      const format = named?.format.name ?? detectedFormat(document, options);
      const job = { format, document, options: { ...options, ...listening(exchange) } };
      const { sign, checkSameKey } = await prepareSigning(exchange, job);
      return answerOnce(
        exchange,
        { route: `sign/${format}`, format, document, options },
        async () => {
          const signed = await sign();
          const facts = {
            ...factsOf(signed),
            ...(!named && { format }),
            ...warningsOf(exchange),
          };
          return { ...outcomeOf(signed.envelope, facts), spkiSha256: signed.chain[0].spkiSha256 };
        },
        checkSameKey,
      );
    },
  };
}

/** The schema was made from the table of these very options. */
async function jobOf<Options>(exchange: Exchange, named: Named, schema: z.ZodObject): Promise<Job<Options>> {
  const { document, options } = await readDocument(exchange, schema);
  return { format: named?.format.name, document, options: options as Job<Options>["options"] };
}

const verifyRoute = (named: Named): Route => ({
  ...at("verify", named, "Verify against your allowlist"),
  options: VERIFY_OPTIONS,
  answer: [200, ANSWERS.verified],
  handle: async (exchange) =>
    report(exchange, await verifyFor(exchange, await jobOf(exchange, named, VERIFY_OPTIONS))),
});

const inspectRoute = (named: Named): Route => ({
  ...at("inspect", named, "Report on signatures, authorizing nobody"),
  options: INSPECT_OPTIONS,
  answer: [200, ANSWERS.inspected],
  handle: async (exchange) =>
    report(exchange, await exchange.jobs.run("inspect", await jobOf(exchange, named, INSPECT_OPTIONS))),
});

const extendRoute = (named: Named): Route => ({
  ...at("extend", named, "Add timestamps and validation data"),
  options: EXTEND_OPTIONS,
  formats: named ? [named.format] : FORMATS.filter(({ isExtendable }) => isExtendable),
  answer: [200, ANSWERS.extended],
  async handle(exchange) {
    const job = await jobOf<ExtendOptions>(exchange, named, EXTEND_OPTIONS);
    const { document, options } = job;
    const format = job.format ?? (await exchange.jobs.run("detect", { document }));
    const request = { route: `extend/${job.format ?? ""}`, format, document, options };
    return answerOnce(exchange, request, async () => {
      const envelope = await extendFor(exchange, { ...job, format });
      return outcomeOf(envelope, warningsOf(exchange));
    });
  },
});

const NAMED: Named[] = [
  undefined,
  ...FORMATS.flatMap((format) =>
    [...new Set([format.name, format.shortName])].map((name) => ({ name, format })),
  ),
];

export const ROUTES: readonly Route[] = [
  ...NAMED.map(signRoute),
  ...NAMED.map(verifyRoute),
  ...NAMED.map(inspectRoute),
  ...NAMED.filter((named) => named?.format.isExtendable ?? true).map(extendRoute),
  ...FIELD_ROUTES,
  ...RECORD_ROUTES,
];

import { z } from "@hono/zod-openapi";
import { VERDICTS } from "../../../app/use-cases/inspect/verdict.ts";
import { JURISDICTIONS } from "../../../domain/basics/jurisdictions.ts";
import { NAME, NAME_RULE } from "../../../domain/rules/service/tenant.ts";
import { anyCase, bytes, text } from "./option-schemas.ts";

const label = z.string().regex(/^\P{Cc}{1,256}$/u, "must be 1 to 256 printable characters");
const flag = z.boolean();

export const DOCUMENT = z.object({ document: bytes });

export const DOCUMENT_OR_FILES = z.object({
  document: bytes.optional(),
  files: z.record(z.string(), bytes).optional().openapi({ description: "In place of a document, by name." }),
});

export const NEW_IDENTITY = z.strictObject({
  name: z.string().regex(NAME, `must be ${NAME_RULE}`).openapi({ pattern: NAME.source }),
  key_id: text,
  key_source: text.optional(),
  jurisdiction: anyCase(JURISDICTIONS).optional(),
});

export const NEW_ALLOWED_SIGNER = z.strictObject({
  subject: label,
  certificate: z
    .string()
    .max(32_768)
    .optional()
    .openapi({ description: "PEM, or the base64 of a PEM or DER file." }),
  spkiSha256: text.optional(),
});

// The answers, for the OpenAPI document.

const string = z.string();
const base64 = string.openapi({ format: "byte" });
const signatures = z.array(
  z.looseObject({
    kind: z.enum(["signature", "timestamp"]),
    intact: flag,
    baseline: z.enum(["b", "t", "lt", "lta"]),
    signingTime: string.nullable(),
    signer: z.looseObject({ subject: string, issuer: string, serial: string, spkiSha256: string }).nullable(),
  }),
);
const file = z.object({ name: string, size: z.int(), mimeType: string.nullable() });
const warnings = z.array(string).optional().openapi({ description: "Present when there are any." });
const identity = z
  .object({ name: string, key_source: string, key_id: string, jurisdiction: string.nullable() })
  .openapi("Identity");
const allowedSigner = z
  .object({ spkiSha256: string, subject: string, certificate: base64.nullable() })
  .openapi("AllowedSigner");

export const ANSWERS = {
  signed: z
    .object({
      envelope: base64,
      chain: z.array(base64).openapi({ description: "DER certificates, leaf first." }),
      timestamp: string
        .nullable()
        .openapi({ description: "The time in the signature's timestamp, ISO 8601." }),
      mode: z.enum(["production", "development"]),
      format: string.optional().openapi({ description: "When it was told from the content." }),
      warnings,
    })
    .openapi("Signed"),
  extended: z.object({ envelope: base64, warnings }),
  fields: z.object({
    fields: z.array(
      z.object({
        name: string,
        page: z.int().nullable(),
        box: z.array(z.number()).length(4).nullable(),
        signed: flag,
        timestamp: flag,
        lock: z.looseObject({ action: z.enum(["all", "include", "exclude"]) }).nullable(),
        seedValues: z.looseObject({ required: z.array(string) }).nullable(),
      }),
    ),
  }),
  verified: z
    .object({
      subject: string,
      signatures,
      files: z.array(file).optional().openapi({ description: "A container's data files." }),
      warnings,
    })
    .openapi("Verification"),
  inspected: z
    .object({
      format: string,
      verdict: z.enum(VERDICTS).openapi({ description: "For the whole document. It authorizes nobody." }),
      problem: z
        .object({ code: string, message: string })
        .nullable()
        .openapi({ description: "The first reason why the verdict is no better." }),
      signatures,
      emptyFields: z
        .array(string)
        .optional()
        .openapi({ description: "A PDF's signature fields that nobody has signed." }),
      files: z
        .array(file.extend({ signed: flag, content: base64.optional() }))
        .optional()
        .openapi({ description: "A container's data files, with their content under `extract`." }),
      existed: z
        .object({ at: string, trusted: flag })
        .optional()
        .openapi({ description: "What timestamps show of a document that has no signer." }),
      inner: z
        .looseObject({})
        .optional()
        .openapi({ description: "The report on content that is itself signed." }),
      content: base64.optional().openapi({ description: "With `extract`, what was signed." }),
      warnings,
    })
    .openapi("Inspection"),
  keys: z.object({ keys: z.array(z.object({ key_id: string, key_source: string })) }),
  identity,
  identities: z.object({ identities: z.array(identity) }),
  allowedSigner,
  allowlist: z.object({ allowlist: z.array(allowedSigner) }),
  problem: z
    .object({
      type: string,
      title: string,
      status: z.int(),
      code: string,
      detail: string,
      details: z.looseObject({}).optional(),
    })
    .openapi("Problem"),
};

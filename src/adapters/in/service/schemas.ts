import { z } from "@hono/zod-openapi";
import { VERDICTS } from "../../../app/use-cases/inspect/verdict.ts";
import { fromBase64 } from "../../../domain/basics/bytes/encodings.ts";
import { NAME, NAME_RULE } from "../../../domain/rules/service/tenant.ts";

// Every option that a tenant may set. None names a file or a URL, or touches trust, time or the audit log.

const text = z.string().max(4096);
const label = z.string().regex(/^\P{Cc}{1,256}$/u, "must be 1 to 256 printable characters");
const flag = z.boolean();
const oneOf = <const Values extends readonly [string, ...string[]]>(...values: Values) =>
  z.preprocess((value) => (typeof value === "string" ? value.toLowerCase() : value), z.enum(values));

/** Node's decoder skips what is not base64, so its result counts only if it accounts for every character. */
function decode(encoded: string): Uint8Array | undefined {
  const quick = Buffer.from(encoded, "base64");
  return quick.toString("base64") === encoded ? quick : fromBase64(encoded);
}

const bytes = z
  .string()
  .transform((encoded, context) => {
    const decoded = decode(encoded);
    if (!decoded) context.addIssue({ code: "custom", message: "must be base64" });
    return decoded ?? z.NEVER;
  })
  .openapi({ format: "byte" });

const jurisdiction = oneOf("br", "eu", "us");
const level = oneOf("ses", "ades", "qes", "simple", "aatl");
const assurance = z.int().min(1).max(3);
const claims = { commitment: text, role: text };

const signing = {
  key_id: text,
  key_source: text,
  identity: text,
  alg: text,
  baseline: oneOf("b", "t", "lt", "lta"),
  jurisdiction,
  level,
  policy: text,
  intent: text,
  ial: assurance,
  aal: assurance,
};

const options = <Shape extends z.ZodRawShape>(shape: Shape) => z.strictObject(shape).partial();

export const SIGN_OPTIONS = {
  pades: options({
    ...signing,
    ...claims,
    password: text,
    reason: text,
    location: text,
    contactInfo: text,
    name: text,
    field: text,
    label: text,
    certify: z.literal([1, 2, 3]),
    lock: z.strictObject({ action: z.enum(["all", "include", "exclude"]), fields: z.array(text).optional() }),
    appearance: options({ page: z.int(), box: z.array(z.number()).length(4), label: text, image: bytes }),
  }),
  cades: options({
    ...signing,
    ...claims,
    packaging: oneOf("detached", "attached", "enveloping"),
    description: text,
    cosign: flag,
    payload: bytes,
  }),
  xades: options({
    ...signing,
    ...claims,
    packaging: oneOf("enveloped", "enveloping", "detached"),
    description: text,
    fileName: text,
    mimeType: text,
    elementId: text,
    idAttribute: text,
    xpath: text,
    namespaces: z.record(z.string(), text),
    position: oneOf("append", "prepend", "before", "after"),
    canonicalization: oneOf("c14n", "c14n11", "exc-c14n"),
    plain: flag,
    allowCosigning: flag,
    includeChain: flag,
    signingCertificateV1: flag,
  }),
  jws: options({
    ...signing,
    packaging: oneOf("detached", "attached"),
    extraHeaders: options({ kid: text, typ: text, cty: text }),
  }),
  oci: options({ ...signing, referrer: bytes }),
};

const reading = { payload: bytes, password: text, idAttribute: text };
const names = z.union([text, z.array(text)]);

export const VERIFY_OPTIONS = options({ ...reading, expectedSubject: names, expectedElement: names });
export const VERIFY_IMAGE_OPTIONS = options({ payload: bytes, expectedSubject: names, jurisdiction });
export const INSPECT_OPTIONS = options({ ...reading, jurisdiction });
export const EXTEND_OPTIONS = options({ ...reading, jurisdiction, level }).extend({
  baseline: oneOf("t", "lt", "lta"),
});

export const DOCUMENT = z.object({ document: bytes });

export const NEW_IDENTITY = z.strictObject({
  name: z.string().regex(NAME, `must be ${NAME_RULE}`).openapi({ pattern: NAME.source }),
  key_id: text,
  key_source: text.optional(),
  jurisdiction: jurisdiction.optional(),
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
    })
    .openapi("Signed"),
  extended: z.object({ envelope: base64 }),
  verified: z.object({ subject: string, signatures }).openapi("Verification"),
  inspected: z
    .object({
      format: string,
      verdict: z.enum(VERDICTS).openapi({ description: "For the whole document. It authorizes nobody." }),
      problem: z
        .object({ code: string, message: string })
        .nullable()
        .openapi({ description: "The first reason why the verdict is no better." }),
      signatures,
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

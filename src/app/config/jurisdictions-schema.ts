import * as z from "zod/mini";
import { array, optional, strictObject } from "zod/mini";
import { certificates, count, httpUrl, milliseconds, sha256, text } from "./fields.ts";
import type { JurisdictionsConfig } from "./jurisdictions-types.ts";
import { tsaSchema } from "./tsa-schema.ts";

const profile = { tsa: optional(tsaSchema), revocation: optional(array(z.enum(["ocsp", "crl"]))) };
const bundle = {
  ...profile,
  bundle: optional(certificates),
  source: optional(text),
  sourceSha256: optional(sha256),
};
const territory = z.string().check(z.regex(/^[A-Z]{2}$/, { error: "must be two capitals, like BE" }));

export const assuranceLevel = optional(count(1, 3));

export const jurisdictionsSchema = strictObject({
  cache: optional(text),
  mirrors: optional(z.record(text, text)),
  timeout: milliseconds(1),
  br: optional(strictObject(bundle)),
  eu: optional(
    strictObject({
      ...profile,
      signers: optional(certificates),
      lotlUrl: optional(httpUrl),
      territories: optional(array(territory).check(z.minLength(1))),
    }),
  ),
  us: optional(strictObject({ ...bundle, intent: optional(text) })),
}) satisfies z.ZodMiniType<JurisdictionsConfig>;

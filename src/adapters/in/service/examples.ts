// The OpenAPI document's examples. The tests hold each against its schema.

import type { z } from "@hono/zod-openapi";
import { ANSWERS, NEW_ALLOWED_SIGNER, NEW_IDENTITY } from "./schemas.ts";

const spkiSha256 = "5f".repeat(32);
const envelope = "JVBERi0xLjcK";
const signer = { subject: "CN=Acme", issuer: "CN=Acme CA", serial: "01", spkiSha256 };
const signatures = [
  { kind: "signature", intact: true, baseline: "b", signingTime: "2025-03-01T12:00:00.000Z", signer },
];
const key = { key_id: "dev/signing", key_source: "soft_hsm" };
const identity = { name: "invoices", ...key, jurisdiction: null };
const allowedSigner = { subject: "acme", spkiSha256, certificate: null };
const problem = { code: "incomplete_chain", message: "The certificate does not lead to a trusted root." };

export const EXAMPLES = new Map<z.ZodType, object>([
  [NEW_IDENTITY, { name: "invoices", key_id: "dev/signing" }],
  [NEW_ALLOWED_SIGNER, { subject: "acme", spkiSha256 }],
  [ANSWERS.signed, { envelope, chain: ["MIIB"], timestamp: null, mode: "production" }],
  [ANSWERS.extended, { envelope }],
  [ANSWERS.verified, { subject: "acme", signatures }],
  [ANSWERS.inspected, { format: "pades", verdict: "intact", problem, signatures }],
  [
    ANSWERS.fields,
    {
      fields: [
        {
          name: "Buyer",
          page: 1,
          box: [50, 50, 220, 60],
          signed: false,
          timestamp: false,
          lock: null,
          seedValues: null,
        },
      ],
    },
  ],
  [ANSWERS.keys, { keys: [key] }],
  [ANSWERS.identity, identity],
  [ANSWERS.identities, { identities: [identity] }],
  [ANSWERS.allowedSigner, allowedSigner],
  [ANSWERS.allowlist, { allowlist: [allowedSigner] }],
]);

/** By the route's path, or the verb in it. */
export const EXAMPLE_OPTIONS: Readonly<Record<string, object>> = {
  sign: { key_id: "dev/signing" },
  verify: { expectedSubject: "acme" },
  inspect: { require: "intact" },
  extend: { baseline: "lta" },
  "fields/add": { name: "Buyer", page: 1, box: [50, 50, 220, 60] },
};

export const EXAMPLE_DOCUMENT = envelope;

import * as z from "zod/mini";
import { optional, strictObject } from "zod/mini";
import { callback, httpUrl, inCode, secretForms, text } from "./fields.ts";
import type { ProviderConfig } from "./provider-types.ts";

const credentialForms = [...secretForms, callback<() => Promise<string>>()] as const;
const error = 'must be {"env": NAME} or {"file": PATH}; the secret itself does not belong in a config';
const token = z.union(credentialForms, { error });
const client = optional(
  inCode<object>((value) => typeof value === "object" && value !== null, "the SDK's client"),
);

export const providerSchema = z.discriminatedUnion("type", [
  strictObject({ type: z.literal("aws-kms"), region: optional(text), endpoint: optional(httpUrl), client }),
  strictObject({ type: z.literal("google-kms"), endpoint: optional(text), client }),
  strictObject({ type: z.literal("azure-key-vault"), url: optional(httpUrl), client }),
  strictObject({
    type: z.literal("vault"),
    url: httpUrl,
    token,
    mount: optional(text),
    namespace: optional(text),
  }),
  strictObject({
    type: z.literal("csc"),
    url: httpUrl,
    token,
    otp: optional(z.union([...credentialForms, z.literal("prompt")], { error })),
  }),
]) satisfies z.ZodMiniType<ProviderConfig>;

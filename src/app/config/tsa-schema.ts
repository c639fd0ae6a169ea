import * as z from "zod/mini";
import { array, optional, strictObject } from "zod/mini";
import {
  callback,
  certificates,
  count,
  flag,
  httpUrl,
  milliseconds,
  objectIdentifier,
  secret,
  secretForms,
  text,
} from "./fields.ts";

export const tsaSchema = strictObject({
  url: optional(httpUrl),
  fallbackUrls: optional(array(httpUrl)),
  anchors: certificates,
  auth: optional(
    z.union(
      [
        strictObject({ username: text, password: secret }),
        strictObject({ bearer: z.union([...secretForms, callback<() => Promise<string>>()]) }),
      ],
      {
        error:
          'must be {"username", "password"} or {"bearer"}, with the secret as {"env": NAME} or {"file": PATH}',
      },
    ),
  ),
  clientCertificate: optional(
    z.union(
      [
        strictObject({ pkcs12: text, password: optional(secret) }),
        strictObject({ privateKey: text, chain: certificates, password: optional(secret) }),
      ],
      {
        error:
          'must be {"pkcs12"} or {"privateKey", "chain"}, with any "password" as {"env": NAME} or {"file": PATH}',
      },
    ),
  ),
  policy: optional(objectIdentifier),
  hash: optional(z.enum(["sha256", "sha384", "sha512"])),
  timeout: milliseconds(1),
  retries: optional(count(0, 10)),
  maxWait: optional(count(0, 600_000)),
  maxDrift: milliseconds(0),
  checkRevocation: flag,
});

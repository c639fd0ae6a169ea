import * as z from "zod/mini";
import { array, optional, strictObject } from "zod/mini";
import {
  certificates,
  count,
  flag,
  httpUrl,
  milliseconds,
  objectIdentifier,
  secret,
  text,
} from "./fields.ts";

export const tsaSchema = strictObject({
  url: optional(httpUrl),
  fallbackUrls: optional(array(httpUrl)),
  anchors: certificates,
  auth: optional(
    z.union([strictObject({ username: text, password: secret }), strictObject({ bearer: secret })], {
      error:
        'must be {"username", "password"} or {"bearer"}, with the secret as {"env": NAME} or {"file": PATH}',
    }),
  ),
  policy: optional(objectIdentifier),
  hash: optional(z.enum(["sha256", "sha384", "sha512"])),
  timeout: milliseconds(1),
  retries: optional(count(0, 10)),
  maxDrift: milliseconds(0),
  checkRevocation: flag,
});

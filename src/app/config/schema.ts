import * as z from "zod/mini";
import { array, optional, record, strictObject } from "zod/mini";
import { HASHES, type HashName } from "../../domain/basics/hashes.ts";
import { isRecord } from "../../domain/basics/json.ts";
import { DEFAULT_LIMITS } from "../../domain/basics/limits.ts";
import { SLOT_TYPES } from "../../domain/basics/slot-types.ts";
import type { Format } from "../../domain/formats/common/format.ts";
import type { TrustPolicy } from "../../domain/rules/policy/policy.ts";
import {
  callback,
  certificateFile,
  certificates,
  count,
  flag,
  hex,
  httpUrl,
  inCode,
  milliseconds,
  name,
  objectIdentifier,
  secretForms,
  sha256,
  text,
} from "./fields.ts";
import { assuranceLevel, jurisdictionsSchema } from "./jurisdictions-schema.ts";
import { providerSchema } from "./provider-schema.ts";
import { serviceSchema } from "./service-schema.ts";
import { tsaSchema } from "./tsa-schema.ts";
import type { CaPolicyConfig, Config, PinRequest } from "./types.ts";

const hasMethods = (value: unknown, ...methods: string[]) =>
  isRecord(value) && methods.every((method) => typeof value[method] === "function");

export const isCustomPolicy = (value: unknown): value is TrustPolicy =>
  hasMethods(value, "resolve", "validate");

const key = strictObject({
  label: optional(text),
  id: optional(hex),
  certLabel: optional(text),
  certId: optional(hex),
  chain: optional(certificates),
  version: optional(text),
  alg: optional(text),
  ial: assuranceLevel,
  aal: assuranceLevel,
});

const slot = strictObject({
  type: z.enum(SLOT_TYPES),
  driver: optional(text),
  driverConfig: optional(text),
  driverParameters: optional(text),
  driverEnv: optional(record(text, z.string())),
  driverStderr: flag,
  path: optional(text),
  pkcs12: optional(text),
  select: optional(text),
  privateKey: optional(text),
  chain: optional(certificates),
  provider: optional(providerSchema),
  slotMatch: optional(
    z.union([strictObject({ slotId: count(0) }), strictObject({ tokenLabel: text })], {
      error: 'must be {"slotId": NUMBER} or {"tokenLabel": LABEL}',
    }),
  ),
  pin: optional(
    z.union(
      [...secretForms, z.enum(["prompt", "pad"]), callback<(request: PinRequest) => Promise<string>>()],
      {
        error:
          'must be {"env": NAME}, {"file": PATH}, "prompt" or "pad"; the PIN itself does not belong in a config',
      },
    ),
  ),
  keys: optional(record(name, key)),
  allowedAlgs: optional(array(text)),
  sessionPoolSize: optional(count(1, 512)),
  queueSize: optional(count(0)),
  callTimeout: milliseconds(1),
  lazy: flag,
  reauthentication: optional(z.enum(["prompt", "fail"])),
});

const pinnedPolicy = strictObject({
  type: z.literal("pinned"),
  pins: optional(
    array(
      strictObject({
        subject: text,
        spkiSha256: optional(sha256),
        certificate: optional(certificateFile),
        kid: optional(text),
      }),
    ),
  ),
});

const caPolicy = strictObject({
  type: z.literal("ca"),
  caBundle: certificates,
  allow: array(
    strictObject({
      subject: text,
      spkiSha256: optional(sha256),
      certSha256: optional(sha256),
      dnMatch: optional(text),
    }),
  ),
  revocation: optional(array(z.enum(["ocsp", "crl", "embedded"]))),
  crlFetcher: optional(callback<CaPolicyConfig["crlFetcher"]>()),
  ocspCheck: optional(callback<CaPolicyConfig["ocspCheck"]>()),
  revocationUnknownPolicy: optional(z.enum(["abort", "allow"])),
  development: flag,
  maxDepth: optional(count(1)),
  extendedKeyUsages: optional(array(objectIdentifier)),
  certificatePolicies: optional(array(objectIdentifier)),
});

const hash = z.enum(Object.keys(HASHES) as HashName[]);

const algorithm = strictObject({
  name: text,
  scheme: z.discriminatedUnion("family", [
    strictObject({ family: z.enum(["rsa-pkcs1", "ecdsa"]), hash }),
    strictObject({ family: z.literal("rsa-pss"), hash, mgfHash: hash, saltLength: count(0) }),
    strictObject({ family: z.literal("eddsa"), hash: z.literal("sha512") }),
  ]),
  curves: optional(array(text)),
});

const format = inCode<Format>(
  (value) => hasMethods(value, "prepare", "assemble", "parse") && typeof (value as Format).name === "string",
  "a format, with name, prepare, assemble and parse",
);

export const configSchema = strictObject({
  $schema: optional(z.string()),
  version: optional(z.literal(1, { error: "must be 1; this config is for a later release of Sealwright" })),
  allowedAlgs: optional(array(text)),
  defaultSlot: optional(text),
  slots: optional(record(name, slot)),
  driverPins: optional(record(text, sha256)),
  sessionTimeout: milliseconds(0),
  trustPolicy: optional(z.discriminatedUnion("type", [pinnedPolicy, caPolicy])),
  anchors: optional(certificates),
  fetchIssuers: flag,
  fonts: optional(array(text)),
  maxClockSkew: milliseconds(0),
  tsa: optional(tsaSchema),
  jurisdictions: optional(jurisdictionsSchema),
  revocation: optional(
    strictObject({
      timeout: milliseconds(1),
      maxAge: optional(count(0)),
      requireNonce: flag,
      responders: optional(array(strictObject({ certificates, issuers: certificates }))),
    }),
  ),
  proxy: optional(
    z.union([httpUrl, z.literal("env"), ...secretForms], {
      error: 'must be an http URL, "env", {"env": NAME} or {"file": PATH}',
    }),
  ),
  audit: optional(strictObject({ database: z.union([text, ...secretForms]), verifications: flag })),
  service: optional(serviceSchema),
  signatureHeader: optional(
    z.string().check(z.regex(/^[\w!#$%&'*+.^`|~-]+$/, { error: "must be an HTTP header name" })),
  ),
  telemetryPrefix: optional(text),
  limits: optional(
    strictObject(Object.fromEntries(Object.keys(DEFAULT_LIMITS).map((limit) => [limit, optional(count(1))]))),
  ),
  algorithms: optional(array(algorithm)),
  formats: optional(array(format)),
  devPki: optional(strictObject({ path: text, port: count(1, 65_535) })),
}) satisfies z.ZodMiniType<Config>;

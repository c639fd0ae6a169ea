import { decodeText } from "../../basics/bytes/text.ts";
import { OBJECT, type OptionType, oneOf, type TableOf, TEXT } from "../../basics/options/table.ts";
import type { FormatDescription } from "../common/description.ts";
import { HEAD_BYTES } from "../common/detect.ts";
import { PAYLOAD } from "../common/options.ts";
import type { JwsSignOptions } from "./options.ts";

const JWS_START = /^\s*(?:e[wy][\w-]{6,}(?:\.|$)|\{[\s\S]*"(?:protected|signatures?|payload|etsiU)"\s*:)/;

/** Other parameters, such as `jku`, would let a tenant send verifiers elsewhere under the operator's key. */
const HARMLESS_HEADERS: OptionType = {
  kind: "group",
  options: Object.fromEntries(
    ["kid", "typ", "cty"].map((name) => [name, { type: TEXT, summary: `the ${name} parameter` }]),
  ),
};

export const EXTRA_HEADERS = {
  type: OBJECT,
  flag: "--header <name=value>",
  service: HARMLESS_HEADERS,
  mistakenFor: ["headers", "protectedHeader"],
  summary: "parameters to add to the protected header",
};

const signOptions: TableOf<JwsSignOptions> = {
  packaging: {
    type: oneOf("detached", "attached"),
    flag: "--packaging <packaging>",
    summary: "where the content goes",
    mistakenFor: ["attached", "detached"],
    details:
      "`detached`, the default, signs the payload unencoded and leaves it out. `attached` is an ordinary compact JWS.",
  },
  extraHeaders: {
    ...EXTRA_HEADERS,
    details: "`alg`, `b64`, `crit` and `x5c` are reserved. The service takes only `kid`, `typ` and `cty`.",
  },
};

export const JWS: FormatDescription = {
  name: "jws",
  shortName: "jws",
  signOptions,
  readOptions: PAYLOAD,
  isExtendable: false,
  isEnvelope: true,
  mediaTypes: ["application/jose"],
  title: () => "JWS",
  extension: () => ".jws",
  reads: (document) => JWS_START.test(decodeText(document.read(0, HEAD_BYTES))),
};

import { JURISDICTIONS } from "../../basics/jurisdictions.ts";
import { deferred, INPUT, oneOf, TEXT } from "../../basics/options/table.ts";
import type { FormatDescription } from "../common/description.ts";
import { CLAIMS } from "../common/options.ts";

/** Beside `manifest.json`, its signatures are in `manifest.json.referrer.json`. */
export const REFERRER_EXTENSION = ".referrer.json";

const tag = {
  type: TEXT,
  flag: "--tag <tag>",
  service: false,
  summary: "the one image of a layout folder",
} as const;

export const OCI: FormatDescription = {
  name: "oci",
  shortName: "oci",
  signOptions: {
    referrer: {
      type: INPUT,
      flag: "--referrer <file>",
      summary: "the image's referrer so far",
      details:
        "Its other envelopes are kept, and one of the same jurisdiction is replaced. The CLI takes the one at the output.",
    },
    tag,
    packaging: {
      type: oneOf("detached"),
      flag: "--packaging <packaging>",
      summary: "where the content goes",
      details: "An envelope is always detached.",
    },
    ...CLAIMS,
  },
  readOptions: {
    payload: { type: INPUT, flag: "--payload <file>", summary: "the manifest that a referrer is for" },
    tag,
  },
  verifyOptions: {
    jurisdiction: {
      type: deferred(oneOf(...JURISDICTIONS)),
      flag: "--jurisdiction <jurisdiction>",
      summary: "verify this jurisdiction's envelope alone",
      details: "By default, all must pass.",
    },
  },
  isExtendable: true,
  mediaTypes: ["application/vnd.oci.image.manifest.v1+json"],
  title: () => "OCI",
  extension: () => REFERRER_EXTENSION,
};

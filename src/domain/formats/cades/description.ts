import { FLAG, oneOf, type TableOf } from "../../basics/options/table.ts";
import type { FormatDescription } from "../common/description.ts";
import { CLAIMS, DESCRIPTION, PAYLOAD } from "../common/options.ts";
import type { CmsSignOptions } from "./options.ts";

const signOptions: TableOf<Omit<CmsSignOptions, "policy">> = {
  packaging: {
    type: oneOf("enveloping", "attached", "detached"),
    flag: "--packaging <packaging>",
    summary: "where the content goes",
    details: "Default `detached`. `enveloping` means `attached`.",
  },
  cosign: {
    type: FLAG,
    flag: "--cosign",
    summary: "add a signer to an existing signature file",
    details: "A detached one needs its `payload`.",
  },
  ...PAYLOAD,
  ...CLAIMS,
  ...DESCRIPTION,
};

export const CADES: FormatDescription = {
  name: "cades",
  shortName: "cms",
  signOptions,
  readOptions: PAYLOAD,
  isExtendable: true,
  isEnvelope: true,
  mediaTypes: ["application/pkcs7-signature", "application/pkcs7-mime", "application/cms"],
  title: () => "CAdES",
  extension: ({ cosign, packaging = "detached" }) =>
    cosign ? undefined : packaging === "detached" ? ".p7s" : ".p7m",
};

import { oneOf, type TableOf, TEXT } from "../../basics/options/table.ts";
import type { FormatDescription } from "../common/description.ts";
import { CLAIMS, DESCRIPTION } from "../common/options.ts";
import { apparentAsic } from "../common/zip-head.ts";
import type { AsicSignOptions } from "./options.ts";

/** Extended, for any number of files, or simple, for one. */
export type Kind = "e" | "s";

export const containerType = (kind: Kind): string => `application/vnd.etsi.asic-${kind}+zip`;

const signOptions: TableOf<Omit<AsicSignOptions, "policy">> = {
  fileName: { type: TEXT, flag: "--file-name <name>", summary: "a single file's name in its container" },
  mimeType: { type: TEXT, flag: "--mime-type <type>", summary: "a single file's media type" },
  signatureFormat: {
    type: oneOf("xades", "cades"),
    flag: "--signature-format <format>",
    summary: "the format of the signature in a container",
  },
  ...CLAIMS,
  ...DESCRIPTION,
};

const described = (kind: Kind, shortName: string): FormatDescription => ({
  name: `asic-${kind}`,
  shortName,
  signOptions,
  readOptions: {},
  isExtendable: true,
  timestampsUnsigned: true,
  holdsFiles: true,
  mediaTypes: [containerType(kind)],
  title: () => "ASiC",
  extension: (_options, document) => (document && apparentAsic(document) ? undefined : `.asic${kind}`),
  reads: (document) => apparentAsic(document) === kind,
});

export const ASIC_E = described("e", "asic");
export const ASIC_S = described("s", "asic-s");

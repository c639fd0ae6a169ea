import type { ByteSource } from "../basics/bytes/source.ts";
import { ASIC_E, ASIC_S } from "./asic/description.ts";
import { CADES } from "./cades/description.ts";
import type { FormatDescription } from "./common/description.ts";
import type { Format } from "./common/format.ts";
import { JADES } from "./jades/description.ts";
import { JWS } from "./jws/description.ts";
import { OCI } from "./oci/description.ts";
import { PADES } from "./pades/description.ts";
import { XADES } from "./xades/description.ts";

export interface BuiltInFormat extends FormatDescription {
  /** A format's code is loaded when it is first used. */
  load(): Promise<Format>;
}

/** A document belongs to the first that claims it. */
export const FORMATS: readonly BuiltInFormat[] = [
  { ...PADES, load: async () => (await import("./pades/format.ts")).pades },
  { ...CADES, load: async () => (await import("./cades/format.ts")).cades },
  { ...XADES, load: async () => (await import("./xades/format.ts")).xades },
  { ...JADES, load: async () => (await import("./jades/format.ts")).jades },
  { ...JWS, load: async () => (await import("./jws/format.ts")).jws },
  { ...ASIC_E, load: async () => (await import("./asic/format.ts")).asicE },
  { ...ASIC_S, load: async () => (await import("./asic/format.ts")).asicS },
  { ...OCI, load: async () => (await import("./oci/format.ts")).oci },
];

export const builtInFormat = (name: string): BuiltInFormat | undefined =>
  FORMATS.find((format) => format.name === name);

/** People also call a format by what it signs, such as `pdf`, and in any case. */
export const formatName = (given: string): string =>
  FORMATS.find(({ name, shortName }) => [name, shortName].includes(given.toLowerCase()))?.name ?? given;

/** The format to sign a document in. What has none of its own gets CAdES. A CMS or a JWS is co-signed by option. */
export function formatForSigning(
  document: ByteSource,
  { cosign }: Readonly<Record<string, unknown>> = {},
): string {
  if (cosign) return (JWS.reads?.(document) ? JADES : CADES).name;
  return (FORMATS.find((format) => format.signs?.(document)) ?? CADES).name;
}

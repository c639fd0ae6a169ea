import type { DerNode } from "../../encodings/der/node.ts";
import { constructedTag, primitiveTag } from "../../encodings/der/tags.ts";
import { readBoolean, readFlags } from "../../encodings/der/values.ts";
import type { Certificate } from "../x509/certificate.ts";
import { ExtensionOid, extension } from "../x509/extensions.ts";
import { type GeneralName, readGeneralNames } from "../x509/general-name.ts";
import { type Rdn, readRdn } from "../x509/name.ts";
import type { Extensions } from "../x509/signed.ts";

/** ReasonFlags from keyCompromise to aACompromise. */
export const ALL_REASONS = 0x1fe;

/** RFC 5280 §4.2.1.13. */
export interface DistributionPoint {
  readonly names: readonly GeneralName[];
  readonly reasons: number;
  /** Empty when the certificate's issuer signs the CRL. */
  readonly crlIssuers: readonly GeneralName[];
}

/** The issuingDistributionPoint of RFC 5280 §5.2.5. */
export interface CrlScope {
  readonly names: readonly GeneralName[];
  readonly reasons: number;
  readonly onlyUsers: boolean;
  readonly onlyCas: boolean;
  readonly onlyAttributes: boolean;
  readonly indirect: boolean;
}

function readPointName(field: DerNode | undefined, base: readonly Rdn[]): GeneralName[] {
  const name = field?.inner();
  if (name?.tag !== constructedTag(1)) return readGeneralNames(name);
  return [{ type: "directory", rdns: [...base, readRdn(name)] }];
}

const readReasons = (field: DerNode | undefined) => (field ? readFlags(field) & ALL_REASONS : ALL_REASONS);

export function distributionPoints(
  holder: Pick<Certificate, "extensions" | "issuer">,
  id: string = ExtensionOid.crlDistributionPoints,
): DistributionPoint[] {
  const read = (point: DerNode): DistributionPoint => {
    const fields = point.fields();
    const name = fields.optional(constructedTag(0));
    const reasons = readReasons(fields.optional(primitiveTag(1)));
    const crlIssuers = readGeneralNames(fields.optional(constructedTag(2)));
    const base = crlIssuers.find((issuer) => issuer.type === "directory") ?? holder.issuer;
    return { names: readPointName(name, base.rdns), reasons, crlIssuers };
  };
  return extension(holder, id, (value) => value.children().map(read)) ?? [];
}

export function readCrlScope(extensions: Extensions, issuer: readonly Rdn[]): CrlScope {
  const fields = extension({ extensions }, ExtensionOid.issuingDistributionPoint, (value) => value.fields());
  const flag = (n: number) => readBoolean(fields?.optional(primitiveTag(n)));
  return {
    names: readPointName(fields?.optional(constructedTag(0)), issuer),
    onlyUsers: flag(1),
    onlyCas: flag(2),
    reasons: readReasons(fields?.optional(primitiveTag(3))),
    indirect: flag(4),
    onlyAttributes: flag(5),
  };
}

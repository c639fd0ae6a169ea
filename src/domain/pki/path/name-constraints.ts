import { constructedTag } from "../../encodings/der/tags.ts";
import type { Certificate } from "../x509/certificate.ts";
import { ExtensionOid, extension, subjectAltNames } from "../x509/extensions.ts";
import { type GeneralName, readGeneralName } from "../x509/general-name.ts";
import { nameValues, rdnsKey } from "../x509/name.ts";
import { chainInvalid, named } from "./validity.ts";

const EMAIL_ADDRESS = "1.2.840.113549.1.9.1";
/** Names times constraints, so that two crafted certificates cannot cost minutes. */
const MAX_COMPARISONS = 1 << 20;

function hostWithin(host: string, base: string, withSubdomains: boolean): boolean {
  const [name, root] = [host.toLowerCase().replace(/\.$/, ""), base.toLowerCase().replace(/\.$/, "")];
  if (root.startsWith(".")) return name.endsWith(root);
  return name === root || (withSubdomains && (root === "" || name.endsWith(`.${root}`)));
}

function emailWithin(address: string, base: string): boolean | undefined {
  const at = address.lastIndexOf("@");
  if (at < 0) return undefined;
  const baseAt = base.lastIndexOf("@");
  if (baseAt >= 0 && address.slice(0, at) !== base.slice(0, baseAt)) return false;
  return hostWithin(address.slice(at + 1), base.slice(baseAt + 1), false);
}

function addressWithin(address: Uint8Array, base: Uint8Array): boolean {
  const mask = base.subarray(address.length);
  return (
    mask.length === address.length && address.every((byte, i) => !((byte ^ (base[i] ?? 0)) & (mask[i] ?? 0)))
  );
}

/** RFC 5280 §4.2.1.10, for names of one form. Undefined when the name cannot be judged. */
function within(name: GeneralName, base: GeneralName): boolean | undefined {
  if (name.type === "directory" && base.type === "directory") {
    return rdnsKey(name.rdns.slice(0, base.rdns.length)) === rdnsKey(base.rdns);
  }
  if (name.type === "ip" && base.type === "ip") return addressWithin(name.bytes, base.bytes);
  if (!("text" in name && "text" in base)) return undefined;
  if (name.type === "dns") return hostWithin(name.text, base.text, true);
  if (name.type === "email") return emailWithin(name.text, base.text);
  const host = URL.canParse(name.text) ? new URL(name.text).hostname : "";
  return host ? hostWithin(host, base.text, false) : undefined;
}

const formOf = (name: GeneralName) => (name.type === "other" ? name.oid : name.type);

function namesOf(certificate: Certificate): GeneralName[] {
  const { rdns } = certificate.subject;
  return [
    ...(rdns.length > 0 ? [{ type: "directory", rdns } as const] : []),
    ...nameValues(certificate.subject, EMAIL_ADDRESS).map((text) => ({ type: "email", text }) as const),
    ...subjectAltNames(certificate),
  ];
}

/** Checking each CA's constraints in turn is the same as intersecting them (RFC 5280 §6.1.4 g). */
export function checkNameConstraints(authority: Certificate, certificate: Certificate): void {
  const lists = extension(authority, ExtensionOid.nameConstraints, (value) => {
    const fields = value.fields();
    return [0, 1].map((n) =>
      (fields.optional(constructedTag(n))?.children() ?? []).map((s) => readGeneralName(s.inner())),
    );
  });
  if (!lists) return;
  const [permitted = [], excluded = []] = lists;
  const names = namesOf(certificate);
  const tooMany = names.length * (permitted.length + excluded.length) > MAX_COMPARISONS;
  const breaks = (name: GeneralName) => {
    const alike = (bases: GeneralName[]) => bases.filter((base) => formOf(base) === formOf(name));
    const allowed = alike(permitted);
    if (allowed.length > 0 && !allowed.some((base) => within(name, base) === true)) return true;
    return alike(excluded).some((base) => within(name, base) !== false);
  };
  if (tooMany || names.some(breaks)) {
    throw chainInvalid(
      certificate,
      "name_constraints",
      `has a name that ${named(authority)} may not certify`,
    );
  }
}

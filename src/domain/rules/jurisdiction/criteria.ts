import { readFlags } from "../../encodings/der/values.ts";
import type { XmlElement } from "../../encodings/xml/element.ts";
import type { Certificate } from "../../pki/x509/certificate.ts";
import {
  certificatePolicies,
  ExtensionOid,
  extendedKeyUsages,
  extension,
  KEY_USAGES,
} from "../../pki/x509/extensions.ts";

/** Which of a service's certificates a qualifier is about (TS 119 612 §5.5.9.2.2). */
export type Criteria =
  | { readonly test: "all" | "atLeastOne" | "none"; readonly of: readonly Criteria[] }
  | { readonly test: "keyUsage"; readonly bits: Readonly<Record<string, boolean>> }
  | {
      readonly test: "policies" | "extendedKeyUsages" | "subjectAttributes";
      readonly oids: readonly string[];
    }
  | { readonly test: "unknown" };

const UNKNOWN: Criteria = { test: "unknown" };
const USAGE_BITS = [...KEY_USAGES, "encipherOnly", "decipherOnly"].map((name) => name.toLowerCase());
const OID_TESTS = new Map<string, "policies" | "extendedKeyUsages" | "subjectAttributes">([
  ["PolicySet", "policies"],
  ["ExtendedKeyUsage", "extendedKeyUsages"],
  ["CertSubjectDNAttribute", "subjectAttributes"],
]);

function readAssertion(element: XmlElement): Criteria | Criteria[] {
  const { local } = element.name;
  if (local === "Description") return [];
  if (local === "CriteriaList") return readCriteria(element);
  if (local === "otherCriteriaList") return element.children().flatMap(readAssertion);
  if (local === "KeyUsage") {
    const bits = element.children().map((bit) => [bit.attribute("name"), ["true", "1"].includes(bit.text)]);
    return { test: "keyUsage", bits: Object.fromEntries(bits) };
  }
  const test = OID_TESTS.get(local);
  const oids = element.all("*/Identifier").map(({ text }) => text.replace(/^urn:oid:/i, ""));
  return test && oids.length > 0 ? { test, oids } : UNKNOWN;
}

export function readCriteria(list: XmlElement | undefined): Criteria {
  const test = (["all", "atLeastOne", "none"] as const).find((one) => one === list?.attribute("assert"));
  return list && test ? { test, of: list.children().flatMap(readAssertion) } : UNKNOWN;
}

function combine(test: "all" | "atLeastOne" | "none", results: (boolean | undefined)[]) {
  const decisive = test !== "all";
  if (results.includes(decisive)) return test === "atLeastOne";
  return results.includes(undefined) ? undefined : test !== "atLeastOne";
}

/** Undefined when the answer depends on a test that is not understood. */
export function meetsCriteria(certificate: Certificate, criteria: Criteria): boolean | undefined {
  if (criteria.test === "unknown") return undefined;
  if ("of" in criteria) {
    const results = criteria.of.map((one) => meetsCriteria(certificate, one));
    return combine(criteria.test, results);
  }
  if (criteria.test === "keyUsage") {
    const usage = extension(certificate, ExtensionOid.keyUsage, readFlags);
    if (usage === undefined) return false;
    const isSet = (name: string) => (usage & (1 << USAGE_BITS.indexOf(name.toLowerCase()))) !== 0;
    return Object.entries(criteria.bits).every(([name, wanted]) => isSet(name) === wanted);
  }
  const present = {
    policies: certificatePolicies(certificate),
    extendedKeyUsages: extendedKeyUsages(certificate),
    subjectAttributes: certificate.subject.rdns.flat().map(({ oid }) => oid),
  }[criteria.test];
  return criteria.oids.every((id) => present?.includes(id));
}

import { fromLatin1 } from "../../basics/bytes/bytes.ts";
import { readText } from "../../encodings/der/values.ts";
import { named } from "../../pki/path/validity.ts";
import type { Certificate } from "../../pki/x509/certificate.ts";
import { certificatePolicies, subjectAltNames } from "../../pki/x509/extensions.ts";
import { nameValues } from "../../pki/x509/name.ts";
import { violation } from "./refusals.ts";

/**
 * What an ICP-Brasil certificate says of its holder. Numbers are text, without punctuation.
 *
 * @example
 * const { cpf, cnpj } = signature.jurisdiction.holder;
 */
export interface BrazilHolder {
  /** Such as `A1`, `A3` or `SE-H`. */
  readonly certificateType: string | null;
  readonly cpf: string | null;
  readonly cnpj: string | null;
  /** For a company's certificate, the person who answers for it. */
  readonly responsible: { readonly name: string | null; readonly cpf: string | null } | null;
}

const TYPES: Readonly<Record<string, string>> = {
  1: "A1",
  2: "A2",
  3: "A3",
  4: "A4",
  101: "S1",
  102: "S2",
  103: "S3",
  104: "S4",
  201: "SE-S",
  202: "SE-H",
  203: "AE-S",
  204: "AE-H",
};
const IN_HARDWARE = ["A3", "A4", "SE-H", "AE-H"];
const SERIAL_NUMBER = "2.5.4.5";

/** Whole arcs are compared: as text, A1's is a prefix of S1's. */
function certificateType(certificate: Certificate): string | null {
  const arcs = certificatePolicies(certificate)?.map((id) => /^2\.16\.76\.1\.2\.(\d+)/.exec(id)?.[1]);
  return arcs?.map((arc) => TYPES[arc ?? ""]).find(Boolean) ?? null;
}

/** A field that does not apply is filled with zeros. */
const numberIn = (text: string | undefined, form: RegExp) =>
  text && form.test(text) && /[^0]/.test(text) ? text : null;
const cpfIn = (text: string | undefined) => numberIn(text, /^\d{11}$/);
const cnpjIn = (text: string | undefined) => numberIn(text, /^[\dA-Z]{12}\d\d$/);

export function brazilHolder(certificate: Certificate): BrazilHolder {
  const fields = new Map<string, string>();
  for (const name of subjectAltNames(certificate)) {
    if (name.type === "other") fields.set(name.oid, readText(name.value) ?? fromLatin1(name.value.content));
  }
  const field = (arc: number) => fields.get(`2.16.76.1.3.${arc}`);
  // A person's field starts with eight characters of birth date.
  const personalCpf = (arc: number) => cpfIn(field(arc)?.slice(8, 19));
  const type = certificateType(certificate);
  // Since Resolution 211 the number may be in the subject alone. Other countries use that attribute too.
  const [serial] = type ? nameValues(certificate.subject, SERIAL_NUMBER) : [];
  const responsible = { name: field(2)?.trim() || null, cpf: personalCpf(4) };
  return {
    certificateType: type,
    cpf: personalCpf(1) ?? cpfIn(serial),
    cnpj: cnpjIn(field(3)?.trim()) ?? cnpjIn(serial),
    responsible: responsible.name || responsible.cpf ? responsible : null,
  };
}

export function checkCertificateType(certificate: Certificate, inSoftware: boolean): void {
  const type = certificateType(certificate) ?? "";
  const subject = `${named(certificate)} is an ${type} certificate`;
  if (/^S\d/.test(type))
    throw violation("br.certificate_type", `${subject}, which is for encryption. Use a signing certificate.`);
  if (inSoftware && IN_HARDWARE.includes(type)) {
    throw violation(
      "br.hardware",
      `${subject}, whose key must be in a token or HSM, not a software slot. Sign with the token's slot.`,
    );
  }
}

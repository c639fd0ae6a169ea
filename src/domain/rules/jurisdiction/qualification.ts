import { readOid } from "../../encodings/der/values.ts";
import type { Certificate } from "../../pki/x509/certificate.ts";
import { certificatePolicies, ExtensionOid, extension } from "../../pki/x509/extensions.ts";
import { meetsCriteria } from "./criteria.ts";
import type { Service, ServicePeriod } from "./trusted-list.ts";

// Whether a certificate is qualified, from its own statements and its issuer's entries (ETSI TS 119 615 §4.4, §4.5).

/**
 * What the EU's trusted lists make of a certificate.
 *
 * @example
 * const { qualified, qscd } = signature.jurisdiction.certificate;
 */
export interface Qualification {
  /** For signatures or seals, both when it was issued and at the time judged. */
  readonly qualified: boolean;
  /** Its key is in a qualified signature creation device. */
  readonly qscd: boolean;
  readonly type: "signature" | "seal" | "website" | null;
}

type CertificateType = NonNullable<Qualification["type"]>;

/** When Regulation 910/2014 took over from the Directive, in Brussels time. */
const EIDAS_START = new Date("2016-06-30T22:00:00Z");
const UNDER_DIRECTIVE = ["undersupervision", "supervisionincessation", "accredited"];
const NATIONAL = ["recognisedatnationallevel", "setbynationallaw"];

/** EN 319 412-5 §4.2. */
const QC = "0.4.0.1862.1";
const Statement = { compliance: `${QC}.1`, sscd: `${QC}.4`, type: `${QC}.6`, foreignLaw: `${QC}.7` };
/** The Directive's policies (TS 101 456), which stood in for the statements. */
const QCP = { withSscd: "0.4.0.1456.1.1", plain: "0.4.0.1456.1.2" };

const TYPES = {
  signature: { statement: `${Statement.type}.1`, qualifier: "QCForESig", purpose: "ForeSignatures" },
  seal: { statement: `${Statement.type}.2`, qualifier: "QCForESeal", purpose: "ForeSeals" },
  website: { statement: `${Statement.type}.3`, qualifier: "QCForWSA", purpose: "ForWebSiteAuthentication" },
};
const TYPE_NAMES = Object.keys(TYPES) as CertificateType[];

const DENIALS = ["NotQualified", "QCNoQSCD", "QCNoSSCD"];
const UNQUALIFIED: Qualification = { qualified: false, qscd: false, type: null };

export const periodAt = ({ periods }: Service, at: Date): ServicePeriod | undefined =>
  periods.find(({ since }) => Date.parse(since) <= at.getTime());

export const isGranted = ({ status, understood }: ServicePeriod, at: Date): boolean =>
  understood && (status === "granted" || (at < EIDAS_START && UNDER_DIRECTIVE.includes(status)));

/** Approved at all, whether as qualified or under national law. */
export const isApproved = (period: ServicePeriod, at: Date): boolean =>
  isGranted(period, at) || (period.understood && NATIONAL.includes(period.status));

/** The identifiers of the certificate's statements, and of the types that they name. */
const statementsOf = (certificate: Certificate): string[] =>
  extension(certificate, ExtensionOid.qcStatements, (list) =>
    list.children().flatMap((statement) => {
      const fields = statement.fields();
      const id = readOid(fields.next());
      return id === Statement.type ? fields.next().children().map(readOid) : id;
    }),
  ) ?? [];

/** Where the criteria are not understood, only what they would take away applies. */
const qualifiersFor = (certificate: Certificate, { qualifications }: ServicePeriod): string[] =>
  qualifications.flatMap(({ qualifiers, criteria }) => {
    const met = meetsCriteria(certificate, criteria);
    return qualifiers.filter((qualifier) => met ?? DENIALS.includes(qualifier));
  });

/** The list overrules the certificate. One that names no type is for signatures; one that names several has none. */
function typeOf(statements: readonly string[], qualifiers: readonly string[]): CertificateType | null {
  const listed = TYPE_NAMES.filter((type) => qualifiers.includes(TYPES[type].qualifier));
  const stated = TYPE_NAMES.filter((type) => statements.includes(TYPES[type].statement));
  const [type = "signature", ...others] = listed.length > 0 ? listed : stated;
  return others.length > 0 ? null : type;
}

/** §4.5: each regime has its own qualifiers, and ones that contradict each other prove no device. */
function hasDevice(qualifiers: readonly string[], stated: boolean, underDirective: boolean): boolean {
  const listed = (...names: string[]) => names.some((name) => qualifiers.includes(name));
  if (listed("QCNoQSCD", "QCNoSSCD")) return false;
  if (underDirective) return listed("QCWithSSCD") ? !listed("QCSSCDStatusAsInCert") : stated;
  return listed("QCWithQSCD", "QCQSCDManagedOnBehalf") ? !listed("QCQSCDStatusAsInCert") : stated;
}

/** Undefined when the entry is about other certificates of the same CA. */
function underService(certificate: Certificate, service: Service, at: Date): Qualification | undefined {
  const period = periodAt(service, at);
  if (period?.type !== "CA/QC") return undefined;
  const statements = statementsOf(certificate);
  const qualifiers = qualifiersFor(certificate, period);
  const type = typeOf(statements, qualifiers);
  const underDirective = at < EIDAS_START;
  if (!type || !(underDirective ? type === "signature" : period.purposes.includes(TYPES[type].purpose)))
    return undefined;
  const policies = (underDirective && certificatePolicies(certificate)) || [];
  const claimed =
    (statements.includes(Statement.compliance) && !statements.includes(Statement.foreignLaw)) ||
    Object.values(QCP).some((id) => policies.includes(id));
  const listed = (...names: string[]) => names.some((name) => qualifiers.includes(name));
  const qualified =
    isGranted(period, at) &&
    type !== "website" &&
    !listed("NotQualified") &&
    (claimed || listed("QCStatement"));
  const stated = statements.includes(Statement.sscd) || policies.includes(QCP.withSscd);
  return { qualified, qscd: qualified && hasDevice(qualifiers, stated, underDirective), type };
}

/** Entries that disagree give the weakest of their answers. */
function qualificationAt(certificate: Certificate, services: readonly Service[], at: Date): Qualification {
  const answers = services.flatMap((service) => underService(certificate, service, at) ?? []);
  const [first] = answers;
  if (!first || answers.some(({ type }) => type !== first.type)) return UNQUALIFIED;
  return {
    qualified: answers.every(({ qualified }) => qualified),
    qscd: answers.every(({ qscd }) => qscd),
    type: first.type,
  };
}

/** `services` are the entries of the CA that the certificate chains to. */
export function qualify(certificate: Certificate, services: readonly Service[], at: Date): Qualification {
  const atIssue = qualificationAt(certificate, services, certificate.notBefore);
  const atTime = qualificationAt(certificate, services, at);
  const qualified = atIssue.qualified && atTime.qualified && atIssue.type === atTime.type;
  return { qualified, qscd: qualified && atTime.qscd, type: atTime.type };
}

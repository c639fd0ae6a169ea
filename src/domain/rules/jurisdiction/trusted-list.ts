import { toBase64 } from "../../basics/bytes/encodings.ts";
import type { XmlElement } from "../../encodings/xml/element.ts";
import { type Criteria, readCriteria } from "./criteria.ts";
import { invalidList } from "./refusals.ts";

// ETSI TS 119 612, list versions 5 and 6. What is read is plain JSON, as the cache keeps it:
// times are ISO 8601, certificates are base64, and ETSI's URIs are cut to their last part.

const TSL = "http://uri.etsi.org/02231/v2#";
const XML = "http://www.w3.org/XML/1998/namespace";
const VERSIONS = ["5", "6"];
const SERVICE_TYPES = /^(?:CA\/(?:QC|PKC)|NationalRootCA-QC|Certstatus\/OCSP(?:\/QC)?|TSA(?:\/.+)?)$/;
const KNOWN_EXTENSIONS = [
  "Qualifications",
  "AdditionalServiceInformation",
  "ExpiredCertsRevocationInfo",
  "TakenOverBy",
];

/** Where another list is, and who may sign it (§5.3.13). */
export interface Pointer {
  readonly territory: string;
  readonly url: string;
  readonly signers: readonly string[];
}

export interface Edition {
  readonly sequence: number;
  readonly issued: string;
  /** Null for a list that was closed (§5.3.15). */
  readonly nextUpdate: string | null;
}

export interface Scheme extends Edition {
  readonly isListOfLists: boolean;
  readonly territory: string;
  /** Who may sign the next list of lists. */
  readonly ownSigners: readonly string[];
  readonly pointers: readonly Pointer[];
  /** The earlier lists of lists that changed the signers, oldest first. */
  readonly pivots: readonly string[];
}

/** A service as it stood from one time until the next (§5.5, §5.6). */
export interface ServicePeriod {
  readonly since: string;
  /** Such as `CA/QC` or `TSA/QTST`. */
  readonly type: string;
  readonly status: string;
  /** Such as `ForeSignatures`. */
  readonly purposes: readonly string[];
  readonly qualifications: readonly { readonly qualifiers: readonly string[]; readonly criteria: Criteria }[];
  /** False when a critical extension is unknown: the entry must then not be relied on (§5.5.9). */
  readonly understood: boolean;
}

export interface Service {
  readonly provider: string;
  readonly name: string;
  readonly certificates: readonly string[];
  /** Newest first. */
  readonly periods: readonly ServicePeriod[];
}

const etsiName = (uri: string | undefined, family: string): string =>
  (uri ?? "").trim().replace(new RegExp(`^https?://uri\\.etsi\\.org/TrstSvc/${family}/|/$`, "g"), "");

function timeIn(element: XmlElement | undefined, what: string): string {
  const text = element?.text ?? "";
  // Without a zone, Date would take the machine's own.
  const time = new Date(/(?:Z|[+-]\d\d:\d\d)$/.test(text) ? text : `${text}Z`);
  if (/^\d{4}-/.test(text) && !Number.isNaN(time.getTime())) return time.toISOString();
  throw invalidList(`The list has no readable ${what}. Tell its operator.`);
}

function nameIn(holder: XmlElement | undefined): string {
  const names = holder?.children("Name") ?? [];
  return (names.find((name) => name.attribute("lang", XML) === "en") ?? names[0])?.text ?? "";
}

const certificatesAt = (holder: XmlElement, path: string): string[] =>
  holder.all(`${path}/DigitalId/X509Certificate`).flatMap(({ bytes }) => (bytes ? toBase64(bytes) : []));

function readPointer(element: XmlElement) {
  const about = (name: string) => element.first(`AdditionalInformation/OtherInformation/${name}`)?.text ?? "";
  const pointer: Pointer = {
    territory: about("SchemeTerritory"),
    url: element.child("TSLLocation")?.text ?? "",
    signers: certificatesAt(element, "ServiceDigitalIdentities/ServiceDigitalIdentity"),
  };
  // States also publish a PDF of their list, for people.
  const isXml = about("MimeType") === "application/vnd.etsi.tsl+xml";
  return isXml ? { pointer, type: etsiName(about("TSLType"), "TrustedList/TSLType") } : [];
}

export function readScheme(root: XmlElement): Scheme {
  const scheme = root.is("TrustServiceStatusList", TSL) ? root.child("SchemeInformation", TSL) : undefined;
  if (!scheme) throw invalidList("The file is not a trusted list (ETSI TS 119 612). Check its address.");
  const text = (name: string) => scheme.child(name)?.text ?? "";
  if (!VERSIONS.includes(text("TSLVersionIdentifier")))
    throw invalidList("The list's version is neither 5 nor 6. Upgrade Sealwright.");
  if (!/^\d{1,15}$/.test(text("TSLSequenceNumber")))
    throw invalidList("The list has no readable sequence number. Tell its operator.");
  const pointers = scheme.all("PointersToOtherTSL/OtherTSLPointer").flatMap(readPointer);
  const pointingTo = (wanted: string) =>
    pointers.flatMap(({ type, pointer }) => (type === wanted ? pointer : []));
  const nextUpdate = scheme.first("NextUpdate/dateTime");
  const locations = scheme.all("SchemeInformationURI/URI").map((uri) => uri.text);
  return {
    isListOfLists: etsiName(text("TSLType"), "TrustedList/TSLType") === "EUlistofthelists",
    territory: text("SchemeTerritory"),
    sequence: Number(text("TSLSequenceNumber")),
    issued: timeIn(scheme.child("ListIssueDateTime"), "date of issue"),
    nextUpdate: nextUpdate ? timeIn(nextUpdate, "next update") : null,
    ownSigners: pointingTo("EUlistofthelists").flatMap(({ signers }) => signers),
    pointers: pointingTo("EUgeneric"),
    pivots: locations.filter((url) => url.endsWith(".xml")).toReversed(),
  };
}

function readPeriod(element: XmlElement): ServicePeriod {
  const extensions = element.all("ServiceInformationExtensions/Extension");
  const inExtensions = (path: string) => extensions.flatMap((extension) => extension.all(path));
  const detail = (uri: string | undefined) => etsiName(uri, "TrustedList/SvcInfoExt");
  const isUnderstood = (extension: XmlElement) =>
    !["true", "1"].includes(extension.attribute("Critical") ?? "") ||
    extension.children().every(({ name }) => KNOWN_EXTENSIONS.includes(name.local));
  return {
    since: timeIn(element.child("StatusStartingTime"), "starting time for a service"),
    type: etsiName(element.child("ServiceTypeIdentifier")?.text, "Svctype"),
    status: etsiName(element.child("ServiceStatus")?.text, "TrustedList/Svcstatus"),
    purposes: inExtensions("AdditionalServiceInformation/URI").map((uri) => detail(uri.text)),
    qualifications: inExtensions("Qualifications/QualificationElement").map((entry) => ({
      qualifiers: entry.all("Qualifiers/Qualifier").map((qualifier) => detail(qualifier.attribute("uri"))),
      criteria: readCriteria(entry.child("CriteriaList")),
    })),
    understood: extensions.every(isUnderstood),
  };
}

function readService(provider: string, element: XmlElement): Service | [] {
  const current = element.child("ServiceInformation");
  if (!current) return [];
  const periods = [current, ...element.all("ServiceHistory/ServiceHistoryInstance")].map(readPeriod);
  if (!periods.some(({ type }) => SERVICE_TYPES.test(type))) return [];
  return {
    provider,
    name: nameIn(current.child("ServiceName")),
    certificates: certificatesAt(current, "ServiceDigitalIdentity"),
    periods: periods.toSorted((a, b) => Date.parse(b.since) - Date.parse(a.since)),
  };
}

/** The services that issue certificates, OCSP responses or timestamps. */
export const readServices = (root: XmlElement): Service[] =>
  root.all("TrustServiceProviderList/TrustServiceProvider", TSL).flatMap((provider) => {
    const name = nameIn(provider.first("TSPInformation/TSPName"));
    return provider.all("TSPServices/TSPService").flatMap((service) => readService(name, service));
  });

/** Past its next update, a list still speaks for earlier times, and for no later one. */
export const speaksFor = ({ issued, nextUpdate }: Edition, at: Date): boolean =>
  at.getTime() <= Date.parse(nextUpdate ?? issued);

import { base64, DAY } from "./jurisdiction-world.ts";

// Trusted lists (ETSI TS 119 612) for the development CA.

const ETSI = "http://uri.etsi.org/TrstSvc";
const tag = (name, ...content) => `<${name}>${content.flat().join("")}</${name}>`;
const named = (name, text) => tag(name, `<Name xml:lang="en">${text}</Name>`);
const identity = ({ der }) =>
  tag("ServiceDigitalIdentity", tag("DigitalId", tag("X509Certificate", base64(der))));
const critical = (content) => `<Extension Critical="true">${content}</Extension>`;

export const policySet = (id) =>
  tag("q:PolicySet", tag("q:PolicyIdentifier", tag("x:Identifier", `urn:oid:${id}`)));
export const keyUsage = (name, value) =>
  tag("q:KeyUsage", `<q:KeyUsageBit name="${name}">${value}</q:KeyUsageBit>`);
export const criteria = (assert, ...tests) =>
  `<q:CriteriaList assert="${assert}">${tests.join("")}</q:CriteriaList>`;

export function qualifiers(names, list = criteria("all", keyUsage("nonRepudiation", true))) {
  const entries = names.map((name) => `<q:Qualifier uri="${ETSI}/TrustedList/SvcInfoExt/${name}"/>`);
  return tag("q:Qualifications", tag("q:QualificationElement", tag("q:Qualifiers", entries), list));
}

function period(
  { type = "CA/QC", status = "granted", since = new Date("2020-01-01"), ...more },
  certificate,
) {
  const { purposes = type.startsWith("CA") ? ["ForeSignatures"] : [], extensions = [] } = more;
  const information = purposes.map((name) =>
    tag("AdditionalServiceInformation", tag("URI", `${ETSI}/TrustedList/SvcInfoExt/${name}`)),
  );
  return [
    tag("ServiceTypeIdentifier", `${ETSI}/Svctype/${type}`),
    named("ServiceName", `Development ${type}`),
    certificate ? identity(certificate) : "",
    tag("ServiceStatus", `${ETSI}/TrustedList/Svcstatus/${status}`),
    tag("StatusStartingTime", since.toISOString()),
    tag("ServiceInformationExtensions", [...information, ...extensions].map(critical)),
  ];
}

/** `history` are its earlier periods. */
export const service = (certificate, { history = [], ...current } = {}) =>
  tag(
    "TSPService",
    tag("ServiceInformation", period(current, certificate)),
    tag(
      "ServiceHistory",
      history.map((earlier) => tag("ServiceHistoryInstance", period(earlier))),
    ),
  );

export function pointer(territory, url, signers) {
  const about = [
    tag("TSLType", `${ETSI}/TrustedList/TSLType/${territory === "EU" ? "EUlistofthelists" : "EUgeneric"}`),
    tag("SchemeTerritory", territory),
    tag("a:MimeType", "application/vnd.etsi.tsl+xml"),
  ];
  return tag(
    "OtherTSLPointer",
    tag("ServiceDigitalIdentities", signers.map(identity)),
    tag("TSLLocation", url),
    tag(
      "AdditionalInformation",
      about.map((one) => tag("OtherInformation", one)),
    ),
  );
}

/** `pivots` are newest first, as in the Commission's list. */
export function listXml({
  territory,
  sequence = 1,
  version = 6,
  pointers = [],
  pivots = [],
  services = [],
  providers = { Development: services },
  ...dates
}) {
  const { issued = new Date(), nextUpdate = new Date(Date.now() + 180 * DAY) } = dates;
  const scheme = tag(
    "SchemeInformation",
    tag("TSLVersionIdentifier", version),
    tag("TSLSequenceNumber", sequence),
    tag("TSLType", `${ETSI}/TrustedList/TSLType/${territory === "EU" ? "EUlistofthelists" : "EUgeneric"}`),
    tag(
      "SchemeInformationURI",
      pivots.map((url) => tag("URI", url)),
    ),
    tag("SchemeTerritory", territory),
    tag("PointersToOtherTSL", pointers),
    tag("ListIssueDateTime", issued.toISOString()),
    tag("NextUpdate", nextUpdate ? tag("dateTime", nextUpdate.toISOString()) : ""),
  );
  const entries = Object.entries(providers).map(([name, own]) =>
    tag("TrustServiceProvider", tag("TSPInformation", named("TSPName", name)), tag("TSPServices", own)),
  );
  const namespaces = [
    'xmlns="http://uri.etsi.org/02231/v2#"',
    'xmlns:a="http://uri.etsi.org/02231/v2/additionaltypes#"',
    'xmlns:x="http://uri.etsi.org/01903/v1.3.2#"',
    `xmlns:q="${ETSI}/SvcInfoExt/eSigDir-1999-93-EC-TrustedList/#"`,
  ];
  return `<TrustServiceStatusList ${namespaces.join(" ")}>${scheme}${tag("TrustServiceProviderList", entries)}</TrustServiceStatusList>`;
}

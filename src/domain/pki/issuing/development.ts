import type { Certificate } from "../x509/certificate.ts";
import { nameValues } from "../x509/name.ts";

/** The organization in every name of the development PKI. */
const DEVELOPMENT_ORGANIZATION = "Sealwright Development";

export const developmentName = (commonName: string): string =>
  `CN=${commonName},O=${DEVELOPMENT_ORGANIZATION}`;

export const isDevelopmentCertificate = ({ issuer }: Certificate): boolean =>
  nameValues(issuer, "2.5.4.10").includes(DEVELOPMENT_ORGANIZATION);

export const modeOf = (signer: Certificate): "production" | "development" =>
  isDevelopmentCertificate(signer) ? "development" : "production";

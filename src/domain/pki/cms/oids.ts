const PKCS9 = "1.2.840.113549.1.9";
const AA = `${PKCS9}.16.2`;

export const ContentType = {
  data: "1.2.840.113549.1.7.1",
  signedData: "1.2.840.113549.1.7.2",
  tstInfo: `${PKCS9}.16.1.4`,
} as const;

export const AttributeOid = {
  contentType: `${PKCS9}.3`,
  messageDigest: `${PKCS9}.4`,
  signingTime: `${PKCS9}.5`,
  counterSignature: `${PKCS9}.6`,
  algorithmProtection: `${PKCS9}.52`,
  contentHints: `${AA}.4`,
  signingCertificate: `${AA}.12`,
  signatureTimestamp: `${AA}.14`,
  signaturePolicy: `${AA}.15`,
  commitmentType: `${AA}.16`,
  contentTimestamp: `${AA}.20`,
  certificateRefs: `${AA}.21`,
  revocationRefs: `${AA}.22`,
  certificateValues: `${AA}.23`,
  revocationValues: `${AA}.24`,
  escTimestamp: `${AA}.25`,
  referencesTimestamp: `${AA}.26`,
  signingCertificateV2: `${AA}.47`,
  archiveTimestampV2: `${AA}.48`,
  internalEvidenceRecord: `${AA}.49`,
  externalEvidenceRecord: `${AA}.50`,
  archiveTimestampV3: "0.4.0.1733.2.4",
  hashIndex: "0.4.0.1733.2.5",
  hashIndexV2: "0.4.0.19122.1.4",
  hashIndexV3: "0.4.0.19122.1.5",
  signerAttributesV2: "0.4.0.19122.1.1",
  adobeRevocation: "1.2.840.113583.1.1.8",
} as const;

export const POLICY_URI_QUALIFIER = `${PKCS9}.16.5.1`;
export const OCSP_BASIC = "1.3.6.1.5.5.7.48.1.1";
/** RFC 5940 §2. */
export const OCSP_RESPONSE_FORMAT = "1.3.6.1.5.5.7.16.2";

/** EN 319 122-1 §5.2.3 and RFC 5126 §5.11.1. */
export const COMMITMENTS = {
  origin: `${PKCS9}.16.6.1`,
  receipt: `${PKCS9}.16.6.2`,
  delivery: `${PKCS9}.16.6.3`,
  sender: `${PKCS9}.16.6.4`,
  approval: `${PKCS9}.16.6.5`,
  creation: `${PKCS9}.16.6.6`,
} as const;

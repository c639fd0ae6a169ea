import * as cms from "@peculiar/asn1-cms";
import { ESSCertIDv2, IssuerSerial, SigningCertificateV2 } from "@peculiar/asn1-ess";
import {
  AsnArray,
  AsnIntegerArrayBufferConverter,
  AsnObjectIdentifierConverter,
  AsnProp,
  AsnPropTypes,
  AsnType,
  AsnTypeTypes,
  OctetString,
} from "@peculiar/asn1-schema";
import * as tsp from "@peculiar/asn1-tsp";
import { type Certificate, GeneralName, GeneralNames } from "@peculiar/asn1-x509";
import { HASHES, type Hashing, hashByOid } from "../../basics/hashes.ts";
import {
  bufferOf,
  encode,
  type IssuingKey,
  inSetOrder,
  integerOf,
  signatureOver,
  tryDecode,
  wholeSeconds,
  writableOid,
} from "./encoding.ts";
import { decodeCertificate, type EncodedCertificate } from "./issuer.ts";

/** Under the arc that ITU-T X.660 sets aside for examples. */
const DEVELOPMENT_POLICY = "2.999.1";
const SIGNING_CERTIFICATE_V2 = "1.2.840.113549.1.9.16.2.47";
/** RFC 3161 §2.4.2. Most of the package's own flags are one bit off. */
const FailureInfo = { badAlg: 1 << 0, badDataFormat: 1 << 5, unacceptedPolicy: 1 << 15 } as const;

/** RFC 5652 §5.4: what is signed is a SET, for which the package has no type. */
class SignedAttributes extends AsnArray<cms.Attribute> {}
AsnType({ type: AsnTypeTypes.Set, itemType: cms.Attribute })(SignedAttributes);

/** The package takes the serial for a small number, and would write it as an empty INTEGER. */
class LongIssuerSerial extends IssuerSerial {}
AsnProp({ type: AsnPropTypes.Integer, converter: AsnIntegerArrayBufferConverter })(
  LongIssuerSerial.prototype,
  "serialNumber",
);

export interface Stamper {
  readonly chain: readonly [EncodedCertificate, ...EncodedCertificate[]];
  /** It must sign with SHA-256. */
  readonly key: IssuingKey;
  readonly serial: bigint;
  readonly now: Date;
}

function rejection(failure: number): Uint8Array {
  const status = new tsp.PKIStatusInfo({
    status: tsp.PKIStatus.rejection,
    failInfo: new tsp.PKIFailureInfo(failure),
  });
  return encode(new tsp.TimeStampResp({ status }));
}

function signedAttributes(info: Uint8Array, signer: Certificate, hashing: Hashing): cms.Attribute[] {
  const sha256 = (bytes: Uint8Array) => new OctetString(hashing.digest("sha256", bytes));
  const { issuer, serialNumber } = signer.tbsCertificate;
  const id = new ESSCertIDv2({
    certHash: sha256(encode(signer)),
    issuerSerial: new LongIssuerSerial({
      issuer: new GeneralNames([new GeneralName({ directoryName: issuer })]),
      serialNumber,
    }),
  });
  const attribute = (attrType: string, value: object) =>
    new cms.Attribute({ attrType, attrValues: [bufferOf(encode(value))] });
  return inSetOrder([
    attribute(cms.id_contentType, AsnObjectIdentifierConverter.toASN(tsp.id_ct_tstInfo)),
    attribute(cms.id_messageDigest, sha256(info)),
    attribute(SIGNING_CERTIFICATE_V2, new SigningCertificateV2({ certs: [id] })),
  ]);
}

async function signToken(info: Uint8Array, { chain, key }: Stamper, hashing: Hashing) {
  const signer = decodeCertificate(chain[0]);
  const digestAlgorithm = new cms.DigestAlgorithmIdentifier({ algorithm: HASHES.sha256.oid });
  const signedAttrs = signedAttributes(info, signer, hashing);
  const { issuer, serialNumber } = signer.tbsCertificate;
  const signerInfo = new cms.SignerInfo({
    version: cms.CMSVersion.v1,
    sid: new cms.SignerIdentifier({
      issuerAndSerialNumber: new cms.IssuerAndSerialNumber({ issuer, serialNumber }),
    }),
    digestAlgorithm,
    signedAttrs,
    signatureAlgorithm: key.algorithm,
    signature: new OctetString(await signatureOver(new SignedAttributes(signedAttrs), key)),
  });
  const certificates = chain.map(
    (one) => new cms.CertificateChoices({ certificate: decodeCertificate(one) }),
  );
  const signedData = new cms.SignedData({
    version: cms.CMSVersion.v3,
    digestAlgorithms: new cms.DigestAlgorithmIdentifiers([digestAlgorithm]),
    encapContentInfo: new cms.EncapsulatedContentInfo({
      eContentType: tsp.id_ct_tstInfo,
      eContent: new cms.EncapsulatedContent({ single: new OctetString(info) }),
    }),
    certificates: new cms.CertificateSet(inSetOrder(certificates)),
    signerInfos: new cms.SignerInfos([signerInfo]),
  });
  return new tsp.TimeStampToken({ contentType: cms.id_signedData, content: bufferOf(encode(signedData)) });
}

/** RFC 3161 §2.4.2. */
export async function answerTimestamp(request: Uint8Array, stamper: Stamper, hashing: Hashing) {
  const query = tryDecode(request, tsp.TimeStampReq);
  if (!query) return rejection(FailureInfo.badDataFormat);
  const { messageImprint, reqPolicy, nonce } = query;
  const hash = hashByOid(messageImprint.hashAlgorithm.algorithm);
  if (!hash || messageImprint.hashedMessage.byteLength !== HASHES[hash].length)
    return rejection(FailureInfo.badAlg);
  const policy = writableOid(reqPolicy ?? DEVELOPMENT_POLICY);
  if (!policy) return rejection(FailureInfo.unacceptedPolicy);
  const info = new tsp.TSTInfo({
    policy,
    messageImprint,
    serialNumber: integerOf(stamper.serial),
    genTime: wholeSeconds(stamper.now),
    nonce,
  });
  return encode(new tsp.TimeStampResp({ timeStampToken: await signToken(encode(info), stamper, hashing) }));
}

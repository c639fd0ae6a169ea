import { sign } from "node:crypto";
import { AlgorithmIdentifier } from "@peculiar/asn1-x509";
import { toHex } from "../../../domain/basics/bytes/encodings.ts";
import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import {
  type CertificateOrder,
  issueCertificate,
  type Role,
} from "../../../domain/pki/issuing/certificates.ts";
import { issueCrl } from "../../../domain/pki/issuing/crl.ts";
import { developmentName } from "../../../domain/pki/issuing/development.ts";
import type { IssuingKey } from "../../../domain/pki/issuing/encoding.ts";
import type { StatusBook } from "../../../domain/pki/issuing/issuer.ts";
import { answerOcsp } from "../../../domain/pki/issuing/ocsp-answers.ts";
import { answerTimestamp } from "../../../domain/pki/issuing/timestamp-answers.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import { parseNameText } from "../../../domain/pki/x509/name-text.ts";
import { nativeCrypto } from "../../out/crypto/node/crypto.ts";
import { generateKey, loadPrivateKey } from "../../out/crypto/node/private-keys.ts";

const DAY_MS = 86_400_000;
/** The TSA outlives the signers by far, so that an archived signature can be seen to outlast its certificate. */
const LIFETIME_DAYS: Record<Role, number> = { ca: 30 * 365, tsa: 29 * 365, ocsp: 29 * 365, signer: 2 * 365 };
const STATUS_LIFETIME_MS = 3_600_000;

export interface Member {
  readonly certificate: Certificate;
  readonly pkcs8: Uint8Array;
}

export type Members = Readonly<Record<"ca" | "tsa" | "ocsp", Member>>;

/**
 * A certificate to ask of the development CA.
 *
 * @example
 * await pki.issue({ subject: "CN=Expired", spki, notAfter: new Date("2020-01-01") });
 */
export interface CertificateWish {
  /** A name in RFC 4514 text. */
  readonly subject: string;
  /** The DER SubjectPublicKeyInfo. */
  readonly spki: Uint8Array;
  readonly notBefore?: Date | undefined;
  readonly notAfter?: Date | undefined;
  /** Further extensions, each a DER `Extension`. */
  readonly extensions?: readonly Uint8Array[] | undefined;
}

/** By key type, with SHA-256: RFC 4055 §5 and RFC 5758 §3.2. */
const ALGORITHMS: Readonly<Record<string, Partial<AlgorithmIdentifier>>> = {
  rsa: { algorithm: "1.2.840.113549.1.1.11", parameters: null },
  ec: { algorithm: "1.2.840.10045.4.3.2" },
};

export function issuingKey(pkcs8: Uint8Array): IssuingKey {
  const key = loadPrivateKey(pkcs8);
  const algorithm = ALGORITHMS[key.asymmetricKeyType ?? ""];
  if (!algorithm)
    throw new SealwrightError(
      "invalid_config",
      'The development CA needs RSA or EC keys. Run "sealwright init --dev" in a new folder.',
    );
  return {
    algorithm: new AlgorithmIdentifier(algorithm),
    sign: async (message) => sign("sha256", message, key),
  };
}

const keyOf = ({ pkcs8 }: Member) => issuingKey(pkcs8);

/** Always 16 bytes, and positive. */
const newSerial = () => (1n << 126n) | (BigInt(`0x${toHex(nativeCrypto.random(16))}`) >> 2n);

function orderFor(role: Role, wish: CertificateWish, now: Date, url?: string): CertificateOrder {
  const rdns = parseNameText(wish.subject);
  if (!rdns)
    throw new SealwrightError(
      "invalid_argument",
      `"${wish.subject}" is not a name. Write it like "CN=Test,O=Example".`,
    );
  return {
    ...wish,
    role,
    serial: newSerial(),
    subject: rdns,
    notBefore: wish.notBefore ?? new Date(now.getTime() - DAY_MS),
    notAfter: wish.notAfter ?? new Date(now.getTime() + LIFETIME_DAYS[role] * DAY_MS),
    crlUrl: url && `${url}/ca.crl`,
    ocspUrl: url && `${url}/ocsp`,
  };
}

export async function createMembers(url: string, now: Date): Promise<Members> {
  const newKey = () => generateKey({ type: "rsa", bits: 2048 });
  const [root, ...others] = await Promise.all([newKey(), newKey(), newKey()]);
  const key = issuingKey(root.pkcs8);
  // Each CA has a name of its own, so that two of them can be told apart in one bundle.
  const subject = developmentName(
    `Sealwright Development CA ${Buffer.from(nativeCrypto.random(4)).toString("hex")}`,
  );
  const ca = await issueCertificate(
    orderFor("ca", { subject, spki: root.spki }, now),
    undefined,
    key,
    nativeCrypto,
  );
  const member = async (role: "tsa" | "ocsp", { pkcs8, spki }: typeof root): Promise<Member> => {
    const wish = { subject: developmentName(`Sealwright Development ${role.toUpperCase()}`), spki };
    return {
      pkcs8,
      certificate: await issueCertificate(
        orderFor(role, wish, now, role === "tsa" ? url : undefined),
        ca,
        key,
        nativeCrypto,
      ),
    };
  };
  return {
    ca: { certificate: ca, pkcs8: root.pkcs8 },
    tsa: await member("tsa", others[0]),
    ocsp: await member("ocsp", others[1]),
  };
}

/** A CA with its TSA and OCSP responder, for development and tests only. */
export class DevAuthority {
  readonly members: Members;
  readonly url: string;
  readonly #now: () => Date;
  readonly #revoked: () => ReadonlyMap<bigint, Date>;
  readonly #keys: Record<keyof Members, IssuingKey>;

  constructor(members: Members, url: string, now: () => Date, revoked: () => ReadonlyMap<bigint, Date>) {
    this.members = members;
    this.url = url;
    this.#now = now;
    this.#revoked = revoked;
    this.#keys = { ca: keyOf(members.ca), tsa: keyOf(members.tsa), ocsp: keyOf(members.ocsp) };
  }

  issue(wish: CertificateWish): Promise<Certificate> {
    return issueCertificate(
      orderFor("signer", wish, this.#now(), this.url),
      this.members.ca.certificate,
      this.#keys.ca,
      nativeCrypto,
    );
  }

  #book(): StatusBook {
    const thisUpdate = this.#now();
    const nextUpdate = new Date(thisUpdate.getTime() + STATUS_LIFETIME_MS);
    return { ca: this.members.ca.certificate, revoked: this.#revoked(), thisUpdate, nextUpdate };
  }

  crl(): Promise<Uint8Array> {
    return issueCrl(this.#book(), this.#keys.ca);
  }

  ocsp(request: Uint8Array): Promise<Uint8Array> {
    return answerOcsp(request, this.#book(), this.members.ocsp.certificate, this.#keys.ocsp, nativeCrypto);
  }

  timestamp(request: Uint8Array): Promise<Uint8Array> {
    const chain = [this.members.tsa.certificate, this.members.ca.certificate] as const;
    return answerTimestamp(
      request,
      { chain, key: this.#keys.tsa, serial: newSerial(), now: this.#now() },
      nativeCrypto,
    );
  }
}

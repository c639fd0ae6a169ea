import { hasCode } from "../../basics/errors/error.ts";
import type { Hashing } from "../../basics/hashes.ts";
import { parseDer } from "../../encodings/der/node.ts";
import { constructedTag, primitiveTag, Tag } from "../../encodings/der/tags.ts";
import {
  element,
  generalizedTime,
  integer,
  octetString,
  oid,
  sequence,
  tagged,
  time,
} from "../../encodings/der/write.ts";
import { signatureIdentifier } from "../algorithms/identifier.ts";
import { OCSP_BASIC } from "../cms/oids.ts";
import { type CertId, namesIssuer, readCertId } from "../revocation/ocsp.ts";
import type { Certificate } from "../x509/certificate.ts";
import { ExtensionOid } from "../x509/extensions.ts";
import { readExtensions } from "../x509/signed.ts";
import { authorityKeyExtension } from "./certificates.ts";
import { encodeExtension, type IssuingKey, signBody } from "./issuer.ts";

/** What a CA knows at one moment. */
export interface StatusBook {
  readonly ca: Certificate;
  /** By serial number. */
  readonly revoked: ReadonlyMap<bigint, Date>;
  readonly thisUpdate: Date;
  readonly nextUpdate: Date;
}

/** RFC 5280 §5.1. The time serves as the CRL number, which must only grow. */
export function issueCrl(
  { ca, revoked, thisUpdate, nextUpdate }: StatusBook,
  key: IssuingKey,
): Promise<Uint8Array> {
  const entries = [...revoked].map(([serial, when]) => sequence(integer(serial), time(when)));
  const body = sequence(
    integer(1),
    signatureIdentifier(key.scheme),
    ca.subject.der,
    time(thisUpdate),
    time(nextUpdate),
    entries.length > 0 ? element(Tag.sequence, entries) : undefined,
    tagged(
      0,
      sequence(
        authorityKeyExtension(ca),
        encodeExtension(ExtensionOid.crlNumber, integer(thisUpdate.getTime())),
      ),
    ),
  );
  return signBody(body, key);
}

function readOcspRequest(request: Uint8Array): { ids: CertId[]; nonce: Uint8Array | undefined } | undefined {
  try {
    const fields = parseDer(request).inner().fields();
    fields.optional(constructedTag(0));
    fields.optional(constructedTag(1));
    const ids = fields
      .next(Tag.sequence)
      .children()
      .map((one) => readCertId(one.inner()));
    return {
      ids,
      nonce: readExtensions(fields.optional(constructedTag(2))?.inner()).get(ExtensionOid.ocspNonce)?.value,
    };
  } catch (error) {
    if (hasCode(error, "malformed_der", "limit_exceeded")) return undefined;
    throw error;
  }
}

/** RFC 6960 §4.2.1. */
export async function answerOcsp(
  request: Uint8Array,
  book: StatusBook,
  responder: Certificate,
  key: IssuingKey,
  hashing: Hashing,
) {
  const query = readOcspRequest(request);
  const status = (value: number) => integer(value, Tag.enumerated);
  if (!query) return sequence(status(1));
  const single = (id: CertId) => {
    const revokedAt = book.revoked.get(id.serialNumber);
    let state = revokedAt ? tagged(1, generalizedTime(revokedAt)) : element(primitiveTag(0), []);
    if (!namesIssuer(id, book.ca.subject.der, book.ca, hashing)) state = element(primitiveTag(2), []);
    return sequence(
      id.der,
      state,
      generalizedTime(book.thisUpdate),
      tagged(0, generalizedTime(book.nextUpdate)),
    );
  };
  const body = sequence(
    tagged(1, responder.subject.der),
    generalizedTime(book.thisUpdate),
    element(Tag.sequence, query.ids.map(single)),
    query.nonce && tagged(1, sequence(encodeExtension(ExtensionOid.ocspNonce, query.nonce))),
  );
  const basic = await signBody(body, key, tagged(0, sequence(responder.der)));
  return sequence(status(0), tagged(0, sequence(oid(OCSP_BASIC), octetString(basic))));
}

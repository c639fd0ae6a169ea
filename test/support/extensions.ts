import { octetString, oid, sequence } from "../../src/domain/encodings/der/write.ts";

/** A DER Extension that is not critical, for `pki.issue`. */
export const encodeExtension = (id, value) => sequence(oid(id), octetString(value));

import { randomUUID } from "node:crypto";
import { jsonService, refusal } from "./keys.ts";

const [RSA, PSS, ECDSA_256] = ["1.2.840.113549.1.1.1", "1.2.840.113549.1.1.10", "1.2.840.10045.4.3.2"];
const HASHES = {
  "2.16.840.1.101.3.4.2.1": "sha256",
  "2.16.840.1.101.3.4.2.2": "sha384",
  "2.16.840.1.101.3.4.2.3": "sha512",
};
export const cscError = (status, error, headers) => refusal(status, { error }, headers);

function describe({ key, certificates, pin, otp, multisign = 1, scal = 1 }, isV2) {
  const objects = [
    pin && { type: "Password", id: "PIN" },
    otp && { type: "Password", id: "OTP", generator: "online" },
  ];
  const auth = isV2
    ? { auth: { mode: "explicit", objects: objects.filter(Boolean) } }
    : {
        authMode: "explicit",
        PIN: { presence: String(Boolean(pin)) },
        OTP: { presence: String(Boolean(otp)), type: "online" },
      };
  const algo = key.kind === "RSA" ? [RSA, PSS] : [ECDSA_256];
  return { key: { status: "enabled", algo }, cert: { certificates }, multisign, SCAL: String(scal), ...auth };
}

/** Both versions of the API. `state.authorizations` lists each one that was asked for, granted or not. */
export async function cscService(credentials) {
  const granted = new Map();
  const service = await jsonService(({ url, headers }, body, state) => {
    if (headers.authorization !== "Bearer made-up") throw cscError(401, "invalid_token");
    const [, version, call] = /^\/csc\/v([12])\/(.*)/.exec(url);
    const isV2 = version === "2";
    const credential = credentials[body.credentialID];
    if (!credential) throw cscError(400, "invalid_request");
    const digests = isV2 ? body.hashes : body.hash;
    if (call === "credentials/info") return describe(credential, isV2);
    if (call === (isV2 ? "credentials/getChallenge" : "credentials/sendOTP")) {
      state.sentCode = String(100_000 + state.authorizations.length);
      return {};
    }
    if (call === "credentials/authorize") {
      state.authorizations.push(body.numSignatures);
      const given = isV2 ? Object.fromEntries(body.authData.map(({ id, value }) => [id, value])) : body;
      const code = state.sentCode;
      state.sentCode = undefined;
      if (given.PIN !== credential.pin)
        throw cscError(400, isV2 ? "invalid_authentication_data" : "invalid_pin");
      if (credential.otp && (!code || given.OTP !== code)) throw cscError(400, "invalid_otp");
      const isBound = credential.scal === 2;
      if (
        body.numSignatures > (credential.multisign ?? 1) ||
        (isBound && digests?.length !== body.numSignatures)
      )
        throw cscError(400, "invalid_request");
      const SAD = randomUUID();
      granted.set(SAD, { left: body.numSignatures, digests: isBound && digests });
      return { SAD, expiresIn: 300 };
    }
    if (call !== "signatures/signHash") throw cscError(404, "invalid_request");
    state.signing(body);
    const sad = granted.get(body.SAD);
    const hash = HASHES[isV2 ? body.hashAlgorithmOID : body.hashAlgo];
    const isAllowed =
      sad?.left >= digests.length && digests.every((one) => !sad.digests || sad.digests.includes(one));
    if (!isAllowed || !hash || (body.signAlgo === PSS) !== Boolean(body.signAlgoParams))
      throw cscError(400, "invalid_request");
    sad.left -= digests.length;
    // The salt's length is the last byte of the parameters.
    const salt = body.signAlgoParams && Buffer.from(body.signAlgoParams, "base64").at(-1);
    const sign = (digest) =>
      credential.key.signDigest(Buffer.from(digest, "base64"), hash, salt).toString("base64");
    return { signatures: digests.map(sign) };
  });
  return Object.assign(service, { authorizations: [] });
}

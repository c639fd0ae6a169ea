import { createHash } from "node:crypto";
import { jsonService, refusal } from "./keys.ts";

const ALGORITHMS = {
  RSA: ["PSS", "PKCS1_V1_5"].flatMap((padding) => [256, 384, 512].map((n) => `RSASSA_${padding}_SHA_${n}`)),
  "P-256": ["ECDSA_SHA_256"],
  "P-384": ["ECDSA_SHA_384"],
  "P-521": ["ECDSA_SHA_512"],
  Ed25519: ["ED25519_SHA_512"],
  "ML-DSA": ["ML_DSA_SHAKE_256"],
};
const ARN = "arn:aws:kms:eu-west-1:111122223333:key/";
export const awsError = (type) => refusal(400, { __type: type, message: type });

/** `aliases` maps an alias to the name of a key, and can be changed. */
export const awsKms = (keys, aliases) =>
  jsonService(({ headers }, body, state) => {
    if (!/^AWS4-HMAC-SHA256 Credential=AKIDEXAMPLE\/\d+\/eu-west-1\/kms\//.test(headers.authorization))
      throw awsError("UnrecognizedClientException");
    const name = aliases[body.KeyId] ?? body.KeyId.replace(ARN, "");
    const key = keys[name];
    if (!key) throw awsError("NotFoundException");
    const SigningAlgorithms = ALGORITHMS[key.kind];
    if (headers["x-amz-target"] === "TrentService.GetPublicKey")
      return { KeyId: ARN + name, PublicKey: key.der.toString("base64"), SigningAlgorithms };
    state.signing(body);
    const { SigningAlgorithm: algorithm, MessageType = "RAW" } = body;
    const message = Buffer.from(body.Message, "base64");
    const hash = `sha${algorithm.slice(-3)}`;
    if (!SigningAlgorithms.includes(algorithm)) throw awsError("InvalidKeyUsageException");
    if (MessageType === "EXTERNAL_MU" && message.length === 64)
      return { Signature: Buffer.from(key.signRepresentative(message)).toString("base64") };
    const isRaw = MessageType === "RAW";
    if (isRaw ? message.length > 4096 : key.kind === "Ed25519" || !key.fits(message, hash))
      throw awsError("ValidationException");
    const digest = isRaw ? createHash(hash).update(message).digest() : message;
    const signature =
      key.kind === "Ed25519"
        ? key.signMessage(message)
        : key.signDigest(digest, hash, algorithm.includes("PSS") ? "digest" : undefined);
    return { KeyId: ARN + name, Signature: signature.toString("base64"), SigningAlgorithm: algorithm };
  });

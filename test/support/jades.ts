import { readdirSync, readFileSync } from "node:fs";
import { Ajv } from "ajv";
import * as jose from "jose";
import { corpusPath, hasCorpus } from "./corpus.ts";
import { pemOf } from "./keys.ts";

export const text = (bytes) => Buffer.from(bytes).toString();
export const decoded = (encoded) => JSON.parse(Buffer.from(encoded, "base64url").toString());
export const encoded = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");

/** Any serialization as a list of flattened signatures. */
export function flattened(jws) {
  if (!text(jws).startsWith("{")) {
    const [header, payload, signature] = text(jws).split(".");
    return [{ protected: header, payload, signature }];
  }
  const { payload = "", signatures, ...only } = JSON.parse(text(jws));
  return (signatures ?? [only]).map((signature) => ({ payload, ...signature }));
}

const CRIT = { crit: { sigT: true, sigD: true } };

/** Has `jose` verify one signature. `payload` is for a detached one. */
export async function joseVerifies(signature, certificate, payload) {
  const key = await jose.importX509(pemOf(certificate), decoded(signature.protected).alg);
  return jose.flattenedVerify({ ...signature, payload: payload ?? signature.payload }, key, CRIT);
}

function etsiSchemas() {
  const ajv = new Ajv({ strict: false, validateFormats: false });
  for (const name of readdirSync(corpusPath("schemas/jades"), { recursive: true }))
    if (name.endsWith(".json"))
      ajv.addSchema(JSON.parse(readFileSync(corpusPath(`schemas/jades/${name}`))), name);
  return ajv;
}

const schemas = hasCorpus ? etsiSchemas() : undefined;

/** What ETSI's JSON Schemas find wrong with the headers, and with the items inside `etsiU`. */
export function schemaErrors({ protected: header, header: unprotected }) {
  const errorsOf = (name, value) =>
    !schemas || schemas.validate(`19182-${name}-jsonSchema.json`, value) ? [] : schemas.errors;
  const clear = unprotected && {
    etsiU: unprotected.etsiU.map((item) => (typeof item === "string" ? decoded(item) : item)),
  };
  return [
    ...errorsOf("protected", decoded(header)),
    ...(unprotected ? [...errorsOf("unprotected", unprotected), ...errorsOf("unprotected", clear)] : []),
  ];
}

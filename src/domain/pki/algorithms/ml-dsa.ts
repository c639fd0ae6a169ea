/** FIPS 204's parameter sets. One OID names both the key and the signature (RFC 9881 §2). */
export const ML_DSA = {
  "ML-DSA-44": { oid: "2.16.840.1.101.3.4.3.17", keyBytes: 1312 },
  "ML-DSA-65": { oid: "2.16.840.1.101.3.4.3.18", keyBytes: 1952 },
  "ML-DSA-87": { oid: "2.16.840.1.101.3.4.3.19", keyBytes: 2592 },
} as const;

export type MlDsaSet = keyof typeof ML_DSA;

export const ML_DSA_SETS = Object.keys(ML_DSA) as MlDsaSet[];

export const mlDsaSetOf = (id: string): MlDsaSet | undefined =>
  ML_DSA_SETS.find((set) => ML_DSA[set].oid === id);

import { fromHex } from "../../basics/bytes/encodings.ts";
import type { SignaturePolicy } from "../../pki/cms/signature-policy.ts";

export type BrazilFormat = "cades" | "xades" | "pades";

/** One version of a DOC-ICP-15.03 signature policy. */
export interface BrazilPolicy extends SignaturePolicy {
  /** Such as `AD-RT`. */
  readonly name: string;
  readonly version: string;
  readonly format: BrazilFormat;
  /** The period in which it may be signed under. */
  readonly notBefore: Date;
  readonly notAfter: Date;
}

const ARC = "2.16.76.1.7.1";

/**
 * The OID below the arc, the file, the signing period, and the hash that the policy states of itself.
 * That hash goes in signatures; the hash of the file is another. The newest version of each comes first.
 */
const TABLE = `
1.2.4  PA_AD_RB_v2_4.der       2025-06-12 2037-10-22 1f3c904c44c392feef447e21faa7a04e85d9c0153346320f557b7042af5dcf13
2.2.4  PA_AD_RT_v2_4.der       2025-06-12 2037-10-22 fa59dca6d9c0e808eb7397b2de800cce5b0e4da2c42e2e5ef2496a2ce6badcb7
3.2.4  PA_AD_RV_v2_4.der       2025-06-12 2037-10-22 ac8d3299189a58f88ec938d1b5918f65bd9d1b22e1d1a32b998f3fdf07ec3342
4.2.4  PA_AD_RC_v2_4.der       2025-06-12 2037-10-22 ab0dd337580f7ccd6244e30f2a29f2e97614ad411838a0a1179d479504f5522b
5.2.5  PA_AD_RA_v2_5.der       2025-06-12 2037-10-22 0531ee338acb53364c8b316a11d90423ee33e714cb365d9c4562b90fa47d9099
11.1.3 PA_PAdES_AD_RB_v1_3.der 2025-07-23 2037-10-22 23e4be4b9b362172e4ebb0e72b86a133ece5aad843d8651c6e38a0ba3f08fc60
12.1.3 PA_PAdES_AD_RT_v1_3.der 2025-07-23 2037-10-22 21d6e8d9f85e5626dc71307337a7cabd6ffef8d085038746775cf0ce6ba4d3b5
13.1.4 PA_PAdES_AD_RC_v1_4.der 2025-07-23 2037-10-22 712f18a9f0163c1e90da6ff0b7165543378a18a0f06d3cb21668067cac229bd2
14.1.4 PA_PAdES_AD_RA_v1_4.der 2025-07-23 2037-10-22 ffa9fd474812f6ce63d625679c9ef235a6547b017be941b2c094aa868e67e123
6.2.5  PA_AD_RB_v2_5.xml       2025-06-12 2037-10-22 ebc306b7e3f100eca1ea62f088083206c6ec5ac40c3ae18d426951f656e1ee18
7.2.5  PA_AD_RT_v2_5.xml       2025-06-12 2037-10-22 4007b823cf6fd0f00ab434f92c16b4bdc7d77d0aaa7e7ccee79c8448a7a36389
8.2.5  PA_AD_RV_v2_5.xml       2025-06-12 2037-10-22 42ae70f2fbf14fc0d0b320237584ae733bea502dcc334904eb0f28a105430d49
9.2.5  PA_AD_RC_v2_5.xml       2025-06-12 2037-10-22 b1595c714b564b6c28245f575be2ea26a0242ef01a406eba4577a25542ddcdc5
10.2.5 PA_AD_RA_v2_5.xml       2025-06-12 2037-10-22 d893ef5861a5fc05c86d100a45c58cd2fe90f9b872fe5341f9bedbc1a7723d8e
1.2.3  PA_AD_RB_v2_3.der       2018-05-14 2029-03-02 b16e88bbf77322a67995b79078778ed3d0ea7c88587b6f6d518b715e8f76a3d5
2.2.3  PA_AD_RT_v2_3.der       2018-05-14 2029-03-02 80dfe81e2a8ae762cd360253722922332ee10164d992156d847c47c8fb879cd2
3.2.3  PA_AD_RV_v2_3.der       2018-05-14 2029-03-02 08ab9799a528e211478ef5003e4cec9c337ca82838de1d6a7372c8789934ad4b
4.2.3  PA_AD_RC_v2_3.der       2018-05-14 2029-03-02 2106ea59ccc2d314e5b7f1c75506a03f3b90bd5eb636b48075d6b60e7489bf18
5.2.4  PA_AD_RA_v2_4.der       2018-05-14 2029-03-02 e21a476b65eb647ad4056b7de3d3513a8b14f6a8de676d681fa362066eb0b628
11.1.1 PA_PAdES_AD_RB_v1_1.der 2018-05-14 2029-03-02 44fc5816eb2d705d8c8f022a7f93b3fb49edfae1a7b9149ef6fab833e9bb63f8
12.1.1 PA_PAdES_AD_RT_v1_1.der 2018-05-14 2029-03-02 fa1d44e76ad91e2f6cd471b6987e9c0f1c70d4b70da0956e7becf4dc792c0c1f
13.1.2 PA_PAdES_AD_RC_v1_2.der 2018-05-14 2029-03-02 9f743696b821e535252c17df754cd9379fd2d3b6870179248c64a5c80604399d
14.1.2 PA_PAdES_AD_RA_v1_2.der 2018-05-14 2029-03-02 1f1b8e74be9626bc1702d40ce1c126eb1c9caf7bade6b1fd779c8f60e733dd7c
11.1.2 PA_PAdES_AD_RB_v1_2.der 2025-06-12 2037-10-22 bf22358c963b52971f18c822d8529c5163fe55fa8eed1068d327adc6bc082ee2
12.1.2 PA_PAdES_AD_RT_v1_2.der 2025-06-12 2037-10-22 19e0be31d91a6ffa694bbe0e9b35e4bc2f877f62dc6ac7a7833ada6345e15af8
13.1.3 PA_PAdES_AD_RC_v1_3.der 2025-06-12 2037-10-22 235488859f7ada5d4984c364cc1c8eee4673fb7c70ff8b19dd236a86f3d87cc2
14.1.3 PA_PAdES_AD_RA_v1_3.der 2025-06-12 2037-10-22 542600efaa7cac8e1db8cee572ef275f6157de27cf5e2fd75466ae2dcf8fab04
6.2.4  PA_AD_RB_v2_4.xml       2018-05-14 2029-03-02 575a317afdfe679b626bba1589f1ed78f897b244dbe8b3fd2b5404daed73a15e
7.2.4  PA_AD_RT_v2_4.xml       2018-05-14 2029-03-02 7d0f571e7e3c1368e0c86ff3bb4d95e68e486f9297711ca0561087037f023b51
8.2.4  PA_AD_RV_v2_4.xml       2018-05-14 2029-03-02 21ce2300319f4eb1fe14603a1fbff3e7bf480af84bb92fa2e741eb10e58dbf6e
9.2.4  PA_AD_RC_v2_4.xml       2018-05-14 2029-03-02 24c2d49133687ebd282cd2016d59f914c9d0d1013f5e80ce8124c73f93096dde
10.2.4 PA_AD_RA_v2_4.xml       2018-05-14 2029-03-02 e0c1065cf4585110e0909c17ca3b084f828aab625f1fd699716dc76d43d60f6e
1.2.2  PA_AD_RB_v2_2.der       2016-04-27 2029-03-02 0f6fa2c6281981716c95c79899039844523b1c61c2c962289cdac7811feee29e
11.1   PA_PAdES_AD_RB_v1_0.der 2015-08-25 2029-03-02 501d69b4b71fc6e57323c2c74131a9c8c62409be378ba788dc288555611b9e58
`;

function readRow(row: string): BrazilPolicy {
  const [arc, file = "", from, until, digest = ""] = row.split(/ +/);
  const [, kind, major, minor] = /AD_(R\w)_v(\d)_(\d)/.exec(file) ?? [];
  const binary = file.includes("PAdES") ? "pades" : "cades";
  return {
    id: `${ARC}.${arc}`,
    hash: "sha256",
    digest: fromHex(digest) as Uint8Array,
    uri: `http://politicas.icpbrasil.gov.br/${file}`,
    name: `AD-${kind}`,
    version: `${major}.${minor}`,
    format: file.endsWith(".xml") ? "xades" : binary,
    notBefore: new Date(`${from}T00:00:00Z`),
    notAfter: new Date(`${until}T00:00:00Z`),
  };
}

export const BRAZIL_POLICIES: readonly BrazilPolicy[] = TABLE.trim().split("\n").map(readRow);

export const policyById = (id: string | undefined): BrazilPolicy | undefined =>
  BRAZIL_POLICIES.find((policy) => policy.id === id);

export const newestPolicy = (format: string, name: string | undefined): BrazilPolicy | undefined =>
  BRAZIL_POLICIES.find((policy) => policy.format === format && policy.name === name);

export const inSigningPeriod = ({ notBefore, notAfter }: BrazilPolicy, at: Date): boolean =>
  notBefore <= at && at <= notAfter;

/** No policy lists RSA-PSS or SHA-384, and those for XAdES have no EdDSA. */
export const brazilAlgorithms = (format: string): string[] =>
  ["RS256", "RS512", "ES256", "ES512"].concat(format === "xades" ? [] : "EdDSA");

import { isOid } from "../../encodings/der/write.ts";
import { escapeToAscii } from "../../encodings/xml/escape.ts";
import type { SignaturePolicy } from "../../pki/cms/signature-policy.ts";
import { commitmentId } from "../common/commitments.ts";
import type { PrepareContext } from "../common/format.ts";
import { certificateMarkup, dateTime, digestMarkup, tag, xades, xadesText } from "./markup.ts";
import type { XmlSignOptions } from "./options.ts";
import { C14N_URIS, withComments, XADES } from "./uris.ts";

const ICP_BRASIL_POLICY = /^(urn:oid:)?2\.16\.76\.1\.7\./;

/** EN 319 132-1 §5.1.2. */
function identifier(id: string): string {
  const bare = id.replace(/^urn:oid:/i, "");
  if (!isOid(bare)) return xadesText("Identifier", id);
  return tag("xades:Identifier", { Qualifier: "OIDAsURN" }, escapeToAscii(`urn:oid:${bare}`));
}

function policyMarkup({ id, hash, digest, uri }: SignaturePolicy): string {
  const transform = tag("ds:Transform", { Algorithm: withComments(C14N_URIS["exc-c14n"]) });
  return xades(
    "SignaturePolicyIdentifier",
    xades(
      "SignaturePolicyId",
      xades("SigPolicyId", identifier(id)),
      // The digest that an ICP-Brasil policy publishes is that of its exclusive canonical form.
      ICP_BRASIL_POLICY.test(id) && tag("ds:Transforms", {}, transform),
      xades("SigPolicyHash", digestMarkup(hash, digest)),
      uri && xades("SigPolicyQualifiers", xades("SigPolicyQualifier", xadesText("SPURI", uri))),
    ),
  );
}

function commitmentMarkup(commitment: string): string {
  return xades(
    "CommitmentTypeIndication",
    xades("CommitmentTypeId", identifier(commitmentId(commitment))),
    xades("AllSignedDataObjects"),
  );
}

interface PropertyIds {
  readonly signature: string;
  readonly properties: string;
  /** Those of the references to content. */
  readonly references: readonly { readonly id: string; readonly mimeType: string | undefined }[];
}

/** The `ds:Object` with the properties of a B-B signature (EN 319 132-1 §6.3), in the schema's order. */
export function qualifyingProperties(
  ids: PropertyIds,
  options: XmlSignOptions,
  context: PrepareContext,
): string {
  const { policy, role, commitment, description, signingCertificateV1: v1 = false } = options;
  const enveloped = (options.packaging ?? "enveloped") === "enveloped";
  const certificate = certificateMarkup(context.chain[0], v1, context.algorithm.scheme.hash, context.hashing);
  const signed = tag(
    "xades:SignedProperties",
    { Id: ids.properties },
    xades(
      "SignedSignatureProperties",
      xades("SigningTime", dateTime(context.signingTime).replace(/\.\d+/, "")),
      xades(v1 ? "SigningCertificate" : "SigningCertificateV2", certificate),
      policy && policyMarkup(policy),
      role &&
        xades(v1 ? "SignerRole" : "SignerRoleV2", xades("ClaimedRoles", xadesText("ClaimedRole", role))),
    ),
    xades(
      "SignedDataObjectProperties",
      ...ids.references.map(({ id, mimeType = options.mimeType }) =>
        tag(
          "xades:DataObjectFormat",
          { ObjectReference: `#${id}` },
          xadesText("Description", description),
          xadesText("MimeType", mimeType || (enveloped ? "text/xml" : "application/octet-stream")),
        ),
      ),
      commitment && commitmentMarkup(commitment),
    ),
  );
  return tag(
    "ds:Object",
    {},
    tag("xades:QualifyingProperties", { "xmlns:xades": XADES, Target: `#${ids.signature}` }, signed),
  );
}

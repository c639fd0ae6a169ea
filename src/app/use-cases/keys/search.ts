import { SealwrightError } from "../../../domain/basics/errors/error.ts";
import { isRecord } from "../../../domain/basics/json.ts";
import { AttributeSet, tokenError } from "../../../domain/rules/token/attribute-set.ts";
import { type Attributes, ObjectClass } from "../../../domain/rules/token/attributes.ts";
import { PERSISTED_KEY_ATTRIBUTES } from "../../../domain/rules/token/object-rules.ts";
import type { Abortable } from "../../foundations/abort.ts";
import { findPrivateKey } from "../../foundations/slots/find-key.ts";
import type { SigningKey } from "../../foundations/slots/signing-key.ts";
import type { Parts } from "../parts.ts";
import { describeKeyObject, type KeyReport } from "./describe.ts";

export function findKeys(
  parts: Parts<"crypto" | "now" | "keyring">,
  template: Attributes,
  { slot: name, signal }: Abortable & { readonly slot?: string | undefined },
): Promise<KeyReport[]> {
  const CKA_CLASS = ObjectClass.privateKey;
  if (!isRecord(template) || (template.CKA_CLASS ?? CKA_CLASS) !== CKA_CLASS) {
    const message = "A template is an object of a private key's attributes, like { CKA_SIGN: true }.";
    throw new SealwrightError("invalid_argument", message);
  }
  const wanted = new AttributeSet({ ...template, CKA_CLASS });
  const slot = parts.keyring.slot(name);
  return slot.use(
    async (session) => {
      const reports: KeyReport[] = [];
      for (const handle of await session.find(wanted))
        reports.push(await describeKeyObject(parts, session, slot.name, handle));
      return reports.sort((a, b) => a.label.localeCompare(b.label));
    },
    { signal },
  );
}

export function keyHistory({ slot, config, signer }: SigningKey, { signal }: Abortable) {
  return slot.use(
    async (session) => {
      if (!session.history) {
        const problem =
          "Only the software token keeps earlier attributes. The audit log has each change made here";
        throw tokenError("CKR_FUNCTION_NOT_SUPPORTED", problem);
      }
      const handle = await findPrivateKey(session, config, signer);
      const versions = [
        ...(await session.history(handle)),
        await session.read(handle, PERSISTED_KEY_ATTRIBUTES),
      ];
      return versions.map((attributes, index) => ({ version: index + 1, attributes: attributes.toJSON() }));
    },
    { signal },
  );
}

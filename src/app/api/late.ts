// A program that only verifies, such as a web page, never loads these use cases.
import { once } from "../../domain/basics/once.ts";

const loading = <Arguments extends unknown[], Result>(
  load: () => Promise<(...given: Arguments) => Promise<Result>>,
) => {
  const loaded = once(load);
  return async (...given: Arguments): Promise<Result> => (await loaded())(...given);
};

export const late = {
  signDocument: loading(async () => (await import("../use-cases/sign/sign-document.ts")).signDocument),
  prepareSignature: loading(async () => (await import("../use-cases/sign/two-phase.ts")).prepareSignature),
  assembleSignature: loading(async () => (await import("../use-cases/sign/two-phase.ts")).assembleSignature),
  extendDocument: loading(async () => (await import("../use-cases/extend/extend.ts")).extendDocument),
  inspectDocument: loading(
    async () => (await import("../use-cases/inspect/inspect-document.ts")).inspectDocument,
  ),
  verifyChain: loading(async () => (await import("../foundations/audit/verify-chain.ts")).verifyChain),
  listPdfFields: loading(async () => (await import("../use-cases/pdf-fields.ts")).listPdfFields),
  addPdfField: loading(async () => (await import("../use-cases/pdf-fields.ts")).addPdfField),
  containerOf: loading(async () => (await import("../use-cases/containers.ts")).containerOf),
  listContainer: loading(async () => (await import("../use-cases/containers.ts")).listContainer),
  digest: loading(async () => (await import("../use-cases/sign/raw.ts")).digest),
  signBytes: loading(async () => (await import("../use-cases/sign/raw.ts")).signBytes),
  verifyBytes: loading(async () => (await import("../use-cases/sign/raw.ts")).verifyBytes),
};

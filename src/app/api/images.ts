import { readAll } from "../../domain/basics/bytes/source.ts";
import type { Core } from "../core.ts";
import type { OciApi } from "../use-cases/images/oci-api.ts";
import { operation } from "./operation.ts";

const load = () => import("../use-cases/images/images.ts");

export const ociApi = (core: Core): OciApi => ({
  sign: (manifest, options = {}) =>
    operation(core, options, async () =>
      readAll((await (await load()).signImage(core, manifest, options)).envelope),
    ),
  verify: (manifest, referrer, options = {}) =>
    operation(core, options, async () => (await load()).verifyImage(core, manifest, [referrer], options)),
  inspect: (manifest, referrer, options = {}) =>
    operation(core, options, async () => (await load()).inspectImage(core, manifest, [referrer], options)),
});

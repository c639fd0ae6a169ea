import type { Core } from "../core.ts";
import type { TrustApi } from "../use-cases/jurisdictions/trust-api.ts";
import { operation } from "./operation.ts";

const load = () => import("../use-cases/jurisdictions/trust-administration.ts");

export const trustApi = (core: Core): TrustApi => ({
  update: (options = {}) => operation(core, options, async () => (await load()).updateTrust(core, options)),
  status: (options = {}) => operation(core, options, async () => (await load()).trustStatus(core, options)),
});

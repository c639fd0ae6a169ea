import type { Jurisdiction } from "../../../domain/basics/jurisdictions.ts";
import type { Certificate } from "../../../domain/pki/x509/certificate.ts";
import { readCertificates } from "../../config/values.ts";
import type { Core } from "../../core.ts";
import { BundleStore } from "./bundle-store.ts";
import { ListStore } from "./list-store.ts";

interface Stores {
  readonly br: BundleStore;
  readonly us: BundleStore;
  readonly eu: ListStore;
  readonly tsaAnchors: Map<Jurisdiction, Certificate[]>;
}

/** By `lifecycle`, which the variations of one opened core share. */
const opened = new WeakMap<object, Stores>();

export function storesOf(core: Core): Stores {
  const stores = opened.get(core.lifecycle) ?? {
    br: new BundleStore(core, "br"),
    us: new BundleStore(core, "us"),
    eu: new ListStore(core),
    tsaAnchors: new Map(),
  };
  opened.set(core.lifecycle, stores);
  return stores;
}

/** The profile's own TSA, or else the top-level one. */
export function tsaOf(core: Core, jurisdiction: Jurisdiction) {
  const own = core.config.jurisdictions?.[jurisdiction]?.tsa;
  const config = own ?? core.config.tsa;
  const { tsaAnchors } = storesOf(core);
  const path = own ? ["jurisdictions", jurisdiction, "tsa", "anchors"] : ["tsa", "anchors"];
  const anchors =
    tsaAnchors.get(jurisdiction) ?? readCertificates(config?.anchors, core.platform.files, path);
  tsaAnchors.set(jurisdiction, anchors);
  return { config, anchors };
}

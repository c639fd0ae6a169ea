import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { must } from "../tools.ts";

const keyOptions = (key) => (key === "rsa" ? ["rsa:2048"] : ["ec", "-pkeyopt", `ec_paramgen_curve:${key}`]);

/** Keys and certificates that OpenSSL makes in `folder`, as NAME.key and NAME.pem, under a root named "root". */
export function certificateShop(folder) {
  mkdirSync(folder, { recursive: true });
  const path = (name) => join(folder, name);
  const openssl = (...args) => must("openssl", args, { cwd: folder });
  writeFileSync(path("empty.cnf"), "");

  /** `keyOf` reuses another's key; `issuer: null` signs it with its own. */
  function issue(
    name,
    { subject = name, key = "P-256", keyOf, issuer = "root", days = 365, extensions = [] } = {},
  ) {
    openssl(
      ...[
        "req",
        "-x509",
        "-config",
        "empty.cnf",
        "-subj",
        `/CN=${subject}`,
        "-days",
        String(days),
        "-out",
        `${name}.pem`,
      ],
      ...(keyOf
        ? ["-key", `${keyOf}.key`]
        : ["-nodes", "-keyout", `${name}.key`, "-newkey", ...keyOptions(key)]),
      ...(issuer ? ["-CA", `${issuer}.pem`, "-CAkey", `${issuer}.key`] : []),
      ...["subjectKeyIdentifier=hash", ...extensions].flatMap((extension) => ["-addext", extension]),
    );
    return path(`${name}.pem`);
  }

  const issueCa = (name, { extensions = [], ...options } = {}) =>
    issue(name, { ...options, extensions: ["basicConstraints=critical,CA:true", ...extensions] });

  return {
    path,
    openssl,
    issue,
    issueCa,
    root: issueCa("root", { issuer: null }),
    /** A PKCS#12 file with no password, and no issuers. */
    bundle(name) {
      openssl(
        "pkcs12",
        "-export",
        "-inkey",
        `${name}.key`,
        "-in",
        `${name}.pem`,
        "-passout",
        "pass:",
        "-out",
        `${name}.p12`,
      );
      return path(`${name}.p12`);
    },
  };
}

import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { httpServer } from "./servers.ts";
import { must, scratch } from "./tools.ts";

const config = (url) => `
[ca]
default_ca = own
[own]
database = index.txt
new_certs_dir = .
serial = serial
crlnumber = crlnumber
certificate = ca.pem
private_key = ca.key
default_md = sha256
default_days = 365
default_crl_days = 1
policy = anything
unique_subject = no
[anything]
organizationName = optional
commonName = supplied
[signer]
keyUsage = critical,digitalSignature,nonRepudiation
crlDistributionPoints = URI:${url}/crl
authorityInfoAccess = OCSP;URI:${url}/ocsp
[with_delta]
keyUsage = critical,digitalSignature
crlDistributionPoints = URI:${url}/crl
freshestCRL = URI:${url}/delta
[encryption]
keyUsage = critical,keyEncipherment
[responder]
extendedKeyUsage = OCSPSigning
noCheck = ignored
[timestamper]
extendedKeyUsage = critical,timeStamping
crlDistributionPoints = URI:${url}/crl
[web_ca]
basicConstraints = critical,CA:true
extendedKeyUsage = serverAuth
[plain_ca]
basicConstraints = critical,CA:true
[tls]
subjectAltName = DNS:tsa.test,IP:127.0.0.1
[bare]
subjectKeyIdentifier = hash
[delta]
2.5.29.27 = critical,DER:02:01:01
[tsa]
default_tsa = own_tsa
[own_tsa]
serial = tsa-serial
signer_cert = tsa.pem
signer_key = tsa.key
signer_digest = sha256
default_policy = 2.999.7
digests = sha256,sha384,sha512
ess_cert_id_alg = sha256
`;

/** A CA, TSA and OCSP responder that are all OpenSSL's, whose certificates point at `url`. */
export function opensslCa(folder, url, subject = "/O=Example/CN=OpenSSL CA") {
  mkdirSync(folder, { recursive: true });
  const path = (name) => join(folder, name);
  const read = (name) => new Uint8Array(readFileSync(path(name)));
  const openssl = (line, ...more) => must("openssl", [...line.split(" "), ...more], { cwd: folder });
  const newKey = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
  const files = {
    "ca.cnf": config(url),
    "index.txt": "",
    serial: "1000\n",
    crlnumber: "01\n",
    "tsa-serial": "01\n",
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(path(name), text);
  // DSS takes no CRL from a CA that does not state cRLSign.
  const usage = "-addext keyUsage=critical,digitalSignature,keyCertSign,cRLSign";
  openssl(`req -x509 ${newKey} -keyout ca.key -out ca.pem -days 3650 ${usage} -utf8 -subj`, subject);

  function issue(name, section = "signer", holder = `/O=Example/CN=${name}`, key = newKey) {
    openssl(`req -new ${key} -keyout ${name}.key -out ${name}.csr -subj`, holder);
    openssl(`ca -batch -notext -config ca.cnf -extensions ${section} -in ${name}.csr -out ${name}.pem`);
    return path(`${name}.pem`);
  }
  issue("ocsp", "responder");
  issue("tsa", "timestamper");

  function answer(line, request) {
    writeFileSync(path("request.der"), request);
    openssl(line);
    return read("answer.der");
  }
  return {
    path,
    read,
    openssl,
    issue,
    revoke: (name) => openssl(`ca -config ca.cnf -revoke ${name}.pem -crl_reason keyCompromise`),
    crl: (...more) => openssl("ca -config ca.cnf -gencrl", ...more).stdout,
    ocsp: (request, signer = "ocsp", flags = "") =>
      answer(
        `ocsp -index index.txt -CA ca.pem -rsigner ${signer}.pem -rkey ${signer}.key -nmin 10 -reqin request.der -respout answer.der ${flags}`.trim(),
        request,
      ),
    timestamp: (request) =>
      answer("ts -reply -config ca.cnf -queryfile request.der -out answer.der", request),
    /** An attached CMS over `content`, made by OpenSSL. */
    sign(name, content, ...more) {
      writeFileSync(path("content"), content);
      openssl(
        `cms -sign -binary -nodetach -in content -signer ${name}.pem -inkey ${name}.key -outform DER -out signed.der`,
        ...more,
      );
      return read("signed.der");
    },
  };
}

const KEYS = {
  rsa: "-newkey rsa:2048",
  p256: "-newkey ec -pkeyopt ec_paramgen_curve:P-256",
  p384: "-newkey ec -pkeyopt ec_paramgen_curve:P-384",
  p521: "-newkey ec -pkeyopt ec_paramgen_curve:P-521",
  ed25519: "-newkey ed25519",
};

/** That CA on a loopback server, with a signer for each of `keys`, as NAME.key and NAME.pem. Await it at the top of a file. */
export async function servedOpensslCa(keys) {
  const server = await httpServer();
  const ca = opensslCa(scratch()(), server.url);
  server.handle = ({ url }, body) =>
    url === "/tsa" ? ca.timestamp(body) : url === "/crl" ? ca.crl() : ca.ocsp(body);
  for (const [name, kind] of Object.entries(keys))
    ca.issue(name, "signer", undefined, `${KEYS[kind]} -nodes`);
  const text = (name) => readFileSync(ca.path(name), "utf8");
  return {
    ...ca,
    text,
    chainOf: (name) => text(`${name}.pem`) + text("ca.pem"),
    tsa: { url: `${server.url}/tsa`, anchors: [text("ca.pem")] },
    /** NAME.pfx, whose password is "sample". */
    pfx(name, flags = "") {
      const line = `pkcs12 -export -in ${name}.pem -inkey ${name}.key -certfile ca.pem -out ${name}.pfx -passout pass:sample ${flags}`;
      ca.openssl(line.trim());
      return ca.read(`${name}.pfx`);
    },
  };
}

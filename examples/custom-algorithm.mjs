// Registers RSA-PSS with SHA-512 and a 32-byte salt, which some partners ask for, under a name of its own.
import { open } from "sealwright/node";
import { createTestSigner } from "sealwright/testing";

const algorithm = {
  name: "PS512-salt32",
  scheme: { family: "rsa-pss", hash: "sha512", mgfHash: "sha512", saltLength: 32 },
};

const { config, tokens } = await createTestSigner();
const sw = await open({ ...config, algorithms: [algorithm], allowedAlgs: [algorithm.name] }, { tokens });

const jws = await sw.jws.sign("hello");
const { header } = await sw.jws.verify(jws, "hello");
console.log(`Verified with ${header.alg}`);
await sw.close();

import fc from "fast-check";

fc.configureGlobal({ seed: 20_240_115, numRuns: 100 });

// A driver that a test finds on this machine must not reach the cards in its readers.
process.env.PCSCLITE_CSOCK_NAME = "/dev/null";
// Left to themselves, the cloud SDKs ask metadata addresses for credentials.
Object.assign(process.env, { AWS_EC2_METADATA_DISABLED: "true", METADATA_SERVER_DETECTION: "none" });

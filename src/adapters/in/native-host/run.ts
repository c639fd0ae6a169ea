import { setFlagsFromString } from "node:v8";
import { closeParts } from "../../../app/api/open.ts";
import type { Parts } from "../../../app/use-cases/parts.ts";
import type { Baseline } from "../../../domain/formats/common/signature.ts";
import { proxyRule } from "../../out/network/proxy.ts";
import { type LoadedConfig, openNodeParts } from "../../runtime/node/open.ts";
import { HostLog } from "./host-log.ts";
import { HttpsTransport, type TransportLimits } from "./https-transport.ts";
import { serve } from "./serve.ts";

interface RunOptions extends TransportLimits {
  /** The calling extension, as Chrome names it. */
  readonly caller: string | undefined;
  readonly baseline: Baseline | undefined;
  readonly logPath: string;
}

const proxyAgents =
  ({ config, platform }: Parts<"config" | "platform">) =>
  async (url: string) => {
    const proxy = proxyRule(config, platform.files)(new URL(url));
    return proxy && new (await import("https-proxy-agent")).HttpsProxyAgent(proxy);
  };

/** Serves standard input and output. A fault in the config is told to the peer first, and thrown at the end. */
export async function runHost(config: Promise<LoadedConfig>, options: RunOptions): Promise<void> {
  // V8 would grow both generations through a long batch: 70 MB more, and no faster.
  setFlagsFromString("--semi-space-growth-factor=1");
  setFlagsFromString("--heap-growing-percent=30");
  // When the browser goes away, uploads that are under way still end in their callbacks.
  for (const stream of [process.stdout, process.stderr])
    stream.removeAllListeners("error").on("error", () => {});
  const log = new HostLog(options.logPath);
  const opening = config.then(async (loaded) => {
    const parts = await openNodeParts(loaded, { lazy: true, warn: log.warning });
    return {
      parts,
      transport: new HttpsTransport(options, proxyAgents(parts)),
      baseline: options.baseline,
    };
  });
  opening.catch(() => {});
  await serve(opening, {
    input: process.stdin,
    output: process.stdout,
    name: options.caller ?? "native-host",
    log,
  });
  const { parts, transport } = await opening;
  transport.close();
  await closeParts(parts);
}

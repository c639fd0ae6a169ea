import { BlockList, isIP } from "node:net";
import { configError } from "../../../app/config/config-error.ts";
import type { Config } from "../../../app/config/types.ts";
import { requireSecret } from "../../../app/config/values.ts";
import type { Surroundings } from "../../../ports/surroundings.ts";

/** The proxy for one address, or undefined to connect directly. */
export type ProxyRule = (target: URL) => URL | undefined;

const LOOPBACK = ["localhost", "127.0.0.0/8", "::1", "0.0.0.0"];

export const bareHost = (host: string): string => host.replace(/^\[|\]$|\.$/g, "");

function isInRange(host: string, entry: string): boolean {
  const [, address = "", bits] = /^([^/]*)(?:\/(\d+))?$/.exec(entry) ?? [];
  const familyOf = (ip: string) => (isIP(ip) === 6 ? "ipv6" : "ipv4");
  const width = isIP(address) === 6 ? 128 : 32;
  if (!isIP(address) || Number(bits) > width) return false;
  const range = new BlockList();
  range.addSubnet(address, Number(bits ?? width), familyOf(address));
  return range.check(host, familyOf(host));
}

/** An entry of NO_PROXY: a domain with all below it, an address or a CIDR range, and perhaps a port. */
function covers(entry: string, { hostname, port, protocol }: URL): boolean {
  if (entry === "*") return true;
  const [, name = entry, onlyPort] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (onlyPort && onlyPort !== (port || (protocol === "https:" ? "443" : "80"))) return false;
  const host = bareHost(hostname);
  const domain = bareHost(name).replace(/^\*?\./, "");
  return isIP(host) ? isInRange(host, domain) : domain !== "" && `.${host}`.endsWith(`.${domain}`);
}

export const isLoopback = (target: URL): boolean => LOOPBACK.some((entry) => covers(entry, target));

/** The value is never quoted, since it may hold a password. */
function proxyUrl(value: string, source: string): URL {
  const text = value.includes("://") ? value : `http://${value}`;
  if (/^https?:/i.test(text) && URL.canParse(text)) return new URL(text);
  throw configError(
    ["proxy"],
    `${source} must be an http or https URL, with any password percent-encoded; SOCKS is not supported`,
  );
}

function fromEnvironment(target: URL, files: Surroundings): URL | undefined {
  const read = (name: string) => (files.variable(name.toLowerCase()) || files.variable(name))?.trim();
  const exempt =
    read("NO_PROXY")
      ?.toLowerCase()
      .split(/[\s,]+/) ?? [];
  if (isLoopback(target) || exempt.some((entry) => covers(entry, target))) return undefined;
  const name = target.protocol === "https:" ? "HTTPS_PROXY" : "HTTP_PROXY";
  const value = read(name);
  return value ? proxyUrl(value, name) : undefined;
}

/** A proxy that the config names takes every address. The environment's passes over loopback and NO_PROXY. */
export const proxyRule =
  ({ proxy }: Config, files: Surroundings): ProxyRule =>
  (target) => {
    if (proxy === "env") return fromEnvironment(target, files);
    return proxy ? proxyUrl(requireSecret(proxy, files, ["proxy"]).trim(), "it") : undefined;
  };

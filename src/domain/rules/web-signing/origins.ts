const LOOPBACK = ["localhost", "127.0.0.1"];

/** The exact origin of what a person or a policy typed: HTTPS, or HTTP on this computer. No wildcards. */
export function allowableOrigin(text: unknown): string | undefined {
  if (typeof text !== "string") return undefined;
  const address = text.includes("://") ? text.trim() : `https://${text.trim()}`;
  if (!URL.canParse(address)) return undefined;
  const { protocol, hostname, origin, username, password } = new URL(address);
  const secure = protocol === "https:" || (protocol === "http:" && LOOPBACK.includes(hostname));
  return secure && !username && !password && !/[*%]/.test(hostname) ? origin : undefined;
}

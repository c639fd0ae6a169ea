import { expect, test } from "vitest";
import { proxyRule } from "../../src/adapters/out/network/proxy.ts";

const BOTH = { HTTP_PROXY: "http://plain:1", HTTPS_PROXY: "http://secure:2" };
const chosen = (url, env, config = { proxy: "env" }) =>
  proxyRule(config, { variable: (name) => ({ ...BOTH, ...env })[name] })(new URL(url))?.hostname;

test("each scheme has its variable, lower case first, and only when the config asks", () => {
  expect([chosen("http://a.test"), chosen("https://a.test")]).toEqual(["plain", "secure"]);
  expect(chosen("https://a.test", { https_proxy: " lower:3128 " })).toBe("lower");
  expect(chosen("https://a.test", { HTTPS_PROXY: "" })).toBeUndefined();
  expect(chosen("https://a.test", {}, {})).toBeUndefined();
  expect(chosen("http://localhost", { NO_PROXY: "*" }, { proxy: "http://named" })).toBe("named");
});

test.each([
  "localhost",
  "LOCALHOST.",
  "a.localhost",
  "127.0.0.1",
  "127.9.8.7",
  "2130706433",
  "[::1]",
  "[::ffff:127.0.0.1]",
  "0.0.0.0",
])("%s is loopback", (host) => expect(chosen(`http://${host}:8080`)).toBeUndefined());

test.each(["localhost.test", "notlocalhost", "127.0.0.1.test", "128.0.0.1", "[::2]"])("%s is not", (host) =>
  expect(chosen(`http://${host}`)).toBe("plain"),
);

test.each([
  ["*", ["a.test", "10.0.0.1"], []],
  ["ca.test", ["ca.test", "tsa.ca.test", "CA.test.", "ca.test:8443"], ["orca.test", "ca.test.example"]],
  [".ca.test", ["ca.test", "tsa.ca.test"], ["orca.test"]],
  ["*.CA.test", ["tsa.ca.test"], ["orca.test"]],
  [" a.test, b.test c.test,,", ["a.test", "b.test", "c.test"], ["d.test"]],
  ["a.test:443,b.test:8443", ["a.test", "b.test:8443"], ["a.test:8443", "b.test"]],
  ["10.0.0.1,0.2", ["10.0.0.1"], ["10.0.0.10", "110.0.0.1", "10.0.0.2"]],
  ["10.0.0.0/8,fd00::/8", ["10.9.8.7", "[fd12::1]"], ["11.0.0.1", "[fe00::1]", "10.test"]],
  ["fd00::1,[fd00::2]:8443", ["[fd00:0::1]", "[fd00::2]:8443"], ["[fd00::2]"]],
  ["10.0.0.0/33,10.0.0.0/,.,:443", [], ["10.0.0.0", "a.test"]],
])("NO_PROXY=%s", (NO_PROXY, direct, proxied) => {
  const isDirect = (host) => chosen(`https://${host}`, { NO_PROXY }) === undefined;
  expect([...direct, ...proxied].filter(isDirect)).toEqual(direct);
});

test.each(["socks5://user:s3cret@a.test", "http://user:s3cret#@:x"])(
  "an unusable proxy is refused unquoted",
  (HTTP_PROXY) => {
    expect(() => chosen("http://a.test", { HTTP_PROXY })).toThrow(/^(?!.*s3cret).*HTTP_PROXY must be/);
  },
);

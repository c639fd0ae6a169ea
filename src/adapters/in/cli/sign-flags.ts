import { type Command, InvalidArgumentError } from "commander";
import type { PdfAppearance, PdfFieldLock } from "../../../domain/formats/pades/options.ts";
import { readWholeFile } from "../../out/files/file-source.ts";
import { choice, integer, repeatable } from "./define.ts";

export interface SignFlags {
  readonly out?: string;
  readonly format?: string;
  readonly signer?: string;
  readonly alg?: string;
  readonly allowAlg?: string[];
  readonly packaging?: string;
  readonly label?: string;
  readonly contact?: string;
  readonly page?: number;
  readonly box?: PdfAppearance["box"];
  readonly image?: string;
  readonly font?: string;
  readonly cosign?: boolean;
  readonly payload?: string;
  readonly namespace?: string[];
}

function box(text: string): number[] {
  const numbers = text
    .trim()
    .split(/\s*[,\s]\s*/)
    .map(Number);
  if (numbers.length === 4 && numbers.every(Number.isFinite)) return numbers;
  throw new InvalidArgumentError("Write it as X,Y,WIDTH,HEIGHT in points, like 50,50,220,70.");
}

function lock(text: string): PdfFieldLock {
  if (text === "all") return { action: "all" };
  const [, except, names = ""] = /^(except:)?(.*)$/s.exec(text) ?? [];
  return { action: except ? "exclude" : "include", fields: names.split(",") };
}

export function addSignFlags(command: Command): Command {
  return command
    .option("-o, --out <path>", "the output; a folder when there are several files")
    .option("--format <format>", "pades, xades, cades, jws or oci (default: told from the content)", (text) =>
      text.toLowerCase(),
    )
    .option("--signer <slot/key>", "the key (default: signing, in the default slot)")
    .option("--alg <alg>", "PS256, RS256, ES256, EdDSA… (default: the first allowed one that fits the key)")
    .option("--allow-alg <alg>", "allow this algorithm in place of the config's (repeatable)", repeatable)
    .addOption(
      choice("--baseline <baseline>", "t adds a timestamp, lt validation data, lta an archive timestamp", [
        "b",
        "t",
        "lt",
        "lta",
      ]),
    )
    .addOption(
      choice("--packaging <packaging>", "where the content goes", [
        "enveloped",
        "enveloping",
        "attached",
        "detached",
      ]),
    )
    .option("--commitment <type>", "origin, approval, creation, receipt, delivery, sender or an OID")
    .option("--role <role>", "a role that the signer claims")
    .optionsGroup("Jurisdiction:")
    .addOption(choice("--jurisdiction <jurisdiction>", "sign under this profile", ["br", "eu", "us"]))
    .option("--level <level>", "ses, ades or qes (eu); simple or aatl (us)")
    .option("--policy <policy>", "AD-RB, AD-RT or AD-RV (br)")
    .optionsGroup("PDF:")
    .option("--label <text>", "show a visible signature with this label")
    .option("--page <number>", "its page, from 1; -1 is the last", integer(-1_000_000, 1_000_000))
    .option("--box <x,y,w,h>", "its box, in points from the page's lower left corner", box)
    .option("--image <file>", "a PNG or JPEG to show in it")
    .option("--font <file>", "a TrueType or OpenType font for other scripts")
    .option("--reason <text>", "why it is signed")
    .option("--location <text>", "where it is signed")
    .option("--contact <text>", "how to reach the signer")
    .option("--field <name>", "sign into this field")
    .option(
      "--certify <level>",
      "certify, allowing: 1 no changes; 2 form filling and signing; 3 annotations too",
      integer(1, 3),
    )
    .option("--lock <fields>", "lock fields: all, NAME,NAME or except:NAME,NAME", lock)
    .optionsGroup("XML:")
    .option("--element-id <id>", "sign only the element with this id")
    .option("--id-attribute <name>", "the attribute that holds ids")
    .option("--xpath <path>", "where the signature goes")
    .option("--namespace <prefix=uri>", "a prefix for --xpath (repeatable)", repeatable)
    .addOption(
      choice("--position <position>", "relative to that element", ["append", "prepend", "before", "after"]),
    )
    .addOption(choice("--canonicalization <method>", "default: exc-c14n", ["exc-c14n", "c14n", "c14n11"]))
    .option("--plain", "plain XMLDSig, with no XAdES properties")
    .optionsGroup("CAdES:")
    .option("--cosign", "add a signer to an existing signature file")
    .option("--payload <file>", "with --cosign, the content of a detached signature");
}

/** Most flags are named after the library's options, and pass straight through. */
export function toSignOptions(flags: SignFlags): Record<string, unknown> {
  const { page, box, image, font, label, contact, namespace, payload: _payload, ...same } = flags;
  const [imageBytes, fontBytes] = [image, font].map((path) =>
    path === undefined ? undefined : readWholeFile(path),
  );
  const visible = [page, box, image, font].some((value) => value !== undefined);
  return {
    ...same,
    contactInfo: contact,
    namespaces: namespace && Object.fromEntries(namespace.map((pair) => pair.split(/=(.*)/s, 2))),
    ...(visible ? { appearance: { page, box, label, image: imageBytes, font: fontBytes } } : { label }),
  };
}

import type { Command } from "commander";

export function addHost(_program: Command): void {}

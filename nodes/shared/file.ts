/** The `file` property: a path, absolute or relative to the Node-RED user folder. */
import { readFileSync, statSync } from "node:fs";
import { basename, resolve } from "node:path";
import type { NodeAPI } from "node-red";
import { CanlinError, hasCode, messageOf } from "../../lib/core/errors";
import { MAX_FILE_BYTES, fileTooLarge, invalidFile } from "../../lib/core/file-text";
import { isBlank, readText } from "../../lib/core/values";
import type { Config } from "./context";

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  ENOTDIR: "there is no such file",
  EACCES: "the user that runs Node-RED may not read it",
};

export function resolvePath(RED: NodeAPI, file: unknown): string {
  return resolve(RED.settings.userDir ?? "", readText(file, "The file"));
}

export function hasFile(config: Config): boolean {
  return !isBlank(config.file);
}

/** Reads the node's database file and parses it. An INVALID_FILE error names the file. */
export function loadFile<T>(RED: NodeAPI, config: Config, parse: (bytes: Uint8Array) => T): T {
  const path = resolvePath(RED, config.file);
  try {
    return parse(readWhole(path));
  } catch (error) {
    if (!hasCode(error, "INVALID_FILE")) throw error;
    throw new CanlinError("INVALID_FILE", `${basename(path)}: ${error.message}`, { ...error.cause, file: path });
  }
}

function readWhole(path: string): Uint8Array {
  try {
    const stats = statSync(path);
    // Reading a pipe or a device would block Node-RED.
    if (!stats.isFile()) throw new Error("it is not a file");
    if (stats.size <= MAX_FILE_BYTES) return readFileSync(path);
  } catch (error) {
    throw invalidFile(
      `Cannot read ${path}: ${REASONS[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error)}`,
    );
  }
  throw fileTooLarge();
}

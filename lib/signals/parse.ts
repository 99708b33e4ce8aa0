import { fileText, invalidFile } from "../core/file-text";
import { parseDbc } from "./dbc";
import { parseLdf } from "./ldf";
import type { Database } from "./model";

/** The line that opens an LDF, after comments at most, or one of the statements that a DBC has. */
const LDF_HEADER = /(?:^|\*\/)[ \t]*LIN_description_file\b/m;
const DBC_STATEMENT = /^[ \t]*(?:VERSION[ \t]*"|(?:NS|BS|BU)_[ \t]*:|BO_[ \t]+\d)/m;
const DBC_FRAME = /^[ \t]*BO_[ \t]+\d/m;

/** Reads a DBC or an LDF, whatever the file is called. Throws INVALID_FILE. */
export function parseDatabase(bytes: Uint8Array): Database {
  const text = fileText(bytes, "a DBC or an LDF");
  if (LDF_HEADER.test(text) && !DBC_FRAME.test(text)) return parseLdf(bytes);
  if (DBC_STATEMENT.test(text)) return parseDbc(bytes);
  throw invalidFile(
    'The file is not a DBC, which has "BO_" lines, and not an LDF, which begins with "LIN_description_file;"',
  );
}

/** For the scripts that write pages of the docs. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { format, resolveConfig } from "prettier";

export function table(header: readonly string[], rows: readonly (readonly string[])[]): string[] {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
  return rows.length === 0 ? [] : [[header, header.map(() => "---"), ...rows].map(line).join("\n")];
}

/** With `--print` the page goes to standard output instead. */
export async function writePage(name: string, blocks: readonly string[]): Promise<void> {
  const filepath = join(__dirname, "..", "docs", name);
  const page = await format(blocks.join("\n\n"), { ...(await resolveConfig(filepath)), filepath });
  if (process.argv.includes("--print")) process.stdout.write(page);
  else writeFileSync(filepath, page);
}

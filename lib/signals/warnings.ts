/** What the parsers of databases say about a file. */

const MAX_WARNINGS = 100;

/** "signal Speed". Only a short, plain identifier is quoted: the reader of a message may have no right to the file. */
export function named(kind: string, name: string): string {
  return /^\w{1,48}$/.test(name) ? `${kind} ${name}` : `this ${kind}`;
}

export class Warnings {
  readonly list: string[] = [];
  private count = 0;

  add(line: number, text: string): void {
    if (++this.count <= MAX_WARNINGS) this.list.push(`Line ${line}: ${text}`);
    else this.list[MAX_WARNINGS] = `And ${this.count - MAX_WARNINGS} more`;
  }
}

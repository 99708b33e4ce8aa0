const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { exampleNames } = require("#support/examples");
const { ROOT, nodeTypes } = require("#support/node-red");

const read = (...parts) => fs.readFileSync(path.join(ROOT, ...parts), "utf8");

describe("docs/nodes.md", () => {
  const page = read("docs", "nodes.md");

  it("is current", () => {
    const args = ["-r", "tsx/cjs", "scripts/docs-nodes.ts", "--print"];
    execFileSync(process.execPath, args, { cwd: ROOT, encoding: "utf8" }).should.equal(page, 'Run "npm run docs"');
  });

  it("has every node, with each property that its editor.ts declares", () => {
    for (const type of nodeTypes()) {
      const section = page.split(/^## /m).find((text) => text.includes(`\n\n\`${type}\``)) ?? "";
      const source = read("nodes", type.replace("canlin-", ""), "editor.ts");
      const [, declared] = /^ {2}defaults: \{$(.*?)^ {2}\}/ms.exec(source);
      const names = Array.from(declared.matchAll(/^ {4}(?!name:|version:)(\w+):/gm), (match) => match[1]);
      names.should.not.be.empty();
      names.filter((name) => !section.includes(`| \`${name}\``)).should.eql([], `missing for ${type}`);
    }
  });
});

describe("docs/examples.md", () => {
  it("lists every example", () => {
    const page = read("docs", "examples.md");
    exampleNames()
      .filter((name) => !page.includes(`| ${name} `))
      .should.eql([]);
  });
});

describe("docs/troubleshooting.md", () => {
  it("quotes only words that the code has", () => {
    const built = path.join("nodes", "dist");
    const files = fs.readdirSync(path.join(ROOT, built), { recursive: true }).filter((name) => name.endsWith(".js"));
    const code = files.map((name) => read(built, name)).join("\n");
    const quotes = Array.from(read("docs", "troubleshooting.md").matchAll(/^\| "(.*?)" +\|/gm), (match) => match[1]);
    quotes.length.should.be.above(20);
    const parts = quotes.flatMap((quote) => quote.split("…")).map((part) => part.trim());
    parts.filter((part) => !code.includes(part)).should.eql([]);
  });
});

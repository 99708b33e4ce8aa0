const { execFile } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { promisify } = require("node:util");
const { ROOT, nodeTypes } = require("#support/node-red");

const list = (folder, ending) => fs.readdirSync(path.join(ROOT, folder)).filter((name) => name.endsWith(ending));
const read = (...parts) => fs.readFileSync(path.join(ROOT, ...parts), "utf8");
const PAGES = list("docs", ".md").map((name) => `docs/${name}`);

function anchors(text) {
  const headings = Array.from(text.matchAll(/^#+ (.*)$/gm), (match) => match[1].toLowerCase());
  return headings.map((heading) => heading.replace(/[^\w -]/g, "").replaceAll(" ", "-"));
}

/** A page's scripts, in which each line `expression; // value` asserts that value and prints it. */
function checkedScripts(text) {
  const check = (_line, expression, value) =>
    `assert.deepEqual(${expression}, ${value.replace(/^Uint8Array (.*)/, "new Uint8Array($1)")}); console.log(${expression});`;
  const scripts = Array.from(text.matchAll(/^```js\n(.*?)^```/gms), ([, script]) => script);
  return scripts
    .map((script) => `(async () => {${script.replace(/^(?!const )(.*); \/\/ (.*)$/gm, check)}})();`)
    .join("");
}

describe("the docs", () => {
  it("link only to files and headings that exist", () => {
    for (const page of ["README.md", ...PAGES]) {
      for (const [, file, anchor] of read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)) {
        const target = file ? path.join(path.dirname(page), decodeURI(file)) : page;
        fs.existsSync(path.join(ROOT, target)).should.be.true(`${page} links to ${file}`);
        if (anchor) anchors(read(target)).should.containEql(anchor, `${page} links to ${file}#${anchor}`);
      }
    }
  });

  it("have every page in the README's table", () => {
    PAGES.filter((page) => !read("README.md").includes(`(${page})`)).should.eql([]);
  });

  it("describe every export of the library", () => {
    const text = read("docs", "library.md");
    Object.keys(require("#lib/index"))
      .filter((name) => !text.includes(`\`${name}`))
      .should.eql([]);
  });

  for (const page of PAGES.filter((name) => /^const .* require\("node-red-contrib-canlin"\)/m.test(read(name)))) {
    it(`have scripts in ${page} that give what they say`, async () => {
      const { stdout } = await promisify(execFile)(process.execPath, ["-e", checkedScripts(read(page))], { cwd: ROOT });
      stdout.should.not.be.empty();
    });
  }
});

describe("the examples", () => {
  it("use every node, and each has a comment", () => {
    const flows = list("examples", ".json").map((name) => JSON.parse(read("examples", name)));
    const used = flows.flat().map((node) => node.type);
    nodeTypes()
      .filter((type) => !used.includes(type))
      .should.eql([]);
    for (const flow of flows) flow.should.matchAny({ type: "comment" });
  });
});

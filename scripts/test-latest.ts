/** `npm run test:latest`: the tests on Node-RED 5 with Node.js 24, which get a folder of their own. */
import { execSync, spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { devDependencies } from "../package.json";

const SUITES = ["test/lib", "test/nodes", "test/project", "test/browser"];
const COMPANIONS = ["node-red-node-test-helper", "node-red-dashboard", "@flowfuse/node-red-dashboard"] as const;

const root = join(__dirname, "..");
const folder = join(root, ".latest");

const companions = Object.fromEntries(COMPANIONS.map((name) => [name, devDependencies[name]]));
mkdirSync(folder, { recursive: true });
writeFileSync(
  join(folder, "package.json"),
  JSON.stringify({ private: true, dependencies: { node: "24", "node-red": "5", ...companions } }),
);
execSync("npm install --no-audit --no-fund --loglevel=error", { cwd: folder, stdio: "inherit" });

const chosen = process.argv.slice(2);
const { status } = spawnSync(
  join(folder, "node_modules", "node", "bin", "node"),
  [require.resolve("mocha/bin/mocha.js"), ...(chosen.length > 0 ? chosen : SUITES)],
  { cwd: root, stdio: "inherit", env: { ...process.env, CANLIN_RUNTIME: folder } },
);
process.exitCode = status ?? 1;

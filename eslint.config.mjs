import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import tseslint from "typescript-eslint";

const SERVICES = ["canopen", "signals", "diagnostics", "trace", "monitor"];

/** Imports point one way: a layer may not import Node-RED or the layers named here. */
const layer = (folders, forbidden) => ({
  files: folders.map((folder) => `lib/${folder}/**/*.ts`),
  rules: {
    "no-restricted-imports": [
      "error",
      { patterns: ["node-red", "@node-red/*", ...[...forbidden, "nodes"].map((name) => `**/${name}/**`)] },
    ],
  },
});

export default defineConfig(
  { ignores: ["nodes/dist", ".demo", ".latest", ".node", ".socketcan"] },
  js.configs.recommended,
  {
    files: ["**/*.ts"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: {
      parserOptions: {
        project: ["tsconfig.json", "tsconfig.editor.json", "scripts/tsconfig.json"],
        tsconfigRootDir: import.meta.dirname,
      },
    },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
    },
  },
  layer(["core"], ["transport", "bus", "adapters", "simulation", ...SERVICES]),
  layer(["transport"], ["bus", "adapters", "simulation", ...SERVICES]),
  layer(["bus"], ["adapters", "simulation", ...SERVICES]),
  layer(SERVICES, ["transport", "adapters", "simulation"]),
  layer(["adapters"], SERVICES),
  layer(["simulation"], []),
  {
    files: ["test/**/*.js"],
    languageOptions: { sourceType: "commonjs", globals: { ...globals.node, ...globals.mocha } },
  },
  {
    files: ["test/browser/**/*.js", "test/support/browser.js", "test/support/clicking.js"],
    languageOptions: { globals: { ...globals.browser, RED: "readonly", $: "readonly" } },
  },
  { rules: { eqeqeq: "error", "no-eval": "error", "no-new-func": "error" } },
);

import { readFileSync } from "node:fs";
import js from "@eslint/js";
import globals from "globals";

const folder = "hkqra_gis/publish/report/scripts";

// These predate linting. A new script does not join this list.
const unlinted = "card chart data lists main map paint panels pen section table text view"
  .split(" ")
  .map((name) => `${folder}/${name}.js`);

// The report joins its scripts into one module, so each may use the others' top-level names.
// A new script lists its own in an `exported` comment, and those it takes from other new ones in a `global` comment.
const shared = unlinted.flatMap((path) =>
  [...readFileSync(path, "utf8").matchAll(/^(?:async )?(?:function|class|const|let) (\w+)/gm)].map((match) => match[1]),
);

export default [
  { ignores: [".venv/", "results/", ...unlinted] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  {
    files: [`${folder}/*.js`],
    languageOptions: {
      sourceType: "script",
      globals: { ...globals.browser, ...Object.fromEntries(shared.map((name) => [name, "readonly"])) },
    },
  },
];

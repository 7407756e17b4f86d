// ESLint rules for the status page's scripts in bridge/web/page. Run them with `npx eslint .`.

import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["build/", "build-*/", ".cache/"] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-shadow": "error", "no-var": "error", "prefer-const": "error" } },
  {
    files: ["bridge/web/page/*.js"],
    languageOptions: { globals: { ...globals.browser, Chart: "readonly" } },
    rules: {
      // Inserting HTML strings would let text such as a device's title inject markup into the page.
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
          property,
          message: "Users' text must stay text: build elements with dom.js.",
        })),
      ],
    },
  },
];

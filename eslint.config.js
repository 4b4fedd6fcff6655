import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import typescript from "typescript-eslint";

export default defineConfig(
  { ignores: ["target", "end2end/playwright-report", "end2end/test-results"] },
  { files: ["*.js", "crates/**/*.js", "scripts/**/*.js"], extends: [js.configs.recommended] },
  {
    files: ["end2end/**/*.ts", "end2end/support/*.js"],
    extends: [js.configs.recommended, typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
  },
);

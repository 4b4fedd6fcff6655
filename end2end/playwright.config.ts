import { defineConfig } from "@playwright/test";
import type { Fixtures } from "./support/fixtures";

export default defineConfig<Fixtures>({
  outputDir: "test-results",
  fullyParallel: true,
  forbidOnly: Boolean(process.env.CI),
  workers: 2,
  reporter: "list",
  timeout: 180_000,
  expect: { timeout: 15_000 },
  use: {
    actionTimeout: 15_000,
    // Emulating a GPU costs more than drawing without one.
    launchOptions: { executablePath: process.env.WHOCAN_TEST_CHROMIUM, args: ["--disable-gpu"] },
    screenshot: "only-on-failure",
    viewport: { width: 1280, height: 800 },
  },
  projects: [
    { name: "console", testMatch: "*.spec.ts", testIgnore: ["shared-models.spec.ts", "backends.spec.ts", "production.spec.ts"] },
    { name: "production", testMatch: "production.spec.ts" },
    { name: "spicedb", testMatch: "story.spec.ts", use: { backend: "spicedb" } },
    { name: "openfga", testMatch: "story.spec.ts", use: { backend: "openfga" } },
    { name: "backends", testMatch: "backends.spec.ts" },
    { name: "models", testMatch: "shared-models.spec.ts" },
    { name: "pages", testMatch: "screenshots.ts", grepInvert: /in the docs/, timeout: 600_000 },
    { name: "screenshots", testMatch: "screenshots.ts", timeout: 600_000 },
    { name: "bench", testMatch: "bench.ts", timeout: 1_800_000 },
  ],
});

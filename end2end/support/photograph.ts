import { join } from "node:path";
import { expect } from "@playwright/test";
import { ROOT } from "./server";
import type { Visitor } from "./visitor";

export const DESK = { width: 1280, height: 800 };
const LOOKS = [
  ["light", "light", DESK],
  ["dark", "dark", DESK],
  ["narrow", "light", { width: 390, height: 800 }],
] as const;

/** Also fails a page that is wider than its window. */
export async function photograph({ page }: Visitor, name: string) {
  for (const [look, colorScheme, size] of LOOKS) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(size);
    const path = join(ROOT, "end2end/screenshots", look, `${name}.png`);
    await page.screenshot({ path, animations: "disabled" });
    const width = await page.evaluate(() => document.documentElement.scrollWidth);
    expect.soft(width, `the width of ${name}`).toBeLessThanOrEqual(size.width);
  }
  await page.setViewportSize(DESK);
}

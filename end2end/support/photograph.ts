import { join } from "node:path";
import { AxeBuilder } from "@axe-core/playwright";
import { expect } from "@playwright/test";
import { ROOT } from "./server";
import type { Visitor } from "./visitor";

export const DESK = { width: 1280, height: 800 };
const LOOKS = [
  ["light", "light", DESK],
  ["dark", "dark", DESK],
  ["narrow", "light", { width: 390, height: 800 }],
] as const;

/** Also fails a page that is wider than its window, or in which axe finds a serious fault. */
export async function photograph({ page }: Visitor, name: string) {
  for (const [look, colorScheme, size] of LOOKS) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(size);
    const path = join(ROOT, "end2end/screenshots", look, `${name}.png`);
    await page.screenshot({ path, animations: "disabled" });
    const width = await page.evaluate(() => document.documentElement.scrollWidth);
    expect.soft(width, `the width of ${name}`).toBeLessThanOrEqual(size.width);
    if (size === DESK) {
      const { violations } = await new AxeBuilder({ page }).options({ resultTypes: ["violations"] }).setLegacyMode().analyze();
      const grave = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
      const found = grave.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html}`));
      expect.soft(found, `axe on ${name}, ${look}`).toEqual([]);
    }
  }
  await page.setViewportSize(DESK);
}

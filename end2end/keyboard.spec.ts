import type { Locator } from "@playwright/test";
import { expect, test } from "./support/fixtures";
import { SAMPLE } from "./support/sample";
import type { Visitor } from "./support/visitor";

const MOST_TABS = 150;

/** Does everything with Tab, the arrows, Enter and letters. */
class Typist {
  constructor(readonly visitor: Visitor) {}

  async tabTo(target: Locator) {
    await expect(target).toBeVisible();
    for (let tabs = 0; !(await target.evaluate((it) => it === document.activeElement)); tabs++) {
      expect(tabs, `Tab reaches ${target.toString()}`).toBeLessThan(MOST_TABS);
      await this.visitor.page.keyboard.press("Tab");
    }
  }

  async enter(target: Locator) {
    await this.tabTo(target);
    await this.visitor.page.keyboard.press("Enter");
    await this.visitor.settled();
  }

  async press(name: string | RegExp) {
    const { dialog, page } = this.visitor;
    const [scope, named] = [(await dialog.count()) ? dialog : page, { name, exact: true }];
    await this.enter(scope.getByRole("link", named).or(scope.getByRole("button", named)).first());
  }

  async type(label: string, text: string) {
    await this.tabTo(this.visitor.page.getByLabel(label, { exact: true }));
    await this.visitor.page.keyboard.press("ControlOrMeta+a");
    await this.visitor.page.keyboard.type(text);
  }

  async pick(text: string) {
    const { dialog, page } = this.visitor;
    await this.tabTo(dialog.getByRole("searchbox"));
    await page.keyboard.type(text);
    await page.keyboard.press("Enter");
    await page.waitForURL((url) => url.searchParams.has("pick") || !url.searchParams.has("dialog"));
    await this.visitor.settled();
  }

  async chooseRole(label: string) {
    const { dialog, page } = this.visitor;
    await this.tabTo(dialog.getByRole("radio", { checked: true }));
    await expect(async () => {
      await page.keyboard.press("ArrowUp");
      expect(await dialog.getByRole("radio", { name: new RegExp(`^${label}\\b`) }).isChecked()).toBe(true);
    }).toPass({ intervals: [0], timeout: 10_000 });
  }

  async signIn(email: string, name = "") {
    await this.type("E-mail address", email);
    await this.type("Name", name);
    await this.press("Sign in");
  }
}

test("the story is played by keyboard alone", async ({ visitor, server }) => {
  const [olive, dana, sasha] = [new Typist(await visitor()), new Typist(await visitor()), new Typist(await visitor())];
  await olive.visitor.open("/sign-in");
  await olive.signIn("olive@orchard.test", "Olive Oduya");
  await olive.press("New organization");
  await olive.type("Name", "Orchard");
  await olive.press("Create organization");
  await olive.press("Invite someone");
  await olive.type("E-mail address", "duarte@orchard.test");
  await olive.chooseRole("Viewer");
  await olive.press("Send invitation");

  await dana.visitor.open("/inbox");
  await dana.press("Open the link");
  await dana.press("Sign in to accept");
  await dana.signIn("duarte@orchard.test", "Dana Duarte");
  await dana.press("Accept invitation");

  await olive.press("Groups");
  await olive.press("New group");
  await olive.type("Name", "Studio");
  await olive.press("Create group");
  await olive.press("Add member");
  await olive.pick("Duarte");
  await olive.press("Add");

  await olive.press("Resources");
  await olive.press("New resource");
  await olive.type("Name", "Packaging");
  await olive.type("Id", "packaging");
  await olive.press("Register");
  await olive.press("Share");
  await olive.pick("Studio");
  await olive.chooseRole("Editor");
  await olive.press("Share");
  await olive.visitor.page.keyboard.press("Escape");
  await expect(olive.visitor.dialog).toBeHidden();
  expect(await server.allows("user:duarte", "edit", "folder:packaging")).toBe(true);

  await sasha.visitor.open("/sign-in");
  await sasha.signIn(SAMPLE.support);
  await sasha.visitor.page.keyboard.press("/");
  await sasha.pick("Duarte");
  await sasha.press("Why? Packaging");
  await expect(sasha.visitor.verdict("Edit")).toContainText("through Studio, which is an editor of Packaging");

  await olive.press("Audit log");
  await expect(olive.visitor.main).toContainText("gave Studio the role Editor on Packaging");
});

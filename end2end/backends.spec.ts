import { Backend } from "./support/backend";
import { expect, test } from "./support/fixtures";
import { photograph } from "./support/photograph";
import { SAMPLE } from "./support/sample";

let spicedb: Backend;
test.beforeEach(async () => (spicedb = await Backend.start("spicedb")));
test.afterEach(() => spicedb.stop());

test("an operator moves to SpiceDB, repairs its drift and sits out an outage", async ({ visitor, server }) => {
  const otto = await visitor(SAMPLE.operator);
  const card = otto.page.getByRole("region", { name: "SpiceDB" });
  const until = (seen: string) =>
    expect(async () => {
      await otto.open("/backends");
      await expect(card).toContainText(seen, { timeout: 200 });
    }).toPass();
  const strangerViews = () => server.allows("user:stranger", "view", "document:budget");

  await test.step("a wrong token is refused in the form, and the right one attaches", async () => {
    await otto.goTo("Backends");
    await photograph(otto, "backends");
    await otto.press("Attach a shadow");
    await otto.field("Address").fill(spicedb.url);
    await otto.field("Token").fill("wrong");
    otto.expectRefusals(422, 409);
    await otto.press("Attach");
    await expect(otto.field("Address")).toHaveAttribute("aria-invalid", "true");
    await photograph(otto, "backends-attach");
    await otto.field("Token").fill(spicedb.token);
    await otto.press("Attach");
    await until("Healthy");
  });

  await test.step("a disagreement is listed, and drift stands in the way of promoting", async () => {
    await spicedb.grant("budget", "viewer", "stranger");
    expect(await strangerViews()).toBe(false);
    await until("document:budget#view@user:stranger");
    await photograph(otto, "backends-shadow");
    await otto.press("Promote");
    await otto.press("Promote");
    await expect(otto.dialog.getByRole("alert")).toContainText("drift");
    await otto.press("Cancel");
    await otto.press("Look for drift");
    await expect(otto.row("document:budget#viewer@user:stranger")).toContainText("Not in Whocan");
    await photograph(otto, "drift");
    await otto.press("Repair");
    await photograph(otto, "drift-repair");
    await otto.press("Repair");
    await expect(otto.page.getByText("No drift")).toBeVisible();
  });

  await test.step("once promoted, it decides, and what others write there is logged", async () => {
    await otto.goTo("Backends");
    await otto.press("Promote");
    await otto.press("Promote");
    await expect(card).toContainText("Primary");
    expect(await strangerViews()).toBe(false);
    await spicedb.grant("budget", "viewer", "stranger");
    expect(await strangerViews()).toBe(true);
    await expect(async () => {
      await otto.open(`/o/${SAMPLE.organization}/audit`);
      await expect(otto.page.getByText("Another application on SpiceDB").first()).toBeVisible({ timeout: 200 });
    }).toPass();
  });

  await test.step("while it is down, an admin still revokes", async () => {
    await spicedb.stop();
    await until("Down");
    await photograph(otto, "backends-down");
    const owner = await visitor(SAMPLE.owner);
    expect(await owner.open(`/o/${SAMPLE.organization}/resources/document:budget?dialog=share`)).toBe(200);
    expect(await owner.open(`/o/${SAMPLE.organization}/people/stranger`)).toBe(200);
    await expect(owner.page.getByText("Changes are saved and pending")).toBeVisible();
    await photograph(owner, "person-in-outage");
    await owner.chooseFromMenu("More actions", "Remove");
    await owner.press("Remove");
    await expect(strangerViews()).rejects.toThrow("unavailable");

    await spicedb.run();
    await until("Healthy");
    expect(await strangerViews()).toBe(false);
    expect(await server.allows("user:dana", "comment", "document:budget")).toBe(true);
  });
});

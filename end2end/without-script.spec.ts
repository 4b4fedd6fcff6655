import { expect, test } from "./support/fixtures";
import { SAMPLE } from "./support/sample";

test.use({ javaScriptEnabled: false });

test("invite, accept, grant and revoke with JavaScript off", async ({ visitor, server }) => {
  const olive = await visitor("olive@orchard.test", "Olive Oduya");
  await expect(olive.page.locator("html")).not.toHaveAttribute("data-hydrated");
  await olive.createOrganization("Orchard");
  await olive.invite("dana@orchard.test", "Member");

  const dana = await visitor();
  await dana.acceptInvitation("dana@orchard.test", "Dana Duarte");
  await dana.sees("My access");
  await expect(dana.notice).toContainText("Orchard");

  const subject = await olive.openPerson("Dana Duarte");
  await expect(olive.notice).toHaveCount(0);
  await olive.goTo("Resources");
  await olive.register("Folder", "Packaging", "packaging");
  await olive.openShareDialog();
  await olive.give("Dana Duarte", "Editor");
  expect(await server.allows(subject, "edit", "folder:packaging")).toBe(true);

  await olive.press(/change the access of Dana Duarte/);
  await olive.press("Revoke");
  await olive.press("Revoke");
  await expect(olive.dialog).toContainText(/Lost.*Edit.*No group, parent or other role/);
  expect(await server.allows(subject, "view", "folder:packaging")).toBe(false);

  await dana.chooseFromMenu(/: account/, "Sign out");
  await dana.open("/o/orchard/access");
  await dana.sees("Sign in");
});

test("a refused model keeps its text and shows its faults", async ({ visitor }) => {
  const operator = await visitor(SAMPLE.operator);
  operator.expectRefusals(422);
  await operator.goTo("Model");
  const source = "\n// </textarea><b>&amp;\ndefinition doc {\n  relation viewer: usr\n}";
  await operator.main.getByLabel("Source").fill(source);
  await operator.press("Save model");
  await expect(operator.main.getByRole("alert")).toContainText("Line 4, column 20");
  await expect(operator.main.getByLabel("Source")).toHaveValue(source);
});

import { expect, test } from "./support/fixtures";

test("invitations are resent, revoked and declined", async ({ visitor }) => {
  const olive = await visitor("olive@orchard.test", "Olive Oduya");
  await olive.createOrganization("Orchard");
  const dana = await visitor("dana@orchard.test", "Dana Duarte");
  dana.expectRefusals(404, 410);

  await olive.invite("dana@orchard.test", "Member");
  await dana.openMail("dana@orchard.test");
  const firstLink = dana.page.url();
  await olive.press("Resend");
  await dana.open(firstLink);
  await expect(dana.main.getByRole("button", { name: "Accept invitation" })).toHaveCount(0);

  await dana.openMail("dana@orchard.test");
  await olive.press("Revoke");
  await expect(olive.row("dana@orchard.test")).toContainText("Revoked");
  await dana.press("Accept invitation");
  await expect(dana.main.getByRole("alert")).toBeVisible();

  await olive.invite("dana@orchard.test", "Viewer");
  await dana.openMail("dana@orchard.test");
  await dana.press("Decline");
  await dana.sees("This invitation was declined");
  await olive.main.getByLabel("Status").selectOption("Declined");
  await expect(olive.main.locator("tbody tr")).toHaveText([/Viewer.*Declined/]);
});

test("the wrong account is named, and can be switched", async ({ visitor }) => {
  const olive = await visitor("olive@orchard.test", "Olive Oduya");
  await olive.createOrganization("Orchard");
  await olive.invite("dana@orchard.test", "Admin");

  const ana = await visitor("ana@orchard.test");
  await ana.openMail("dana@orchard.test");
  const link = ana.page.url();
  await expect(ana.main).toContainText("signed in as ana@orchard.test, but this is for dana@orchard.test");
  await ana.press("Switch account");
  await ana.signIn("dana@orchard.test");
  await ana.press("Accept invitation");
  await ana.sees("Orchard");

  await ana.open(link);
  await ana.press("Continue");
  await ana.sees("Orchard");
});

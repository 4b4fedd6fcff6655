import { expect, test } from "./support/fixtures";
import { SAMPLE } from "./support/sample";

const NEXT_YEAR = new Date().getFullYear() + 1;

test("an owner invites, an admin grants, support sees why", async ({ visitor, server }) => {
  const olive = await visitor("olive@orchard.test", "Olive Oduya");
  const adam = await visitor();
  const dana = await visitor();

  await test.step("someone creates an organization and owns it", async () => {
    await olive.sees("Welcome to Whocan");
    await olive.createOrganization("Orchard");
    await olive.goTo("People");
    await expect(olive.row("Olive Oduya")).toContainText("Owner");
  });

  await test.step("an invitee signs in, accepts and lands in the organization", async () => {
    await olive.invite("Adam@Orchard.test", "Admin");
    await expect(olive.row("adam@orchard.test")).toContainText("Pending");
    await adam.acceptInvitation("adam@orchard.test", "Adam Achterberg");
    await adam.sees("Orchard");
  });

  await test.step("an admin nests groups, and a cycle is refused by name", async () => {
    await adam.createGroup("Illustrators");
    await adam.chooseFromMenu("More actions", "Invite by e-mail");
    await adam.sendInvitation("dana@orchard.test", "Member");
    await dana.acceptInvitation("dana@orchard.test", "Dana Duarte");
    await expect(dana.notice).toContainText("Illustrators");

    await adam.createGroup("Studio");
    await adam.addToGroup("Illustrators");
    await adam.press("Illustrators");
    await expect(adam.row("Dana Duarte")).toBeVisible();
    adam.expectRefusals(409);
    await adam.addToGroup("Studio");
    await expect(adam.dialog.getByRole("alert")).toContainText(/Studio.*Illustrators|Illustrators.*Studio/);
    await adam.press("Cancel");
  });

  const subject = await adam.openPerson("Dana Duarte");
  const may = (permission: string) => server.allows(subject, permission, "document:label");

  await test.step("an admin registers, shares and moves resources", async () => {
    await adam.goTo("Resources");
    await adam.register("Folder", "Packaging");
    await adam.openShareDialog();
    await adam.give("Studio", "Editor");
    await adam.press("Done");

    await adam.goTo("Resources");
    await adam.register("Folder", "Drafts");
    await adam.register("Document", "Cider label", "label");
    expect(await may("view")).toBe(false);
    await adam.chooseFromMenu("More actions", "Move");
    await adam.pick("Packaging");
    await adam.press("Move here");
    expect(await may("edit")).toBe(true);

    await adam.goTo("Resources");
    await adam.press("Unfold Packaging");
    await adam.press("Share Cider label");
  });

  await test.step("the share dialog tells direct from inherited access", async () => {
    await adam.give("Dana Duarte", "Viewer", `${NEXT_YEAR}-03-05`);
    await expect(adam.access("Direct", "Dana Duarte")).toContainText(`Until 5 Mar ${NEXT_YEAR}`);
    await expect(adam.access("Inherited", "Studio")).toContainText("Editor on Packaging");
    await expect(adam.access("Inherited", "Admins of Orchard")).toBeVisible();
    await expect(adam.access("Direct", "Studio")).toHaveCount(0);

    await adam.press(/change the access of Dana Duarte/);
    await adam.chooseRole("Editor");
    await adam.press("Save");
    await expect(adam.access("Direct", "Dana Duarte")).toContainText(/Until 5 Mar.*Editor/);
  });

  await test.step("support finds the person, and reads a sentence for each path", async () => {
    const support = await visitor(SAMPLE.support);
    await support.goTo("Find a person");
    await support.main.getByRole("searchbox").fill("dana@orchard");
    await support.press(/Dana Duarte/);
    await expect(support.row("Cider label")).toContainText("Edit");
    await support.press("Why? Cider label");
    const paths = support.verdict("Edit").locator(".sentence");
    await expect(paths).toHaveCount(2);
    await expect(paths.last()).toContainText(/Illustrators.*Studio.*Packaging/);
    await expect(support.verdict("Share")).toContainText("Denied");
    await support.press("Cider label", support.main.getByRole("navigation"));
    await expect(support.main.getByRole("link", { name: "Share", exact: true })).toHaveCount(0);
  });

  await test.step("a revoke says what remains, before and after", async () => {
    await adam.press(/change the access of Dana Duarte/);
    await adam.press("Revoke");
    await expect(adam.dialog).toContainText(/Nobody gains or loses.*can still edit through .*Studio/);
    await adam.press("Revoke");
    await expect(adam.dialog).toContainText(/was revoked.*They still have access.*Studio/);
    await adam.press("Done");
    await expect(adam.access("Direct", "Dana Duarte")).toHaveCount(0);
  });

  await test.step("a block wins, and the member reads why", async () => {
    await adam.give("Dana Duarte", "Blocked");
    expect(await may("view")).toBe(false);
    await adam.press("Dana Duarte");
    await expect(adam.verdict("View")).toContainText(/Denied.*Blocked/);
    await adam.page.goBack();
    await adam.settled();
    await adam.press(/change the access of Dana Duarte/);
    await adam.press("Lift block");
    await adam.press("Lift block");
    await adam.press("Done");

    await dana.open("/");
    await dana.sees("My access");
    await dana.press("Why? Cider label");
    await expect(dana.verdict("Edit")).toContainText(/Allowed.*Studio/);
  });

  await test.step("a guest is invited to one resource and lands on it", async () => {
    await adam.pick("Invite gus@printers.test", "gus@printers.test");
    await adam.sendInvitation("gus@printers.test", "Viewer");
    await adam.press("Done");
    const gus = await visitor();
    await gus.acceptInvitation("gus@printers.test", "Gus Grant");
    await gus.sees("Cider label");
    await gus.goTo("My access");
    await expect(gus.main.locator("tbody tr")).toHaveCount(1);
  });

  await test.step("an admin renames and deletes a group", async () => {
    await adam.goTo("Groups");
    await adam.press("Studio");
    await adam.chooseFromMenu("More actions", "Rename");
    await adam.field("Name").fill("Atelier");
    await adam.press("Save");
    await adam.sees("Atelier");
    await adam.chooseFromMenu("More actions", "Delete");
    await adam.press("Delete group");
    await adam.sees("Groups");
    expect(await may("view")).toBe(false);
  });

  await test.step("roles change, people go, and ownership passes on", async () => {
    await adam.goTo("People");
    await expect(adam.row("Gus Grant")).toContainText("Guest");
    await adam.chooseFromMenu("Actions for Dana Duarte", "Change role");
    await adam.chooseRole("Viewer");
    await adam.press("Save");
    await expect(adam.row("Dana Duarte")).toContainText("Viewer");
    await adam.chooseFromMenu("Actions for Dana Duarte", "Remove");
    await adam.press("Remove");
    await expect(adam.row("Dana Duarte")).toHaveCount(0);

    await olive.goTo("Settings");
    await olive.press("Transfer ownership");
    await olive.pick("Adam Achterberg");
    await olive.press("Transfer");
    await olive.goTo("People");
    await expect(olive.row("Adam Achterberg")).toContainText("Owner");
    await expect(olive.row("Olive Oduya")).toContainText("Admin");
  });

  await test.step("the audit log has all of it", async () => {
    await olive.goTo("Audit log");
    for (const deed of [
      /Olive Oduya created/,
      /Olive Oduya invited adam@orchard.test/,
      /Adam Achterberg .*Studio.*Editor.*Packaging/,
      /Adam Achterberg moved .*Cider label/,
      /Adam Achterberg removed Dana Duarte/,
      /looked at .*Dana Duarte/,
    ]) {
      await expect(olive.main.locator(".deed").filter({ hasText: deed }).first()).toBeVisible();
    }
  });

  // Only a hydrated console gets through all of that on the first document it loaded.
  expect([olive.documents, adam.documents]).toEqual([1, 1]);
});

import { expect, test } from "./support/fixtures";
import { SAMPLE } from "./support/sample";

for (const javaScriptEnabled of [true, false]) {
  test.describe(`with JavaScript ${javaScriptEnabled ? "on" : "off"}`, () => {
    test.use({ javaScriptEnabled });

    test("a refused form names the field and keeps what was typed", async ({ visitor }) => {
      const olive = await visitor("olive@orchard.test", "Olive Oduya");
      olive.expectRefusals(409, 422);
      await olive.createOrganization("Orchard");

      await olive.press("Invite someone");
      await olive.field("E-mail address").fill('dana at "orchard"');
      await olive.chooseRole("Admin");
      await olive.press("Send invitation");
      await expect(olive.field("E-mail address")).toHaveAttribute("aria-invalid", "true");
      await expect(olive.field("E-mail address")).toHaveAccessibleDescription(/address/);
      await expect(olive.field("E-mail address")).toHaveValue('dana at "orchard"');
      await expect(olive.dialog.getByRole("radio", { name: /^Admin/ })).toBeChecked();
      await olive.press("Cancel");
      await olive.goTo("Invitations");
      await expect(olive.main).toContainText("No invitations yet");

      await olive.goTo("Resources");
      await olive.register("Folder", "Packaging");
      await olive.openShareDialog();
      await olive.pick("Olive Oduya");
      await olive.field("Expires").fill("2001-02-03");
      await olive.press("Share");
      await expect(olive.field("Expires")).toHaveAttribute("aria-invalid", "true");
      await expect(olive.field("Expires")).toHaveValue("2001-02-03");
      await olive.press("Close");

      await olive.chooseFromMenu(/: account/, "Leave organization");
      await olive.press("Leave");
      await expect(olive.dialog.getByRole("alert")).toContainText("owner");
      await olive.press("Cancel");

      await olive.goTo("Settings");
      await olive.press("Delete organization");
      await olive.field(/to confirm/).fill("orchid");
      await olive.press("Delete organization");
      await expect(olive.field(/to confirm/)).toHaveAttribute("aria-invalid", "true");
      await olive.field(/to confirm/).fill("Orchard");
      await olive.press("Delete organization");
      await olive.sees("Welcome to Whocan");
    });

    test("markup stays text, and any id has a page", async ({ visitor }) => {
      const name = `</script></title><img src=x> & "é" \`a\``;
      const olive = await visitor("olive@orchard.test", name);
      await olive.createOrganization(name);
      await olive.goTo("Resources");
      await olive.register("Folder", name, "a/../b?c=%2F&d+é@[50%]e");
      await olive.open(olive.page.url());
      await expect(olive.page).toHaveTitle(`${name} · Whocan`);
      expect(await olive.reference()).toBe("folder:a/../b?c=%2F&d+é@[50%]e");
      await olive.openShareDialog();
      await olive.give(name, "Editor");
      await olive.press(name);
      await expect(olive.verdict("Edit")).toContainText("Allowed");
      await expect(olive.page.locator("img")).toHaveCount(0);
    });
  });
}

test("pages answer with their true status", async ({ visitor }) => {
  const stranger = await visitor();
  stranger.expectRefusals(403, 404);
  const people = `/o/${SAMPLE.organization}/people?role=admin`;

  await stranger.open(people);
  await stranger.sees("Sign in");
  await stranger.signIn("stranger@example.test");
  await expect(stranger.page).toHaveURL(people);
  await stranger.sees("Not found");
  for (const path of [people, "/nowhere", "/invitations/not-a-token", "/o/x/resources/no-type"]) {
    expect(await stranger.open(path), path).toBe(404);
  }
  expect(await stranger.open("/model")).toBe(403);

  await stranger.open("/sign-in?next=//elsewhere.invalid/path");
  await stranger.signIn(SAMPLE.member);
  await stranger.sees(/My access|Organizations/);
  expect(await stranger.open(people)).toBe(403);
});

test("a server that is down is said so, and loses nothing", async ({ visitor }) => {
  const owner = await visitor(SAMPLE.owner);
  await owner.open(`/o/${SAMPLE.organization}/groups?dialog=new`);
  await owner.field("Name").fill("Night shift");
  owner.expectRefusals(502);
  await owner.page.route("**/console/*", (route) => route.fulfill({ status: 502, body: "Bad gateway" }));
  await owner.press("Create group");
  await expect(owner.dialog.getByRole("alert")).toContainText("server");
  await owner.page.unrouteAll();
  await owner.press("Create group");
  await owner.sees("Night shift");
});

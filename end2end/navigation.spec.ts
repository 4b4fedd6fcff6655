import { expect, test } from "./support/fixtures";
import { SAMPLE } from "./support/sample";

const HOME = `/o/${SAMPLE.organization}`;

test("lists are searched and paged, and the history buttons work", async ({ visitor }) => {
  const owner = await visitor(SAMPLE.owner);
  await owner.open(`${HOME}/people`);
  const rows = owner.main.locator("tbody tr");
  await expect(rows).toHaveCount(50);
  const first = await rows.first().innerText();
  await owner.press("Next page");
  await expect(rows.first()).not.toHaveText(first, { useInnerText: true });

  const search = owner.main.getByRole("searchbox");
  await search.pressSequentially(SAMPLE.member, { delay: 40 });
  await expect(rows).toHaveText([new RegExp(SAMPLE.member)]);
  await expect(search).toBeFocused();
  await rows.getByRole("link").click();
  await owner.sees(SAMPLE.memberName);

  await owner.page.goBack();
  await expect(search).toHaveValue(SAMPLE.member);
  await search.fill("nobody at all");
  await expect(owner.main).toContainText("Nothing matches");
  await owner.press("Clear the filters");
  await expect(rows).toHaveCount(50);
});

test("the search and dialogs answer to the keyboard", async ({ visitor }) => {
  const owner = await visitor(SAMPLE.owner);
  const { keyboard } = owner.page;
  await owner.open(HOME);

  await keyboard.press("/");
  await expect(owner.dialog.getByRole("searchbox")).toBeFocused();
  await keyboard.type(SAMPLE.member);
  await keyboard.press("Enter");
  await owner.sees(SAMPLE.memberName);

  const check = owner.main.getByRole("link", { name: "Check access" });
  await check.press("Enter");
  await expect(owner.dialog.getByRole("searchbox")).toBeFocused();
  await keyboard.press("ArrowDown");
  await expect(owner.dialog.locator(".suggestion").first()).toBeFocused();
  await keyboard.press("Escape");
  await expect(owner.dialog).toHaveCount(0);
  await expect(check).toBeFocused();
});

test("an operator gives an unassigned resource to an organization", async ({ visitor, server }) => {
  await server.api("POST", "/v1/relationships", { write: ["folder:stray#viewer@user:nomad"] });
  const operator = await visitor(SAMPLE.operator);
  await operator.goTo("Unassigned");
  await operator.press(/^Check access stray/i);
  await operator.pick("nomad");
  await expect(operator.verdict("View")).toContainText("Allowed");

  await operator.goTo("Unassigned");
  await operator.press(/^Assign stray/i);
  await operator.pick(SAMPLE.organizationName);
  await operator.press("Assign");
  await expect(operator.row("folder:stray")).toHaveCount(0);
  expect(await operator.open(`${HOME}/resources/folder:stray`)).toBe(200);
});

test("what a page loads is kept for good, under its content's name only", async ({ request, server }) => {
  const page = await (await request.get(`${server.url}/sign-in`)).text();
  const assets = new Set(page.match(/\/assets\/[\w./]+\?\w+/g));
  expect(assets.size).toBe(4);
  for (const asset of assets) {
    const caching = async (path: string) => (await request.head(server.url + path)).headers()["cache-control"];
    expect(await caching(asset)).toContain("immutable");
    expect(await caching(`${asset}0`)).toBe("no-cache");
  }
});

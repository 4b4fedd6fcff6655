import { readFile } from "node:fs/promises";
import { expect, test } from "./support/fixtures";
import { SAMPLE } from "./support/sample";

const HOME = `/o/${SAMPLE.organization}`;
const GUIDELINES = `${HOME}/resources/document:brand-guidelines`;

test("pointing at a sentence lights its path, whose nodes are links", async ({ visitor }) => {
  const sasha = await visitor(SAMPLE.support);
  await sasha.open(`${GUIDELINES}/why/user:dana`);
  const graph = sasha.page.getByRole("region", { name: "The paths as a graph" });
  const path = sasha.verdict("Edit").locator(".ways > li").filter({ hasText: "through Design" });
  await expect(path).toContainText(/Design is an editor of Brand\s+· Adam Okafor/);
  await path.hover();
  await expect(graph.locator(".node.lit .node-name")).toHaveText(["Dana Whitfield", "Brand guidelines", "Design", "Brand"]);
  await expect(graph.locator(".edge.dim").first()).toBeAttached();
  await graph.getByRole("link", { name: /^Design/ }).click();
  await sasha.sees("Design");
});

test("an admin applies a fix, takes all access away, and sees both on the timeline", async ({ visitor, server }) => {
  const owner = await visitor(SAMPLE.owner);
  const may = (permission: string) => server.allows("user:sam", permission, "document:brand-guidelines");
  await owner.open(`${GUIDELINES}/why/user:sam`);
  await owner.press("Apply: Give Sam Rivera the role Editor on Brand guidelines.", owner.verdict("Edit"));
  expect(await may("edit")).toBe(true);

  await owner.press("Remove all access");
  await expect(owner.dialog).toContainText("Revoke the role Editor of Sam Rivera on Brand guidelines.");
  await expect(owner.dialog).toContainText("Take Sam Rivera out of Marketing.");
  await expect(owner.dialog).toContainText(/Sam Rivera loses view on \d+ documents/);
  await owner.press("Remove access");
  expect(await may("view")).toBe(false);

  await owner.press("Timeline");
  const gain = owner.page.locator(".timeline > li").filter({ hasText: "Gained edit" });
  await expect(gain).toContainText("Olivia Hart made a change.");
  await owner.press(/UTC$/, gain);
  await expect(owner.page.getByText(/^As of revision/)).toBeVisible();
  await expect(owner.verdict("Edit")).toContainText("Allowed");
});

test("a dialog says who gains and loses before anything is saved", async ({ visitor }) => {
  const owner = await visitor(SAMPLE.owner);
  await owner.open(`${HOME}/resources/folder:brand?dialog=give&find=marketing&pick=group:marketing%23member`);
  const outlook = owner.dialog.getByRole("region", { name: "What this changes" });
  await owner.chooseRole("Editor");
  await expect(outlook).toContainText(/\d+ people gain edit.* on \d+ documents/);
  await owner.chooseRole("Blocked");
  await expect(outlook).toContainText(/\d+ people lose .*view on \d+ documents/);

  await owner.open(`${HOME}/groups/design?dialog=delete`);
  await expect(outlook.getByText("Chloe Dubois can still edit as an owner of Brand.")).toHaveCount(1);
});

test("the matrix is filtered, goes back in time and is exported", async ({ visitor }) => {
  const owner = await visitor(SAMPLE.owner);
  await owner.open(`${HOME}/resources/document:budget`);
  await owner.press("Who has access");
  await owner.field("Kind of access").selectOption("Expiring");
  await expect(owner.page.getByRole("status").first()).toHaveText("1 person");
  const download = owner.page.waitForEvent("download");
  await owner.page.getByRole("link", { name: "Export CSV" }).click();
  expect(await readFile(await (await download).path(), "utf8")).toMatch(/^\ufeff"Name".*\r\n"Dana Whitfield".*"direct, expiring".*\r\n$/);
  await owner.press("Direct, expiring: Comment for Dana Whitfield");
  await expect(owner.verdict("Comment")).toContainText("Allowed");

  await owner.open(`${HOME}/resources/document:forecast/people?q=sam`);
  await expect(owner.page.getByText("Nothing matches")).toBeVisible();
  await owner.field("As of").fill(new Date(Date.now() - 4 * 86_400_000).toISOString().slice(0, 10));
  await expect(owner.row("Sam Rivera")).toBeVisible();
});

test("what a person or a group can reach is exported", async ({ visitor }) => {
  const owner = await visitor(SAMPLE.owner);
  for (const page of ["people/dana", "groups/design/reach"]) {
    await owner.open(`${HOME}/${page}`);
    const download = owner.page.waitForEvent("download");
    await owner.page.getByRole("link", { name: "Export CSV" }).click();
    expect(await readFile(await (await download).path(), "utf8")).toContain('"Brand guidelines"');
  }
});

test("two people are compared, and the log is filtered by one of them", async ({ visitor }) => {
  const owner = await visitor(SAMPLE.owner);
  await owner.open(`${GUIDELINES}/why/user:dana`);
  await owner.press("Compare");
  await owner.pick("Sam Rivera");
  await expect(owner.row("Brand guidelines")).toContainText("Only Dana Whitfield: edit");
  await expect(owner.page.locator(".sides")).toContainText("Design");

  await owner.goTo("Audit log");
  await owner.press("Person");
  await owner.pick("Sam Rivera");
  await owner.field("Action").selectOption("Grants");
  await expect(owner.page.locator(".events > li")).toHaveCount(4);
});

test("the values that a condition needs can be supplied", async ({ visitor, server }) => {
  const { source } = await server.api<{ source: string }>("GET", "/v1/model");
  const conditional = source.replaceAll("relation viewer: user | group", "relation viewer: user with on_site | user | group");
  await server.api("PUT", "/v1/model", { source: `caveat on_site(floor int) { floor > 0 }\n${conditional}` });
  const limited = { resource: "document:cap-table", relation: "viewer", subject: "user:sam", condition: { name: "on_site" } };
  await server.api("POST", "/v1/relationships", { write: [limited] });

  const owner = await visitor(SAMPLE.owner);
  await owner.open(`${HOME}/resources/document:cap-table/why/user:sam`);
  await expect(owner.verdict("View")).toContainText("Context missing");
  for (const [floor, outcome] of [["0", "Condition not met"], ["2", "Allowed"], ["high", "Context missing"]] as const) {
    await owner.field("floor").fill(floor);
    await owner.press("Explain");
    await expect(owner.verdict("View")).toContainText(outcome);
  }
  await expect(owner.page.getByRole("alert")).toContainText("floor");
});

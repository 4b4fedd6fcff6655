import { expect, test } from "./support/fixtures";
import { SAMPLE } from "./support/sample";
import { ADMIN_KEY, type Server } from "./support/server";

const HOME = `/o/${SAMPLE.organization}`;

async function resolve(server: Server, key: string, person: string): Promise<number> {
  const answer = await fetch(`${server.url}/v1/links/resolve`, {
    method: "POST",
    headers: { authorization: `Bearer ${ADMIN_KEY}`, "whocan-act-for": person },
    body: JSON.stringify({ key }),
  });
  return answer.status;
}

test("a link is made, shown beside access, rotated and revoked", async ({ visitor, server }) => {
  const owner = await visitor(SAMPLE.owner);
  const shownKey = () => owner.dialog.locator(".copyable code").innerText();
  await owner.open(`${HOME}/resources/folder:brand?dialog=share`);
  await owner.press("Links");
  await owner.field("Role of a new link").selectOption({ label: "Viewer" });
  await owner.press("Create link");
  const first = await shownKey();
  expect(await resolve(server, first, "dana")).toBe(200);
  expect(await resolve(server, first, "gus")).toBe(403);

  await owner.press(/^Rotate the link/);
  await expect.poll(shownKey).not.toBe(first);
  const second = await shownKey();
  expect(await resolve(server, first, "dana")).toBe(401);
  expect(await resolve(server, second, "dana")).toBe(200);

  for (const page of ["people", "why/user:dana"]) {
    await owner.open(`${HOME}/resources/document:brand-guidelines/${page}`);
    await expect(owner.main).toContainText("Viewer link to Brand");
    await expect(owner.main).not.toContainText(second);
  }

  await owner.open(`${HOME}/resources/folder:brand?dialog=links`);
  await owner.press(/^Revoke the link/);
  await expect(owner.dialog).toContainText("There is no link to this.");
  expect(await resolve(server, second, "dana")).toBe(401);
  await owner.open(`${HOME}/audit`);
  await expect(owner.main).toContainText("Olivia Hart revoked a link to Brand");
});

test("a person's page names the group behind each entitlement", async ({ visitor, server }) => {
  const owner = await visitor(SAMPLE.owner);
  owner.expectRefusals(422);
  await owner.open(`${HOME}/groups/design/entitlements`);
  await owner.press("Edit entitlements");
  await owner.field("Allow-lists").fill("pipelines: brand-search");
  await owner.field("ACL tags").fill("studio\n<b>print</b>");
  await owner.field("Clearance").fill("high");
  await owner.press("Save");
  await expect(owner.dialog).toContainText("Enter a whole number");
  await owner.field("Clearance").fill("2");
  await owner.press("Save");

  await owner.open(`${HOME}/people/dana/entitlements`);
  for (const name of ["brand-search", "studio", "<b>print</b>", "Clearance"]) {
    await expect(owner.row(name).getByRole("link")).toHaveText("Design");
  }
  const context = await server.api("GET", "/v1/access-context?organization=acme&person=dana");
  expect(context).toMatchObject({ entitlements: { clearance: 2, allow_lists: { pipelines: ["brand-search"] } } });
});

test("a file is imported only after a clean dry run", async ({ visitor, server }) => {
  const operator = await visitor(SAMPLE.operator);
  operator.expectRefusals(422);
  const may = () => server.allows("user:gus", "view", "document:budget");
  await operator.open("/import");
  await operator.field("Text").fill("document:budget#viewer@user:gus\ndocument:budget#veiwer@user:sam");
  await operator.press("Dry run");
  await expect(operator.main).toContainText(/On line 2: .*viewer/);

  await operator.field("Text").fill("");
  const buffer = Buffer.from("\ufeffdocument:budget#viewer@user:gus\r\n", "utf16le");
  await operator.field("Or a file").setInputFiles({ name: "grants.txt", mimeType: "text/plain", buffer });
  await operator.press("Dry run");
  await expect(operator.main).toContainText("Nothing has changed yet.");
  expect(await may()).toBe(false);
  await operator.press("Import");
  await expect(operator.notice).toContainText("Imported 1 relationship.");
  expect(await may()).toBe(true);
});

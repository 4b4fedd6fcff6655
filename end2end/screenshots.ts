import { join } from "node:path";
import { expect, test } from "./support/fixtures";
import { photograph } from "./support/photograph";
import { SAMPLE } from "./support/sample";
import { ROOT } from "./support/server";
import type { Visitor } from "./support/visitor";

const HOME = `/o/${SAMPLE.organization}`;
const DOCUMENT = `${HOME}/resources/document:brand-guidelines`;
const WHY = `${DOCUMENT}/why/user:dana`;

const YESTERDAY = new Date(Date.now() - 86_400_000).toISOString().slice(0, 10);

async function tour(visitor: Visitor, pages: Record<string, string>) {
  for (const [name, path] of Object.entries(pages)) {
    expect.soft(await visitor.open(path), name).toBe(name === "not-found" ? 404 : 200);
    await photograph(visitor, name);
  }
}

test("an owner's pages", async ({ visitor }) => {
  const owner = await visitor(SAMPLE.owner);
  owner.expectRefusals(404, 422);
  await tour(owner, {
    overview: HOME,
    search: `${HOME}?dialog=search&find=de`,
    people: `${HOME}/people`,
    person: `${HOME}/people/dana`,
    "person-roles": `${HOME}/people/dana/grants`,
    "change-role": `${HOME}/people?dialog=role&item=dana`,
    groups: `${HOME}/groups`,
    group: `${HOME}/groups/design`,
    "add-member": `${HOME}/groups/design?dialog=add&find=ma`,
    resources: `${HOME}/resources?open=folder:brand`,
    folder: `${HOME}/resources/folder:brand`,
    document: DOCUMENT,
    share: `${DOCUMENT}?dialog=share`,
    give: `${DOCUMENT}?dialog=give&find=sam&pick=user:sam`,
    why: WHY,
    "why-blocked": `${HOME}/resources/document:roadmap/why/user:sam`,
    timeline: `${HOME}/resources/document:forecast/why/user:sam/timeline`,
    "remove-access": `${WHY}?dialog=remove-access&item=dana`,
    matrix: `${HOME}/resources/document:budget/people`,
    "matrix-public": `${HOME}/resources/document:press-kit/people?as_of=${YESTERDAY}`,
    "group-reach": `${HOME}/groups/design/reach`,
    "delete-group": `${HOME}/groups/design?dialog=delete`,
    comparison: `${HOME}/people/dana/compare/sam`,
    expiring: `${HOME}/attention/expiring`,
    ownerless: `${HOME}/attention/ownerless`,
    invitations: `${HOME}/invitations`,
    audit: `${HOME}/audit`,
    settings: `${HOME}/settings`,
    "not-found": "/nowhere",
  });
  await owner.open(`${DOCUMENT}?dialog=share`);
  await owner.press(/change the access of Dana/);
  await photograph(owner, "change-grant");
  await owner.press("Revoke");
  await photograph(owner, "revoke");
  await owner.open(`${HOME}/invitations?dialog=invite&find=dana`);
  await owner.press("Send invitation");
  await photograph(owner, "invite-refused");
});

test("keys, and inviting many", async ({ visitor }) => {
  const owner = await visitor(SAMPLE.owner);
  await tour(owner, { "keys-empty": `${HOME}/keys`, "new-key": `${HOME}/keys?dialog=new` });
  await owner.field("Name").fill("Web app");
  await owner.press("Create key");
  await owner.press("Rotate Web app");
  await photograph(owner, "rotate-key");
  await owner.press("Rotate key");
  await photograph(owner, "keys");
  await tour(owner, { "invite-many": `${HOME}/invitations/many` });
  const rows = ["Email,Name,Role,Groups,Desk", "ana@example.com,Ana Lima,Admin,Design,4", "tomas@example.com"];
  await owner.main.getByLabel("Addresses").fill([...rows, SAMPLE.member, "bo@example,Bo Berg"].join("\n"));
  await owner.press("Preview");
  await photograph(owner, "invite-many-preview");
  await owner.press("Send 2 invitations");
  await photograph(owner, "invite-many-sent");
  await owner.openMail("ana@example.com");
  await photograph(owner, "invitation-other-address");
});

test("what applications use", async ({ visitor, server }) => {
  const entitlements = { allow_lists: { pipelines: ["brand-search"] }, acl_tags: ["studio"], clearance: 2 };
  await server.api("PUT", "/v1/organizations/acme/groups/design/entitlements", entitlements);
  const owner = await visitor(SAMPLE.owner);
  await tour(owner, {
    integrations: `${HOME}/integrations`,
    "group-entitlements": `${HOME}/groups/design/entitlements`,
    "edit-entitlements": `${HOME}/groups/design/entitlements?dialog=entitlements`,
    "person-entitlements": `${HOME}/people/dana/entitlements`,
  });
  await owner.open(`${DOCUMENT}?dialog=links`);
  await owner.press("Create link");
  await photograph(owner, "links");
  const operator = await visitor(SAMPLE.operator);
  await tour(operator, { import: "/import" });
  await operator.field("Text").fill("document:budget#viewer@user:gus");
  await operator.press("Dry run");
  await photograph(operator, "import-dry-run");
});

test("everyone else's pages", async ({ visitor }) => {
  const newcomer = await visitor();
  await tour(newcomer, { "sign-in": "/sign-in", inbox: "/inbox" });
  await newcomer.openMail("tomas@example.com");
  await newcomer.press("Sign in to accept");
  await newcomer.signIn("tomas@example.com");
  await photograph(newcomer, "invitation");
  await tour(newcomer, { welcome: "/" });
  await newcomer.createOrganization("Orchard");
  await photograph(newcomer, "overview-new");
  await tour(newcomer, { "resources-empty": "/o/orchard/resources" });

  await tour(await visitor(SAMPLE.member), { "my-access": `${HOME}/access`, "member-document": DOCUMENT });
  await tour(await visitor(SAMPLE.support), {
    organizations: "/",
    "find-person": "/people?q=dan",
    "person-everywhere": "/people/dana",
  });
});

test("an operator's pages", async ({ visitor, server }) => {
  await server.api("POST", "/v1/relationships", { write: ["folder:imported#viewer@user:dana"] });
  const operator = await visitor(SAMPLE.operator);
  operator.expectRefusals(409);
  await tour(operator, { unassigned: "/unassigned", "deployment-log": "/audit", model: "/model" });
  const editor = operator.main.getByRole("textbox");
  const source = await editor.inputValue();
  await editor.fill(source.replace("= owner + admin", "= owner + admn"));
  await operator.main.getByRole("alert").waitFor();
  await photograph(operator, "model-error");
  await editor.fill(source.replaceAll(" | user:*", ""));
  await operator.press("Save model");
  await photograph(operator, "model-stranded");
  await operator.main.getByRole("checkbox").check();
  await operator.press("Save model");
  await tour(operator, {
    "model-diagram": "/model/diagram",
    "model-bindings": "/model/bindings",
    "model-override": "/model/bindings?dialog=bind-type&item=folder",
    "model-history": "/model/history",
  });
});

test("the pictures in the docs", async ({ visitor }) => {
  const owner = await visitor(SAMPLE.owner);
  for (const [name, path] of Object.entries({ why: WHY, share: `${DOCUMENT}?dialog=share` })) {
    await owner.open(path);
    await owner.page.screenshot({ path: join(ROOT, "docs/images", `${name}.png`) });
  }
});

import { resolve } from "node:path";
import { expect, test } from "./support/fixtures";
import { photograph } from "./support/photograph";

interface Case {
  file: string;
  /** The kind of organization, where the model has several. */
  kind?: string;
  /** The types to register, each inside the one before. The role is given on the first. */
  types: string[];
  role: string;
  throughGroup?: boolean;
  /** What that role gives on the last, by name and by label. */
  gives: [string, string];
  withholds?: string;
  /** A role on the organization itself, and a permission that it gives on the last. */
  wide?: [string, string];
}

const CASES: Case[] = [
  { file: "models/workspaces.zed", types: ["Risk tree"], role: "Editor", gives: ["edit", "Edit"] },
  {
    file: "models/marketplace.zed",
    kind: "Creator org",
    types: ["Course"],
    role: "Enrolled",
    gives: ["view", "View"],
    withholds: "edit",
    wide: ["Creator", "edit"],
  },
  {
    file: "bench/drive.zed",
    types: ["Folder", "Document"],
    role: "Editor",
    throughGroup: true,
    gives: ["edit", "Edit"],
    withholds: "share",
  },
  {
    file: "models/companies.fga",
    types: ["Company"],
    role: "Viewer",
    throughGroup: true,
    gives: ["viewer", "Viewer"],
    withholds: "editor",
  },
];

const shared = process.env.WHOCAN_TEST_SHARED;

for (const { file, kind, types, role, throughGroup, gives, withholds, wide } of CASES) {
  test.describe(file, () => {
    test.use({ model: resolve(shared ?? "WHOCAN_TEST_SHARED-is-not-set", file) });

    test("can be managed", async ({ visitor, server }) => {
      const olive = await visitor("olive@orchard.test", "Olive Oduya");
      await olive.createOrganization("Orchard", kind);
      await olive.invite("dana@orchard.test", "Viewer");
      await (await visitor()).acceptInvitation("dana@orchard.test", "Dana Duarte");
      const owner = await olive.openPerson("Olive Oduya");
      const dana = await olive.openPerson("Dana Duarte");
      if (throughGroup) {
        await olive.createGroup("Studio");
        await olive.addToGroup("Dana Duarte");
      }
      const holder = throughGroup ? "Studio" : "Dana Duarte";

      await olive.goTo("Resources");
      const pages: string[] = [];
      for (const type of types) {
        await olive.register(type, `Our ${type}`);
        pages.push(olive.page.url());
      }
      const resource = await olive.reference();
      const may = (permission: string) => server.allows(dana, permission, resource);
      expect(await server.allows(owner, gives[0], resource)).toBe(true);
      expect(await may(gives[0])).toBe(false);

      await olive.open(`${pages[0]}?dialog=share`);
      await olive.give(holder, role);
      expect(await may(gives[0])).toBe(true);
      if (withholds) expect(await may(withholds)).toBe(false);

      await olive.open(`${pages.at(-1)}?dialog=check`);
      await olive.pick("Dana Duarte");
      await expect(olive.verdict(gives[1])).toContainText("Allowed");
      await expect(olive.verdict(gives[1]).locator(".sentence")).toContainText(holder);

      await olive.open(`${pages[0]}?dialog=share`);
      await olive.press(new RegExp(`change the access of ${holder}`));
      await olive.press("Revoke");
      await olive.press("Revoke");
      await olive.press("Close");
      expect(await may(gives[0])).toBe(false);

      if (wide) {
        await olive.goTo("Settings");
        await olive.press("Manage roles");
        await olive.give("Dana Duarte", wide[0]);
        expect(await may(wide[1])).toBe(true);
      }
    });
  });
}

test.describe("across organizations", () => {
  test.use({ model: resolve(shared ?? "WHOCAN_TEST_SHARED-is-not-set", "models/marketplace.zed") });

  test("a listing is licensed, each side sees its own, and the licence is revoked", async ({ visitor, server }) => {
    const maker = await visitor("maker@studio.test", "Mia Maker");
    await maker.createOrganization("Studio", "Creator org");
    await maker.goTo("Resources");
    await maker.register("Listing", "Atlas", "atlas");
    const buyer = await visitor("buyer@orchard.test", "Ben Buyer");
    await buyer.createOrganization("Orchard", "Organization");
    const ben = await buyer.openPerson("Ben Buyer");
    const may = () => server.allows(ben, "use", "listing:atlas");
    expect(await may()).toBe(false);

    const listing = "/o/studio/resources/listing:atlas";
    const operator = await visitor("operator@example.com");
    await operator.open(listing);
    await operator.press("Connect");
    await operator.pick("Orchard");
    await photograph(operator, "connect");
    await operator.press("Connect");
    expect(await may()).toBe(true);
    await operator.open(`${listing}/why/${ben}`);
    await expect(operator.verdict("Use")).toContainText("Orchard, which is a licensed org of Atlas");

    await maker.open(listing);
    await expect(maker.main).toContainText("In another organization");
    await expect(maker.main).not.toContainText("Orchard");
    await photograph(maker, "connections");
    await buyer.goTo("Settings");
    await expect(buyer.main).toContainText("Has this as its licensed org");
    await expect(buyer.main).not.toContainText("Atlas");

    await operator.open(listing);
    await operator.press(/^Remove/);
    await operator.press("Disconnect");
    expect(await may()).toBe(false);
  });
});

import { expect, test } from "./support/fixtures";
import { SAMPLE } from "./support/sample";
import { Server } from "./support/server";

const HOME = `/o/${SAMPLE.organization}`;

for (const javaScriptEnabled of [true, false]) {
  test.describe(javaScriptEnabled ? "with JavaScript" : "without JavaScript", () => {
    test.use({ javaScriptEnabled });

    test("a key is shown once, rotated and revoked", async ({ visitor, server }) => {
      const status = async (key: string) => {
        const body = JSON.stringify({ subject: "user:dana", permission: "edit", resource: "folder:brand" });
        const headers = { authorization: `Bearer ${key}` };
        return (await fetch(`${server.url}/v1/check`, { method: "POST", headers, body })).status;
      };
      const owner = await visitor(SAMPLE.owner);
      const secret = () => owner.main.locator(".secret code").innerText();
      await owner.goTo("API keys");
      await owner.press("New key");
      await owner.field("Name").fill("<b>Web</b> app");
      await owner.press("Create key");
      const first = await secret();
      expect(await status(first)).toBe(200);
      await owner.open(`${HOME}/keys`);
      expect(await owner.page.content()).not.toContain(first);

      await owner.press("Rotate <b>Web</b> app");
      await owner.chooseRole("At once");
      await owner.press("Rotate key");
      const second = await secret();
      expect([await status(first), await status(second)]).toEqual([401, 200]);
      await owner.press(/^Revoke/, owner.row(`…${second.slice(-4)}`));
      await owner.press("Revoke key");
      await expect(owner.notice).toContainText("no longer works");
      expect(await status(second)).toBe(401);
    });

    test("a list is previewed, corrected and sent", async ({ visitor }) => {
      const owner = await visitor(SAMPLE.owner);
      owner.expectRefusals(422);
      const [text, file] = [owner.main.getByLabel("Addresses"), owner.main.getByLabel(/CSV or Excel/)];
      await owner.goTo("Invitations");
      await owner.press("Invite many");
      await text.fill("a@example.com,Ann,admin");
      await owner.press("Preview");
      await expect(owner.main.getByRole("alert")).toContainText("Line 1 has an address and other values");

      const pasted = `Roe, Sam <roe@example.com>; ${SAMPLE.member}\n</textarea>`;
      await text.fill(pasted);
      await owner.press("Preview");
      await expect(owner.main.locator("tbody tr")).toHaveText([/Refused/, /Roe, Sam.*To invite/, /Skipped.*already/]);
      await owner.press("Back");
      await expect(text).toHaveValue(pasted);

      await text.clear();
      const list = "New staff\r\n\r\nE-Mail;Name;Role;Teams\r\nmueller@example.com;Zoë Müller;Viewer;Design\r\n";
      await file.setInputFiles({ name: "staff.csv", mimeType: "text/csv", buffer: Buffer.from(list, "latin1") });
      await owner.press("Preview");
      await expect(owner.row("mueller@example.com")).toHaveText(/Line 4 · Zoë Müller.*Viewer.*Design.*To invite/);
      await owner.press("Send 1 invitation");
      await owner.press("See the invitations");
      await expect(owner.row("mueller@example.com")).toHaveText(/with Design.*Mail sent/);
      await expect(owner.row("roe@example.com")).toHaveCount(0);
    });
  });
}

test("only a page's own script runs, and the API's reference still does", async ({ visitor }) => {
  const owner = await visitor(SAMPLE.owner);
  const nonce = async () => {
    const policy = (await owner.page.goto(HOME))?.headers()["content-security-policy"] ?? "";
    expect(policy).not.toMatch(/unsafe-inline|'unsafe-eval/);
    return /script-src 'nonce-([^']+)'/.exec(policy)?.[1];
  };
  expect(await nonce()).not.toBe(await nonce());
  await owner.settled();
  const blocked = await owner.page.evaluate(
    () =>
      new Promise((resolve) => {
        document.addEventListener("securitypolicyviolation", (event) => resolve(event.effectiveDirective));
        document.body.insertAdjacentHTML("beforeend", `<button id="planted" onclick="document.title = 'ran'"></button>`);
        document.getElementById("planted")?.click();
      }),
  );
  expect([blocked, await owner.page.title()]).toEqual(["script-src-attr", expect.stringContaining("Whocan")]);
  await expect.poll(() => owner.faults.length).toBe(1);
  owner.faults.length = 0;

  await owner.page.goto("/docs/");
  await expect(owner.page.getByText("/v1/check/batch")).toBeVisible();
});

test("another site's form changes nothing", async ({ visitor, server }) => {
  const owner = await visitor(SAMPLE.owner);
  const other = await owner.page.context().newPage();
  for (const action of ["/console/rename-organization", `${HOME}/settings`]) {
    await other.goto("about:blank");
    await other.setContent(`<form method="post" action="${server.url}${action}">
      <input name="_action" value="/console/rename-organization">
      <input name="organization" value="${SAMPLE.organization}"><input name="name" value="Taken"><button>Go</button></form>`);
    const [answer] = await Promise.all([other.waitForResponse(server.url + action), other.getByRole("button").click()]);
    expect(answer.status()).toBe(403);
  }
  await owner.open(HOME);
  await owner.sees(SAMPLE.organizationName);
});

test("without sign-in settings, the console says what to set", async ({ page }) => {
  const server = await Server.configured(`listen = "127.0.0.1:0"`);
  try {
    await page.goto(`${server.url}/o/acme`);
    await expect(page.getByRole("main")).toContainText("WHOCAN_OIDC_ISSUER");
    expect((await page.goto(`${server.url}/inbox`))?.status()).toBe(404);
  } finally {
    await server.stop();
  }
});

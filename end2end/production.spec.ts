import { type Browser, expect, test } from "@playwright/test";
import { freePort } from "./support/backend";
import { CLIENT_SECRET, Keycloak, PASSWORD } from "./support/keycloak";
import { Mailpit } from "./support/mailpit";
import { photograph } from "./support/photograph";
import { Server } from "./support/server";
import { Visitor } from "./support/visitor";

// Keycloak is slow to start, so these share one, and each goes on from the one before.
test.describe.configure({ mode: "serial" });

let keycloak: Keycloak;
let mailpit: Mailpit;
let server: Server;
let olive: Visitor;
let dana: Visitor;
const visitors: Visitor[] = [];
/** What the server has handed out or been told, and must never log. */
const secrets = [CLIENT_SECRET];

async function arrive(browser: Browser, javaScriptEnabled = true): Promise<Visitor> {
  const context = await browser.newContext({ baseURL: server.url, javaScriptEnabled });
  const visitor = new Visitor(await context.newPage(), server.url, javaScriptEnabled, keycloak.origin);
  visitors.push(visitor);
  return visitor;
}

/** Follows a link to Keycloak, signs in there, and comes back. */
async function signIn(visitor: Visitor, link: string, username: string) {
  const { page } = visitor;
  await visitor.main.getByRole("link", { name: link }).click();
  await page.locator("#username").fill(username);
  await page.locator("#password").fill(PASSWORD);
  await page.locator("#kc-login").click();
  await page.waitForURL((url) => url.origin === server.url);
  await visitor.settled();
  const cookies = await page.context().cookies(server.url);
  secrets.push(...cookies.map((cookie) => cookie.value));
}

async function signOut(visitor: Visitor) {
  await visitor.page.getByLabel(/: account/).click();
  await visitor.page.getByRole("button", { name: "Sign out", exact: true }).first().click();
  await visitor.sees("Sign in");
  await visitor.settled();
}

test.beforeAll(async () => {
  test.setTimeout(720_000);
  keycloak = await Keycloak.start();
  mailpit = await Mailpit.start();
  const listen = `127.0.0.1:${await freePort()}`;
  await keycloak.prepare(`http://${listen}`, [
    { username: "olive", name: "Olive Oduya", email: "olive@orchard.test" },
    { username: "dana", name: "Dana Duarte", email: "dana@orchard.test", roles: ["designer"] },
    { username: "ravi", name: "Ravi Rao", email: "sales@orchard.test", emailVerified: false },
  ]);
  server = await Server.configured(`
    listen = "${listen}"
    oidc_issuer = "${keycloak.issuer}"
    oidc_client_id = "whocan"
    oidc_client_secret = "${CLIENT_SECRET}"
    oidc_subject_claim = "preferred_username"
    oidc_api_audiences = ["whocan-api"]
    operators = ["olive@orchard.test"]
    smtp_url = "${mailpit.smtpUrl}"
    mail_from = "Orchard <access@orchard.test>"

    [[claim_rules]]
    claim = "realm_access.roles"
    value = "designer"
    organization = "orchard"
    group = "design"
  `);
});

test.afterEach(() => {
  expect(visitors.flatMap((visitor) => visitor.faults)).toEqual([]);
  expect(server.log).not.toMatch(/panicked|ERROR|eyJ/);
  expect(secrets.filter((secret) => server.log.includes(secret))).toEqual([]);
});

test.afterAll(async () => {
  await Promise.all([keycloak, mailpit, server].map((running) => running?.stop()));
});

test("the first operator signs in, and a callback cannot be replayed", async ({ browser }) => {
  expect(server.log).toContain("claim rule 1 names the group `design`");
  olive = await arrive(browser);
  await olive.open("/keys");
  await photograph(olive, "sign-in-provider");
  const callback = olive.page.waitForRequest(/\/auth\/callback/);
  await signIn(olive, "Continue to sign in", "olive");
  await olive.sees("Deployment keys");
  const cookies = await olive.page.context().cookies(server.url);
  expect(cookies).toContainEqual(expect.objectContaining({ name: "whocan_session", httpOnly: true, sameSite: "Lax" }));

  const replayed = (await callback).url();
  secrets.push(new URL(replayed).searchParams.get("code") ?? "");
  for (const visitor of [olive, await arrive(browser)]) {
    visitor.expectRefusals(401);
    expect(await visitor.open(replayed)).toBe(401);
    await expect(visitor.main.getByRole("alert")).toContainText("used already");
  }
  await photograph(olive, "sign-in-refused");
  expect(server.log).toMatch(/security_abuse.*status=401.*path="\/auth\/callback".*user="olive"/);
});

test("a new person is invited by mail, and their realm role becomes a group", async ({ browser }) => {
  await olive.open("/");
  await olive.createOrganization("Orchard");
  await olive.createGroup("Design", "design");
  await olive.invite("Dana@Orchard.test", "Member");
  const mail = await mailpit.read("dana@orchard.test", "invited you");
  expect(mail.subject).toBe("Olive Oduya invited you to Orchard");
  secrets.push(mail.link.split("/").pop() ?? "");
  for (const method of ["HEAD", "GET"]) expect((await fetch(mail.link, { method })).status).toBe(200);

  dana = await arrive(browser);
  await dana.page.setContent(mail.html);
  await photograph(dana, "mail");
  await dana.page.getByRole("link", { name: "Accept or decline" }).click();
  await dana.settled();
  await signIn(dana, "Sign in to accept", "dana");
  await dana.press("Accept invitation");
  await expect(dana.notice).toContainText("You now have access to Orchard");

  await olive.open("/o/orchard/groups/design");
  await expect(olive.main).toContainText("Dana Duarte");
  expect(await server.allows("user:dana", "member", "group:design")).toBe(true);
  await dana.chooseFromMenu(/: account/, "Your account");
  await expect(dana.main.getByRole("region", { name: "Given at sign-in" })).toContainText("The group Design");
  await expect(dana.main.getByRole("region", { name: "Claims received" })).toContainText('{"roles":["designer"]}');
  await photograph(dana, "account");
});

test("an invitation shows what became of its mail", async () => {
  await olive.invite("sam@elsewhere.test", "Viewer");
  await expect(async () => {
    await olive.open("/o/orchard/invitations");
    await expect(olive.row("sam@elsewhere.test")).toContainText("Mail failed: 550", { timeout: 500 });
  }).toPass();
  await expect(olive.row("dana@orchard.test")).toContainText("Accepted");
  await photograph(olive, "invitations-mail");
  await olive.press("New link");
  await expect(olive.notice.locator("code")).toContainText(`${server.url}/invitations/`);
});

test("without JavaScript, an unverified address is proved by mail, and signing out reaches Keycloak", async ({ browser }) => {
  await olive.invite("sales@orchard.test", "Viewer");
  const ravi = await arrive(browser, false);
  await ravi.open((await mailpit.read("sales@orchard.test", "invited you")).link);
  await signIn(ravi, "Sign in to accept", "ravi");
  await expect(ravi.main).toContainText("Ravi Rao, with no verified address");
  await ravi.press("That address is mine too");
  await expect(ravi.main).toContainText("A link is on its way");
  await ravi.open((await mailpit.read("sales@orchard.test", "Confirm your address")).link);
  await ravi.press("Accept invitation");
  await expect(ravi.notice).toContainText("You now have access to Orchard");
  await signOut(ravi);
  await ravi.main.getByRole("link", { name: "Continue to sign in" }).click();
  await expect(ravi.page.locator("#password")).toBeVisible();

  await olive.open("/people/ravi/sign-in");
  await expect(olive.main).toContainText("does not vouch for the address");
  await photograph(olive, "claims");
});

test("Keycloak's access tokens call the API, and its other tokens do not", async () => {
  const me = (token = "") => fetch(`${server.url}/v1/me`, { headers: { authorization: `Bearer ${token}` } });
  const tokens = await keycloak.tokens("application", "dana");
  expect(await (await me(tokens.access_token)).json()).toMatchObject({ person: { subject: "user:dana" } });
  for (const token of [tokens.id_token, tokens.refresh_token, (await keycloak.tokens("whocan", "dana")).access_token]) {
    expect((await me(token)).status).toBe(401);
  }
});

test("after the key rotates and the role goes, signing in takes the group back", async ({ browser }) => {
  await keycloak.rotateKey();
  await keycloak.deleteRole("designer");
  const laptop = await arrive(browser);
  await laptop.open("/account");
  await signIn(laptop, "Continue to sign in", "dana");
  expect(await server.allows("user:dana", "member", "group:design")).toBe(false);
  expect(await server.allows("user:dana", "member", "organization:orchard")).toBe(true);

  await photograph(laptop, "sessions");
  await laptop.press("Sign out everywhere else");
  await dana.open("/account");
  await dana.sees("Sign in");
  await signOut(laptop);
  await laptop.main.getByRole("link", { name: "Continue to sign in" }).click();
  await expect(laptop.page.locator("#password")).toBeVisible();
});

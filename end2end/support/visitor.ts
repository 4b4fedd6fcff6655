import { expect, type Locator, type Page } from "@playwright/test";

/** One person at the console, doing things as they would. */
export class Visitor {
  readonly faults: string[] = [];
  /** How many documents the browser has loaded. Once hydrated, the console needs no more. */
  documents = 0;
  readonly main: Locator;
  readonly dialog: Locator;
  readonly notice: Locator;
  private readonly expectedStatuses = new Set<string>();

  constructor(
    readonly page: Page,
    origin: string,
    private readonly hasScript: boolean,
    /** The identity provider's origin. What its pages do is not the console's fault. */
    provider?: string,
  ) {
    this.main = page.getByRole("main");
    this.dialog = page.getByRole("dialog");
    this.notice = page.locator(".notice");
    page.on("pageerror", (error) => this.faults.push(error.message));
    page.on("console", (message) => {
      if (provider && message.location().url.startsWith(provider)) return;
      const status = /^Failed to load resource: .* status of (\d+)/.exec(message.text())?.[1];
      // Without JavaScript, Chromium warns that the preloaded wasm goes unused.
      const isFault = message.type() === "error" || (hasScript && message.type() === "warning");
      if (isFault && !this.expectedStatuses.has(status ?? "")) this.faults.push(message.text());
    });
    page.on("request", (request) => {
      if (request.isNavigationRequest()) this.documents += 1;
      const url = new URL(request.url());
      if (url.protocol !== "data:" && ![origin, provider].includes(url.origin)) this.faults.push(`Loaded ${url.href}`);
    });
  }

  /** Chromium logs every refused request as an error, so a test names those that it provokes. */
  expectRefusals(...statuses: number[]) {
    for (const status of statuses) this.expectedStatuses.add(String(status));
  }

  async open(path: string): Promise<number | undefined> {
    const response = await this.page.goto(path);
    await this.settled();
    return response?.status();
  }

  async settled() {
    if (this.hasScript) {
      await this.page.locator("html[data-hydrated]:not([data-loading])").waitFor();
      await expect(this.page.locator("[aria-busy]")).toHaveCount(0);
    }
  }

  /** Follows a link or presses a button: in the dialog if one is open, else on the page. */
  async press(name: string | RegExp, within?: Locator) {
    const scope = within ?? ((await this.dialog.count()) ? this.dialog : this.main);
    const options = { name, exact: true };
    await scope.getByRole("link", options).or(scope.getByRole("button", options)).click();
    await this.settled();
  }

  async goTo(section: string) {
    await this.press(section, this.page.getByRole("navigation", { name: "Sections" }));
  }

  async chooseFromMenu(menu: string | RegExp, item: string) {
    const summary = this.page.getByLabel(menu);
    await summary.click();
    await this.press(item, summary.locator(".."));
  }

  field(label: string | RegExp): Locator {
    // The page's own fields are inert while a dialog is open.
    return this.dialog.or(this.page.locator("div:not([inert]) > .shell main")).getByLabel(label, { exact: true });
  }

  async chooseRole(label: string) {
    await this.dialog.getByRole("radio", { name: new RegExp(`^${label}\\b`) }).check();
  }

  /** Types into the open picker, and follows the suggestion with that name. */
  async pick(name: string, typed = name) {
    await this.dialog.getByRole("searchbox").fill(typed);
    if (this.hasScript) {
      await this.page.waitForURL((url) => url.searchParams.get("find") === typed);
      await this.settled();
    } else {
      await this.press("Search");
    }
    const named = this.page.getByText(name, { exact: true });
    await this.dialog.locator("a.suggestion").filter({ has: named }).first().click();
    await this.settled();
  }

  row(text: string | RegExp): Locator {
    return this.main.getByRole("row").filter({ hasText: text });
  }

  async sees(heading: string | RegExp) {
    await expect(this.page.getByRole("heading", { level: 1 })).toHaveText(heading);
  }

  async signIn(email: string, name = "") {
    await this.main.getByLabel("E-mail address").fill(email);
    await this.main.getByLabel("Name", { exact: true }).fill(name);
    await this.press("Sign in");
    await expect(this.page).not.toHaveURL(/\/sign-in/);
  }

  async createOrganization(name: string, kind?: string) {
    await this.chooseFromMenu(/switch organization/, "New organization");
    await this.field("Name").fill(name);
    if (kind) await this.chooseRole(kind);
    await this.press("Create organization");
    await this.sees(name);
  }

  /** Fills in the invitation dialog that is open. */
  async sendInvitation(email: string, role: string) {
    await this.field("E-mail address").fill(email);
    await this.chooseRole(role);
    await this.press("Send invitation");
    await expect(this.notice).toContainText(/Invitation sent|on its way/);
  }

  async invite(email: string, role: string) {
    await this.goTo("Invitations");
    await this.press("Invite someone");
    await this.sendInvitation(email, role);
  }

  /** Opens the link in the latest mail to an address. */
  async openMail(email: string) {
    await this.open("/inbox");
    await this.press("Open the link", this.main.getByRole("article").filter({ hasText: email }).first());
  }

  /** From the mail to the thing, as someone with no account yet. */
  async acceptInvitation(email: string, name: string) {
    await this.openMail(email);
    await this.press("Sign in to accept");
    await expect(this.main.getByLabel("E-mail address")).toHaveValue(email);
    await this.signIn(email, name);
    await this.press("Accept invitation");
  }

  async createGroup(name: string, id = "") {
    await this.goTo("Groups");
    await this.press("New group");
    await this.field("Name").fill(name);
    await this.field("Id").fill(id);
    await this.press("Create group");
    await this.sees(name);
  }

  async addToGroup(name: string) {
    await this.press("Add member");
    await this.pick(name);
    await this.press("Add");
  }

  /** Registers a resource inside the one on show, or at the top of the tree. */
  async register(type: string, name: string, id = "") {
    await this.press("New resource");
    await this.field("Name").fill(name);
    await this.field("Type").selectOption({ label: type });
    await this.field("Id").fill(id);
    await this.press("Register");
    await this.sees(name);
  }

  async openShareDialog() {
    await this.press("Share", this.main.locator(".heading"));
  }

  /** Gives a role in the share dialog that is open. */
  async give(name: string, role: string, expires = "") {
    await this.pick(name);
    await this.chooseRole(role);
    await this.field("Expires").fill(expires);
    await this.press("Share");
    await expect(this.access("Direct", name)).toContainText(role);
  }

  /** A row of the share dialog. */
  access(kind: "Direct" | "Inherited", name: string): Locator {
    const list = this.dialog.getByRole("region", { name: `${kind} access` });
    return list.getByRole("listitem").filter({ hasText: name });
  }

  /** One permission of the why page. */
  verdict(permission: string): Locator {
    return this.main.getByRole("region", { name: permission, exact: true });
  }

  /** How the API names the person or resource whose page is on show. */
  async reference(): Promise<string> {
    return this.main.locator(".heading .copyable code").innerText();
  }

  async openPerson(name: string): Promise<string> {
    await this.goTo("People");
    await this.press(name);
    await this.sees(name);
    return this.reference();
  }
}

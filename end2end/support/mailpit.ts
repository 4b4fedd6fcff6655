import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { expect } from "@playwright/test";
import { freePort } from "./backend";

export interface Mail {
  subject: string;
  html: string;
  link: string;
}

/** A real Mailpit from PATH. It takes mail for orchard.test, and refuses the rest. */
export class Mailpit {
  private constructor(
    private readonly child: ChildProcess,
    readonly smtpUrl: string,
    private readonly api: string,
  ) {}

  static async start(): Promise<Mailpit> {
    const [smtp, http] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
    const flags = ["--disable-version-check", "--smtp-disable-rdns", "--smtp-allowed-recipients=@orchard.test$"];
    const child = spawn("mailpit", [`--smtp=${smtp}`, `--listen=${http}`, ...flags], { stdio: "ignore" });
    await once(child, "spawn");
    const mailpit = new Mailpit(child, `smtp://${smtp}`, `http://${http}/api/v1`);
    await expect.poll(() => mailpit.get("messages").then(Boolean, () => false)).toBe(true);
    return mailpit;
  }

  /** Waits for a mail to an address whose subject has these words. */
  async read(to: string, words: string): Promise<Mail> {
    const query = encodeURIComponent(`to:${to} subject:"${words}"`);
    const find = async () => (await this.get<{ messages: { ID: string }[] }>(`search?query=${query}`)).messages[0]?.ID;
    await expect.poll(find).toBeDefined();
    const mail = await this.get<{ Subject: string; HTML: string; Text: string }>(`message/${await find()}`);
    return { subject: mail.Subject, html: mail.HTML, link: /http\S+/.exec(mail.Text)?.[0] ?? "" };
  }

  async stop() {
    if (this.child.kill("SIGKILL")) await once(this.child, "exit");
  }

  private async get<T>(path: string): Promise<T> {
    return (await (await fetch(`${this.api}/${path}`)).json()) as T;
  }
}

import { test as base, expect } from "@playwright/test";
import { Backend, type BackendKind } from "./backend";
import { Server } from "./server";
import { Visitor } from "./visitor";

export interface Fixtures {
  /** The built-in engine if absent. */
  backend: BackendKind | undefined;
  /** The model's file; the sample company if absent. */
  model: string | undefined;
  server: Server;
  /** Opens a browser of its own for someone, signed in if they have an address. */
  visitor: (email?: string, name?: string) => Promise<Visitor>;
}

/** Every test has its own server, and fails on any console error or request to another host. */
export const test = base.extend<Fixtures>({
  model: [undefined, { option: true }],

  backend: [undefined, { option: true }],

  server: async ({ model, backend }, use) => {
    const external = backend && (await Backend.start(backend));
    const server = await Server.start(model, external?.flags);
    await use(server);
    await server.stop();
    await external?.stop();
    expect(server.log).not.toMatch(/panicked|ERROR/);
  },

  visitor: async ({ browser, server, javaScriptEnabled }, use) => {
    const visitors: Visitor[] = [];
    await use(async (email, name) => {
      const context = await browser.newContext({ baseURL: server.url });
      const visitor = new Visitor(await context.newPage(), server.url, javaScriptEnabled);
      visitors.push(visitor);
      if (email) {
        await visitor.open("/sign-in");
        await visitor.signIn(email, name);
      }
      return visitor;
    });
    await Promise.all(visitors.map((visitor) => visitor.page.context().close()));
    expect(visitors.flatMap((visitor) => visitor.faults)).toEqual([]);
  },
});

export { expect };

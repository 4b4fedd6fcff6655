import { expect, test } from "./support/fixtures";
import { SAMPLE } from "./support/sample";

const ADDITION = "\ndefinition report {\n  relation reader: user\n  permission read = reader\n}\n";

test("an operator edits the model, and is stopped from stranding access", async ({ visitor, server }) => {
  const operator = await visitor(SAMPLE.operator);
  operator.expectRefusals(409);
  await operator.goTo("Model");
  const editor = operator.main.getByRole("textbox", { name: "Source" });
  const original = await editor.inputValue();

  await test.step("errors appear in place while typing", async () => {
    await editor.fill(original + ADDITION.replace("= reader", "= raeder"));
    await expect(operator.main.locator(".editor .fault")).toHaveText("raeder");
    await expect(operator.main.getByRole("alert")).toContainText(/did you mean reader/i);
    await editor.fill(original + ADDITION);
    await expect(operator.main.getByRole("alert")).toHaveCount(0);
    await operator.press("Save model");
    await expect(operator.notice).toContainText("Version 2");
  });

  await test.step("the diagram and the history show the change", async () => {
    await operator.press("Diagram");
    await expect(operator.main.locator(".type").filter({ hasText: /^report/ })).toContainText("reader");
    await operator.press("History");
    await expect(operator.main.locator("ins").filter({ hasText: "definition report" })).toBeVisible();
    await expect(operator.main.locator("del")).toHaveCount(0);
  });

  await test.step("stranded relationships go only by choice", async () => {
    await server.api("POST", "/v1/relationships", { write: ["report:q3#reader@user:nomad"] });
    await operator.press(/^Version 1/);
    await operator.press("Restore in the editor");
    await expect(editor).toHaveValue(original);
    await operator.press("Save model");
    await expect(operator.main).toContainText("report:q3#reader@user:nomad");
    expect(await server.allows("user:nomad", "read", "report:q3")).toBe(true);
    await operator.main.getByRole("checkbox", { name: /Remove these relationships/ }).check();
    await operator.press("Save model");
    await expect(operator.notice).toContainText("Version 3");
  });

  await test.step("someone else's change is not overwritten", async () => {
    await server.api("PUT", "/v1/model", { source: original + ADDITION });
    expect(await server.allows("user:nomad", "read", "report:q3")).toBe(false);
    await editor.fill(`${original}\n// Mine`);
    await operator.press("Save model");
    await expect(operator.main.getByRole("alert")).toContainText(/version/i);
    await expect(editor).toHaveValue(/Mine$/);
  });
});

test("bindings are overridden and reset", async ({ visitor, server }) => {
  const overrides = async () => (await server.api<{ overrides: object }>("GET", "/v1/model")).overrides;
  const operator = await visitor(SAMPLE.operator);
  await operator.open("/model/bindings");

  await operator.press("Override Folder");
  await operator.field("Label").fill("Binder");
  await operator.field("Label of viewer").fill("Reader");
  await operator.press("Save");
  await expect(operator.main.getByRole("region", { name: "Binder" })).toContainText(/Overridden.*Reader/);
  for (const untouched of ["Kinds", "Organization", "Group"]) {
    await operator.press(`Override ${untouched}`);
    await operator.press("Save");
    await expect(operator.dialog).toHaveCount(0);
  }
  expect(await overrides()).toEqual({ types: { folder: { label: "Binder", labels: { viewer: "Reader" } } } });

  await operator.press("Override Binder");
  await operator.press("Reset to inferred");
  await expect(operator.main.getByRole("region", { name: "Folder" })).toBeVisible();
  expect(await overrides()).toEqual({});
});

test("support reads the model and cannot change it", async ({ visitor }) => {
  const support = await visitor(SAMPLE.support);
  await support.goTo("Model");
  await expect(support.main.getByRole("region", { name: "Source" })).toContainText("definition folder");
  await expect(support.main.getByRole("button", { name: "Save model" })).toHaveCount(0);
});

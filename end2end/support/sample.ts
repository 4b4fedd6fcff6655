/** What the tests know of the sample company that `whocan serve --dev` starts with. */
export const SAMPLE = {
  organization: "acme",
  organizationName: "Acme",
  owner: "olivia@example.com",
  member: "dana@example.com",
  memberName: "Dana Whitfield",
  guest: "gus@example.com",
  support: "support@example.com",
  operator: "operator@example.com",
};

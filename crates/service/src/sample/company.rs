//! The made-up companies of `serve --dev`.

use whocan_types::OrganizationRole::{self, Admin, Member, Owner, Viewer};

pub struct Company {
    pub id: &'static str,
    pub name: &'static str,
    /// The first is the founder. An id is the first name in lower case.
    pub people: &'static [(&'static str, OrganizationRole)],
    pub groups: &'static [Team],
    pub folders: &'static [Folder],
}

pub struct Team {
    pub name: &'static str,
    pub description: &'static str,
    /// The group that it is nested in, which comes earlier.
    pub inside: Option<&'static str>,
    pub people: &'static str,
}

pub struct Folder {
    /// Its parents' names and its own, between slashes.
    pub path: &'static str,
    /// Each a role and a person's id, a group's name or `everyone`.
    pub grants: &'static [(&'static str, &'static str)],
    /// Between commas.
    pub documents: &'static str,
}

const fn team(
    name: &'static str,
    inside: Option<&'static str>,
    description: &'static str,
    people: &'static str,
) -> Team {
    Team { name, description, inside, people }
}

const fn folder(
    path: &'static str,
    grants: &'static [(&'static str, &'static str)],
    documents: &'static str,
) -> Folder {
    Folder { path, grants, documents }
}

#[rustfmt::skip]
pub const ACME: Company = Company {
    id: "acme",
    name: "Acme",
    people: &[
        ("Olivia Hart", Owner), ("Adam Okafor", Admin), ("Dana Whitfield", Member), ("Sam Rivera", Member),
        ("Priya Raman", Admin), ("Marcus Lindqvist", Owner), ("Aiko Tanaka", Member), ("Bruno Carvalho", Member),
        ("Chloe Dubois", Member), ("Dev Malhotra", Member), ("Elena Petrova", Member), ("Farid Haddad", Member),
        ("Grace Mensah", Member), ("Hugo Moreau", Member), ("Ines Navarro", Member), ("Jonas Becker", Member),
        ("Keiko Mori", Member), ("Liam Gallagher-Reid", Member), ("Maya Goldberg", Member), ("Nikhil Rao", Member),
        ("Omar Suleiman", Member), ("Paula Jiménez", Member), ("Quentin Blake-Adu", Member), ("Rosa Marchetti", Member),
        ("Stefan Novak", Member), ("Tara Singh", Member), ("Umar Farouk", Member), ("Vera Kowalska", Member),
        ("Wen Zhao", Member), ("Ximena Castro", Member), ("Yusuf Demir", Member), ("Zoe Papadakis", Member),
        ("Anders Holm", Member), ("Bianca Russo", Member), ("Caleb Foster", Member), ("Deepa Iyer", Member),
        ("Emeka Nwosu", Member), ("Freya Sørensen", Member), ("Gabriel Santos", Member), ("Hana Kim", Member),
        ("Ivan Horvat", Member), ("Jasmine Clarke", Member), ("Kofi Boateng", Member), ("Lucia Ferraro", Member),
        ("Mateo Vargas", Member), ("Nadia Karimi", Member), ("Oscar Lund", Member), ("Petra Svoboda", Member),
        ("Rafael Ortega", Member), ("Sofia Almeida", Member), ("Theo Bennett", Member), ("Ursula Weiß", Viewer),
        ("Victor Adeyemi", Viewer), ("Willa Chen", Viewer),
    ],
    groups: &[
        team("Leadership", None, "Heads of each function", "olivia marcus priya adam grace"),
        team("Product", None, "Everyone who builds the product", "maya nikhil rosa"),
        team("Design", Some("Product"), "Product and brand design", "dana aiko chloe ines freya"),
        team("Research", Some("Design"), "Customer research", "hana lucia"),
        team("Engineering", Some("Product"), "All engineers", "priya"),
        team("Platform", Some("Engineering"), "Infrastructure and data", "dev elena jonas stefan wen emeka"),
        team("Web", Some("Engineering"), "The web application", "bruno farid keiko umar vera caleb"),
        team("Mobile", Some("Engineering"), "iOS and Android", "hugo omar yusuf deepa ivan"),
        team("Security", Some("Engineering"), "Security and compliance", "nadia kofi elena"),
        team("Go-to-market", None, "Marketing, sales and success", "marcus"),
        team("Marketing", Some("Go-to-market"), "Brand, content and events", "sam paula zoe bianca jasmine"),
        team("Sales", Some("Go-to-market"), "Account executives", "liam quentin ximena gabriel mateo rafael"),
        team("Customer success", Some("Go-to-market"), "Onboarding and support", "tara anders sofia theo"),
        team("Finance", None, "Accounts and planning", "grace oscar ursula"),
        team("People team", None, "Hiring and benefits", "adam petra willa"),
    ],
    folders: &[
        folder("Company", &[("owner", "olivia"), ("viewer", "everyone")],
            "Mission and values, Org chart, All-hands agenda, Office guide, Holiday calendar, Glossary"),
        folder("Company/Handbook", &[("editor", "People team")],
            "Code of conduct, Expenses policy, Remote work, Parental leave, Travel policy, Equipment, Onboarding checklist, Time off"),
        folder("Board", &[("owner", "olivia"), ("editor", "Leadership"), ("viewer", "victor")],
            "Board deck Q1, Board deck Q2, Board deck Q3, Board minutes, Cap table, Investor update, Three-year plan"),
        folder("Brand", &[("owner", "chloe"), ("editor", "Design"), ("commenter", "Marketing")],
            "Brand guidelines, Tone of voice, Colour palette, Typography, Illustration style, Rebrand brief, Photography guide"),
        folder("Brand/Logos", &[("viewer", "Go-to-market")],
            "Primary logo, Wordmark, App icon, Monochrome logo, Partner lockups, Favicon set"),
        folder("Product plans", &[("owner", "maya"), ("editor", "Product"), ("viewer", "Go-to-market")],
            "Roadmap, Product principles, Release calendar, Metrics review, Competitor notes, Feature requests"),
        folder("Product plans/Specs", &[("commenter", "Customer success")],
            "Search spec, Billing spec, Notifications spec, Offline mode spec, Public API spec, Import spec, Comments spec, Templates spec, Mobile editor spec, Single sign-on spec"),
        folder("Product plans/Studies", &[("owner", "Research")],
            "Interview guide, Onboarding study, Pricing survey, Churn interviews, Personas, Usability round 4, Diary study, Accessibility audit"),
        folder("Engineering docs", &[("owner", "priya"), ("editor", "Engineering"), ("viewer", "Product")],
            "Architecture overview, Coding standards, On-call rota, Release process, Tech radar, Career ladder"),
        folder("Engineering docs/Runbooks", &[("owner", "Platform")],
            "Database failover, Restore from backup, Rotate certificates, Scale the queue, Roll back a release, Purge the CDN, Drain a region, Replay webhooks"),
        folder("Engineering docs/Runbooks/Incidents", &[("viewer", "Customer success")],
            "March login outage, April slow search, June data export delay, August e-mail backlog, October region failover, Incident template"),
        folder("Engineering docs/Proposals", &[],
            "Event pipeline, Feature flags, Search reindexing, Rate limits, Design tokens, Monorepo, Audit trail, Multi-region storage, Background jobs"),
        folder("Security reviews", &[("owner", "Security"), ("viewer", "Leadership")],
            "Threat model, Penetration test report, Vendor reviews, Access review, Incident response plan, Compliance evidence, Data map"),
        folder("Campaigns", &[("owner", "sam"), ("editor", "Marketing"), ("commenter", "Design"), ("viewer", "Sales")],
            "Content calendar, Newsletter drafts, Event plan, Website copy, Ad budget, Customer stories, Webinar script"),
        folder("Campaigns/Spring launch", &[("editor", "Product")],
            "Launch plan, Press release, Press kit, Landing page, Demo script, Launch FAQ, Social posts, Analyst briefing"),
        folder("Deals", &[("owner", "liam"), ("editor", "Sales"), ("viewer", "Customer success")],
            "Pitch deck, Price list, Discount rules, Pipeline review, Territory plan, Objection handling, Order form"),
        folder("Deals/Accounts", &[("editor", "Customer success")],
            "Alder Health, Birchwood Schools, Cedar Freight, Dunmore Energy, Elm Street Bank, Fernhill Media, Granite Insurance, Harbour Foods, Ironwood Labs, Juniper Travel"),
        folder("Accounts and planning", &[("owner", "grace"), ("editor", "Finance"), ("viewer", "Leadership")],
            "Budget, Forecast, Cash flow, Monthly close, Audit letter, Tax calendar, Vendor list, Unit economics"),
        folder("Accounts and planning/Payroll", &[("viewer", "People team")],
            "Salary bands, Bonus plan, Equity grants, Benefits costs, Contractor rates"),
        folder("Hiring", &[("owner", "adam"), ("editor", "People team"), ("commenter", "Leadership")],
            "Headcount plan, Interview loops, Offer template, Referral scheme, Job descriptions, Candidate survey, Relocation guide"),
        folder("Legal", &[("owner", "marcus"), ("viewer", "Leadership"), ("viewer", "Finance")],
            "Terms of service, Privacy notice, Data processing agreement, Mutual NDA, Trademark filings, Office lease, Acquisition memo"),
    ],
};

#[rustfmt::skip]
pub const NORTHWIND: Company = Company {
    id: "northwind",
    name: "Northwind Studio",
    people: &[
        ("Noor Rahman", Owner), ("Felix Brandt", Admin), ("Gus Thornton", Member), ("Imani Walker", Member),
        ("Joel Nyström", Member), ("Dana Whitfield", Viewer),
    ],
    groups: &[
        team("Creatives", None, "Designers and writers", "gus imani joel"),
        team("Partners", None, "The studio's partners", "noor felix"),
    ],
    folders: &[
        folder("Clients", &[("owner", "noor"), ("editor", "Creatives")],
            "Client list, Proposal template, Moodboards, Storyboards, Shot list, Style frames, Project timeline, Feedback log"),
        folder("Studio", &[("owner", "Partners"), ("viewer", "everyone")],
            "Studio handbook, Portfolio, Rate card, Equipment bookings, Reading list, Awards entries, Supplier list"),
    ],
};

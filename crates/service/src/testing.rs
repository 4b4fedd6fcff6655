//! A small deployment with one caller of each kind, for the tests of every door to the service.
#![expect(clippy::unwrap_used, reason = "a test cannot go on without its fixture")]

use std::{collections::HashMap, str::FromStr};

use chrono::{TimeDelta, TimeZone};
use tokio::task::JoinSet;
pub use whocan_store::testing::{TestDatabase, incompressible, statements};
use whocan_types::{
    BackendAddress, DevSignIn, Grant, ImportRequest, Imported, Invitation, ListQuery, NewApiKey,
    NewGrant, NewGroup, NewGroupMember, NewInvitation, NewMember, NewOrganization, NewResource,
    OrganizationRole, Problem, Scope,
};

use crate::{Caller, Clock, Service, Settings, SignInSettings, Store};

pub const ADMIN_KEY: &str = "the-admin-key-of-the-tests";

/// Reads a reference or a relationship that is known to be well formed.
pub fn parse<T: FromStr<Err: std::fmt::Debug>>(text: &str) -> T {
    text.parse().unwrap()
}

/// Those of `serve --dev`, with an admin key.
pub fn settings(clock: &Clock) -> Settings {
    Settings {
        public_url: "http://127.0.0.1:3000".into(),
        admin_key: Some(ADMIN_KEY.into()),
        development: true,
        trust_organizations: true,
        // Tests move the clock by days, and go on as the same people.
        sign_in: SignInSettings {
            session_idle: TimeDelta::days(14),
            session_lifetime: TimeDelta::days(14),
            ..SignInSettings::default()
        },
        clock: clock.clone(),
        ..Settings::default()
    }
}

/// A service in development mode, on a clock that stands still.
pub struct Deployment {
    pub service: Service,
    pub store: Store,
    pub clock: Clock,
    pub database: TestDatabase,
    tokens: HashMap<&'static str, String>,
    /// Stops with the deployment.
    pub chores: JoinSet<()>,
}

impl Deployment {
    /// No organizations; the callers `operator`, `support` and `admin key`.
    pub async fn empty(model: Option<&str>) -> Self {
        Self::on(None, model).await
    }

    /// The same with a backend in its settings, and then with the chores running.
    pub async fn on(backend: Option<BackendAddress>, model: Option<&str>) -> Self {
        Self::with(TestDatabase::new().await, model, |settings| settings.backend = backend).await
    }

    /// The same in this database, and with any settings.
    pub async fn with(
        database: TestDatabase,
        model: Option<&str>,
        change: impl FnOnce(&mut Settings),
    ) -> Self {
        let store = Store::open(&database.url).await.unwrap();
        let clock = Clock::stopped_at(chrono::Utc.with_ymd_and_hms(2030, 1, 1, 9, 0, 0).unwrap());
        let mut settings = settings(&clock);
        change(&mut settings);
        let backend = settings.backend.clone();
        let service = Service::new(store.clone(), settings);
        service.adopt_backend(model, &|| {}).await.unwrap();
        service.install_model(model).await.unwrap();
        service.take_up_backend().await.unwrap();
        let chores = backend.iter().map(|_| service.clone().run_chores()).collect();
        service.add_staff_accounts().await.unwrap();
        let tokens = HashMap::from([("admin key", ADMIN_KEY.to_owned())]);
        let mut deployment = Self { service, store, clock, database, tokens, chores };
        deployment.sign_in("operator").await;
        deployment.sign_in("support").await;
        deployment
    }

    /// On the default model, the organization `acme` with:
    ///
    /// - the people `owner`, `admin`, `member`, `sharer` (a member who owns `document:logo`),
    ///   `viewer` and `guest` (who views `document:logo`), each at `NAME@example.com`;
    /// - the group `design`, which holds `member` and edits `folder:brand`;
    /// - `folder:brand`, which contains `document:logo`, and `document:budget` at the top;
    /// - the keys `check key`, `read key` and `write key`.
    ///
    /// Also `outsider`, in no organization, and `rival`, with `rival owner`, `rival admin`,
    /// `rival key` (all scopes), the group `spies` and `document:secret`.
    pub async fn populated() -> Self {
        Self::empty(None).await.populate().await
    }

    pub async fn populate(self) -> Self {
        let mut this = self;
        for name in [
            "owner",
            "admin",
            "member",
            "sharer",
            "viewer",
            "guest",
            "outsider",
            "rival owner",
            "rival admin",
        ] {
            this.sign_in(name).await;
        }
        this.found("acme", "Acme", "owner").await;
        this.found("rival", "Rival", "rival owner").await;
        for (organization, person, role) in [
            ("acme", "admin", OrganizationRole::Admin),
            ("acme", "member", OrganizationRole::Member),
            ("acme", "sharer", OrganizationRole::Member),
            ("acme", "viewer", OrganizationRole::Viewer),
            ("rival", "rival-admin", OrganizationRole::Admin),
        ] {
            this.add_member(organization, person, role).await;
        }
        this.add_group("acme", "design", &["user:member"]).await;
        this.add_group("rival", "spies", &["user:rival-admin"]).await;
        this.register("acme", "folder:brand", None).await;
        this.register("acme", "document:logo", Some("folder:brand")).await;
        this.register("acme", "document:budget", None).await;
        this.register("rival", "document:secret", None).await;
        this.grant("acme", "folder:brand#editor@group:design#member").await;
        this.grant("acme", "document:logo#owner@user:sharer").await;
        this.grant("acme", "document:logo#viewer@user:guest").await;
        this.add_key("check key", Some("acme"), &[Scope::Check]).await;
        this.add_key("read key", Some("acme"), &[Scope::Read]).await;
        this.add_key("write key", Some("acme"), &[Scope::Write]).await;
        this.add_key("rival key", Some("rival"), &[Scope::Check, Scope::Read, Scope::Write]).await;
        this
    }

    /// Another server on the same database, which shares nothing else with this one.
    pub fn replica(&self, change: impl FnOnce(&mut Settings)) -> Service {
        let mut settings = settings(&self.clock);
        change(&mut settings);
        Service::new(self.store.clone(), settings)
    }

    /// A write transaction that bypasses the service, and holds up every other until it ends.
    pub async fn begin_change(&self, at: whocan_types::Timestamp) -> whocan_store::Change {
        let actor = Caller::system("test").actor().unwrap();
        let mut change = self.store.begin(actor, || at).await.unwrap();
        change.audit(whocan_store::NewEvent::new(None, "test", "tested".into())).await.unwrap();
        change
    }

    /// The session token or key of a caller; none for `anonymous`.
    pub fn token(&self, name: &str) -> Option<&str> {
        (name != "anonymous").then(|| self.tokens.get(name).unwrap().as_str())
    }

    pub async fn caller(&self, name: &str) -> Caller {
        self.service.authenticate(self.token(name)).await.unwrap()
    }

    /// Signs in a person whose id is the name, with hyphens for spaces.
    pub async fn sign_in(&mut self, name: &'static str) -> Caller {
        let sign_in =
            DevSignIn { email: format!("{}@example.com", name.replace(' ', "-")), name: None };
        self.tokens.insert(name, self.service.dev_sign_in(sign_in).await.unwrap().token);
        self.caller(name).await
    }

    pub async fn add_key(
        &mut self,
        name: &'static str,
        organization: Option<&str>,
        scopes: &[Scope],
    ) {
        let new = NewApiKey { name: name.into(), scopes: scopes.to_vec(), expires_at: None };
        let key = self
            .service
            .create_key(&self.caller("admin key").await, organization, new)
            .await
            .unwrap();
        self.tokens.insert(name, key.secret.unwrap());
    }

    pub async fn found(&self, id: &str, name: &str, owner: &str) {
        let new = NewOrganization {
            name: name.into(),
            id: Some(id.into()),
            type_name: None,
            owner: None,
        };
        self.service.create_organization(&self.caller(owner).await, new).await.unwrap();
    }

    pub async fn add_member(&self, organization: &str, person: &str, role: OrganizationRole) {
        let new = NewMember { person: person.into(), role, name: None };
        self.service.add_member(&self.caller("admin key").await, organization, new).await.unwrap();
    }

    /// The group's name is its id with a capital.
    pub async fn add_group(&self, organization: &str, id: &str, members: &[&str]) {
        let key = self.caller("admin key").await;
        let new =
            NewGroup { name: whocan_types::humanize(id), description: None, id: Some(id.into()) };
        self.service.create_group(&key, organization, new).await.unwrap();
        for member in members {
            self.service
                .add_group_member(&key, organization, id, NewGroupMember { member: parse(member) })
                .await
                .unwrap();
        }
    }

    /// The resource's name is its id with a capital.
    pub async fn register(&self, organization: &str, resource: &str, parent: Option<&str>) {
        let (type_name, id) = resource.split_once(':').unwrap();
        let new = NewResource {
            type_name: type_name.into(),
            name: whocan_types::humanize(id),
            id: Some(id.into()),
            parent: parent.map(parse),
        };
        self.service
            .register_resource(&self.caller("admin key").await, organization, new)
            .await
            .unwrap();
    }

    pub async fn grant(&self, organization: &str, relationship: &str) -> Grant {
        self.service
            .create_grant(&self.caller("admin key").await, organization, new_grant(relationship))
            .await
            .unwrap()
    }

    /// Invites `NAME@example.com` to `acme` as a member. Returns the invitation and its token.
    pub async fn invite(&self, inviter: &str, name: &str) -> (Invitation, String) {
        let new = new_invitation(&format!("{name}@example.com"), "member");
        let invitation =
            self.service.invite(&self.caller(inviter).await, "acme", new).await.unwrap();
        (invitation, self.latest_token().await)
    }

    /// The token in the newest mail.
    pub async fn latest_token(&self) -> String {
        let mail = self.service.dev_inbox(&ListQuery::default()).await.unwrap().items;
        mail.first().unwrap().link.rsplit('/').next().unwrap().to_owned()
    }

    /// A link to one of `acme`'s resources, with its key.
    pub async fn link(&self, resource: &str, role: &str) -> whocan_types::Link {
        let new = whocan_types::NewLink { role: role.into(), expires_at: None };
        self.service
            .create_link(&self.caller("admin key").await, "acme", &parse(resource), new)
            .await
            .unwrap()
    }

    /// Imports a file with the admin key.
    pub async fn import(&self, text: &str) -> Result<Imported, Problem> {
        let request = ImportRequest { text: text.into(), ..ImportRequest::default() };
        self.service.import(&self.caller("admin key").await, request).await
    }

    /// Whether `resource#permission@subject` is allowed.
    pub async fn allows(&self, question: &str) -> bool {
        self.service.check(&self.caller("admin key").await, check(question)).await.unwrap().allowed
    }
}

/// The check of `resource#permission@subject`.
pub fn check(question: &str) -> whocan_types::CheckRequest {
    let key: whocan_types::RelationshipKey = parse(question);
    whocan_types::CheckRequest::new(key.subject, &key.relation, key.resource)
}

pub fn new_grant(relationship: &str) -> NewGrant {
    let key: whocan_types::RelationshipKey = parse(relationship);
    NewGrant {
        resource: key.resource,
        role: key.relation,
        subject: key.subject,
        expires_at: None,
        condition: None,
    }
}

/// An invitation to the organization itself.
pub fn new_invitation(email: &str, role: &str) -> NewInvitation {
    NewInvitation { email: email.into(), role: role.into(), group: None, resource: None }
}

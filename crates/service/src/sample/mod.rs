//! What `serve --dev` starts with. The sample is made through the ordinary use cases, by its own
//! people and over several weeks, so that its audit log reads like a real one.

mod company;

use chrono::TimeDelta;
use company::{ACME, Company, NORTHWIND};
use whocan_types::{
    DevSignIn, ListQuery, NewGrant, NewGroup, NewGroupMember, NewInvitation, NewMember,
    NewOrganization, NewResource, ObjectRef, PlatformRole, Problem, ProblemCode, SubjectRef,
};

use crate::{Caller, Clock, Result, Service, input::slug};

const HISTORY: TimeDelta = TimeDelta::days(45);
const BETWEEN_STEPS: TimeDelta = TimeDelta::minutes(97);

fn first_name(name: &str) -> String {
    name.split(' ').next().unwrap_or(name).to_lowercase()
}

fn reference<T: std::str::FromStr<Err: ToString>>(text: &str) -> Result<T> {
    text.parse().map_err(|error: T::Err| Problem::new(ProblemCode::Internal, error.to_string()))
}

impl Service {
    /// Makes an operator's and a support account, if they are not there.
    pub async fn add_staff_accounts(&self) -> Result<()> {
        for (name, mailbox, role) in [
            ("Sasha Support", "support", PlatformRole::Support),
            ("Otto Operator", "operator", PlatformRole::Operator),
        ] {
            let account =
                DevSignIn { email: format!("{mailbox}@example.com"), name: Some(name.to_owned()) };
            self.dev_account(&account, Some(role)).await?;
        }
        Ok(())
    }

    /// Installs the default model and the sample companies, if the database is new.
    pub async fn add_sample(&self) -> Result<()> {
        let clock = Clock::stopped_at(self.now() - HISTORY);
        let past = Sample { service: self.with_clock(clock.clone()), clock };
        if !self.is_new().await? {
            return Ok(());
        }
        past.service.install_model(None).await?;
        // The account picker lists people as they came, so those worth trying come first.
        for (name, _) in ACME.people.iter().take(4) {
            past.account(name).await?;
        }
        past.tick().add_staff_accounts().await?;
        past.account("Gus Thornton").await?;
        past.account("Noor Rahman").await?;
        past.build(&ACME).await?;
        past.build(&NORTHWIND).await?;
        past.add_special_cases(self).await
    }
}

struct Sample {
    service: Service,
    clock: Clock,
}

impl Sample {
    /// The service, a little later.
    fn tick(&self) -> &Service {
        self.clock.advance(BETWEEN_STEPS);
        &self.service
    }

    async fn account(&self, name: &str) -> Result<Caller> {
        let account = DevSignIn {
            email: format!("{}@example.com", first_name(name)),
            name: Some(name.to_owned()),
        };
        self.clock.advance(TimeDelta::seconds(1));
        Ok(self.service.impersonate(self.service.dev_account(&account, None).await?))
    }

    async fn build(&self, company: &Company) -> Result<()> {
        let mut people = Vec::new();
        for (name, _) in company.people {
            people.push(self.account(name).await?);
        }
        let [founder, admin, ..] = people.as_slice() else { return Ok(()) };
        let new = NewOrganization {
            name: company.name.into(),
            id: Some(company.id.into()),
            type_name: None,
            owner: None,
        };
        self.tick().create_organization(founder, new).await?;
        for (name, role) in company.people.iter().skip(1) {
            let member = NewMember { person: first_name(name), role: *role, name: None };
            self.tick().add_member(&Caller::system("sample"), company.id, member).await?;
        }
        self.add_groups(company, admin).await?;
        self.add_folders(company, admin).await
    }

    async fn add_groups(&self, company: &Company, admin: &Caller) -> Result<()> {
        for team in company.groups {
            let id = slug(team.name, "");
            let new = NewGroup {
                name: team.name.into(),
                description: Some(team.description.into()),
                id: Some(id.clone()),
            };
            let group = self.tick().create_group(admin, company.id, new).await?;
            if let Some(outer) = team.inside {
                self.tick()
                    .add_group_member(
                        admin,
                        company.id,
                        &slug(outer, ""),
                        NewGroupMember { member: group.subject },
                    )
                    .await?;
            }
            for person in team.people.split(' ') {
                let member = reference(&format!("user:{person}"))?;
                self.tick()
                    .add_group_member(admin, company.id, &id, NewGroupMember { member })
                    .await?;
            }
        }
        Ok(())
    }

    async fn add_folders(&self, company: &Company, admin: &Caller) -> Result<()> {
        for folder in company.folders {
            let mut path = folder.path.rsplit('/');
            let name = path.next().unwrap_or_default();
            let parent = path
                .next()
                .map(|parent| reference(&format!("folder:{}", slug(parent, ""))))
                .transpose()?;
            let object = self.register(company, admin, "folder", name, parent).await?;
            for (role, holder) in folder.grants {
                let subject = match *holder {
                    "everyone" => format!("organization:{}#access", company.id),
                    group if group.starts_with(char::is_uppercase) => {
                        format!("group:{}#member", slug(group, ""))
                    }
                    person => format!("user:{person}"),
                };
                self.tick()
                    .create_grant(admin, company.id, grant(object.as_str(), role, &subject)?)
                    .await?;
            }
            for document in folder.documents.split(", ") {
                self.register(company, admin, "document", document, Some(object.clone())).await?;
            }
        }
        Ok(())
    }

    async fn register(
        &self,
        company: &Company,
        admin: &Caller,
        type_name: &str,
        name: &str,
        parent: Option<ObjectRef>,
    ) -> Result<ObjectRef> {
        let new = NewResource {
            type_name: type_name.into(),
            name: name.into(),
            id: Some(slug(name, "")),
            parent,
        };
        Ok(self.tick().register_resource(admin, company.id, new).await?.id)
    }

    /// A guest, grants that expire and have expired, a block, a public page and open invitations.
    async fn add_special_cases(&self, today: &Service) -> Result<()> {
        let (olivia, adam, gus) = (
            self.account("Olivia Hart").await?,
            self.account("Adam Okafor").await?,
            self.account("Gus Thornton").await?,
        );
        let invitation = |email: &str, role: &str| NewInvitation {
            email: email.into(),
            role: role.into(),
            group: None,
            resource: None,
        };
        let to_brief = NewInvitation {
            resource: Some(reference("document:rebrand-brief")?),
            ..invitation("gus@example.com", "commenter")
        };
        self.tick().invite(&adam, ACME.id, to_brief).await?;
        for mail in self.service.dev_inbox(&ListQuery::default()).await?.items {
            self.tick()
                .accept_invitation(&gus, mail.link.rsplit('/').next().unwrap_or_default())
                .await?;
        }

        let days = |count| Some(today.now() + TimeDelta::days(count));
        for (resource, role, subject, expires_at) in [
            ("document:brand-guidelines", "editor", "user:dana", None),
            ("document:launch-plan", "owner", "user:dana", None),
            ("document:press-kit", "viewer", "user:*", None),
            ("document:salary-bands", "blocked", "user:oscar", None),
            ("document:roadmap", "blocked", "user:sam", None),
            ("document:budget", "commenter", "user:dana", days(5)),
            ("folder:security-reviews", "viewer", "group:sales#member", days(20)),
            ("document:forecast", "viewer", "user:sam", days(-2)),
        ] {
            self.tick()
                .create_grant(
                    &olivia,
                    ACME.id,
                    NewGrant { expires_at, ..grant(resource, role, subject)? },
                )
                .await?;
        }
        today.do_chores().await?;
        today.invite(&olivia, ACME.id, invitation("renee@example.com", "admin")).await?;
        let to_design = NewInvitation {
            group: Some("design".into()),
            ..invitation("tomas@example.com", "member")
        };
        today.invite(&adam, ACME.id, to_design).await.map(drop)
    }
}

fn grant(resource: &str, role: &str, subject: &str) -> Result<NewGrant> {
    let (resource, subject): (ObjectRef, SubjectRef) = (reference(resource)?, reference(subject)?);
    Ok(NewGrant { resource, role: role.into(), subject, expires_at: None, condition: None })
}

//! What every page knows: who is looking, and at which organization.

use crate::prelude::*;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Frame {
    pub me: Option<Profile>,
    /// Absent outside an organization, and in one that the visitor may not see.
    pub organization: Option<Organization>,
    /// The resource types that can contain others.
    pub container_types: Vec<String>,
    pub is_development: bool,
    /// The backend is down, or does not have every change.
    pub is_behind: bool,
    /// Whether people sign in through an identity provider.
    pub has_provider: bool,
    /// The server's time, so that it and the browser write the same "3 days ago".
    pub now: Timestamp,
}

impl Frame {
    pub fn can(&self) -> Abilities {
        self.organization.as_ref().map(|organization| organization.can).unwrap_or_default()
    }

    pub fn organization_name(&self) -> &str {
        self.organization.as_ref().map_or("the organization", |organization| &organization.name)
    }

    pub fn is_staff(&self) -> bool {
        self.me.as_ref().is_some_and(|me| me.person.platform_role.is_some())
    }

    pub fn is_operator(&self) -> bool {
        self.me.as_ref().is_some_and(|me| me.person.platform_role == Some(PlatformRole::Operator))
    }

    /// Support changes nothing, and so makes no organization either.
    pub fn may_found(&self) -> bool {
        self.is_operator() || !self.is_staff()
    }

    pub fn is_me(&self, subject: &SubjectRef) -> bool {
        self.me.as_ref().is_some_and(|me| me.person.subject == *subject)
    }

    /// Whether to offer changing someone who has this role.
    pub fn can_change(&self, role: OrganizationRole) -> bool {
        if role == OrganizationRole::Owner { self.can().own } else { self.can().manage }
    }
}

#[server(prefix = "/console", endpoint = "frame", input = GetUrl)]
pub async fn load_frame(at: Address) -> Result<Frame, Failure> {
    let (service, caller) = session()?;
    let mut frame = Frame {
        is_development: service.is_development(),
        has_provider: service.signs_in(),
        now: service.now(),
        ..Frame::default()
    };
    if caller.person_id().is_none() {
        return Ok(frame);
    }
    frame.me = Some(service.me(&caller).await?);
    frame.is_behind = service.ready().await.is_err();
    if let Some(id) = at.organization() {
        frame.organization = if_visible(service.organization(&caller, id).await)?;
    }
    let bindings = service.bindings(&caller).await?;
    let containers = bindings.resource_types().filter(|outer| {
        bindings.resource_types().any(|inner| inner.parent_relation(&outer.name).is_some())
    });
    frame.container_types = containers.map(|binding| binding.name.clone()).collect();
    Ok(frame)
}

//! What a key lets its visitor do.

use std::net::{IpAddr, Ipv6Addr};

use whocan_backend::Verdict;
use whocan_store::LinkRecord;
use whocan_types::{
    CheckRequest, LinkAccess, LinkMode, LinkVisit, ObjectRef, Problem, ProblemCode, Timestamp,
};

use super::{lent_by, stranger};
use crate::{
    Caller, Result, Service,
    authority::{View, forbidden},
    input, secrets,
};

fn unauthenticated(detail: &str) -> Problem {
    Problem::new(ProblemCode::Unauthenticated, detail)
}

/// One subscriber has a whole IPv6 network.
pub fn subscriber(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        IpAddr::V4(_) => address,
    }
}

/// Whom a wrong key is counted against.
fn source(caller: &Caller, visitor: Option<&str>, address: Option<IpAddr>) -> String {
    match (caller.person_id(), caller.credential_id()) {
        (Some(person), _) => format!("person {person}"),
        (None, Some(key)) => format!("key {key} {}", secrets::hash(visitor.unwrap_or_default())),
        (None, None) => format!("address {:?}", address.map(subscriber)),
    }
}

impl Service {
    /// The visitor is the calling person. A key, or no credentials, is the link's key alone.
    pub async fn resolve_link(
        &self,
        caller: &Caller,
        visit: LinkVisit,
        address: Option<IpAddr>,
    ) -> Result<LinkAccess> {
        let (guesses, now) = (self.link_guesses(), self.now());
        let source = source(caller, visit.visitor.as_deref(), address);
        // An application that does not tell its visitors apart must not be shut out by one of them.
        if caller.person_id().is_some()
            || caller.credential_id().is_none()
            || visit.visitor.is_some()
        {
            guesses.admit(&source, now)?;
        }
        let key =
            input::given(&visit.key).ok_or_else(|| unauthenticated("Send the link's `key`."))?;
        let dead =
            || unauthenticated("This link does not work. It may have expired, or been revoked.");
        let Some((mut view, link)) = self.follow_link(caller, &secrets::hash(key)).await? else {
            guesses.admit(&source, now)?;
            guesses.count(source, now);
            return Err(dead());
        };
        let target = visit.resource.unwrap_or_else(|| link.resource.clone());
        let (is_covered, reaped_at) = view.cover(&link, &target).await?;
        if link.expires_at.into_iter().chain(reaped_at).any(|end| end <= view.now) {
            return Err(dead());
        }
        let (mode, person) = (self.link_settings().mode, caller.person_id());
        if person.is_none() && mode != LinkMode::CapabilityOnly {
            return Err(unauthenticated("Sign in to open this link."));
        }
        if !is_covered {
            return Err(forbidden("This link does not cover that resource."));
        }
        let wanted = input::given(&visit.permission);
        let known = || view.schema.permissions(target.type_name());
        if wanted.is_some_and(|wanted| known().all(|name| name != wanted)) {
            return Err(Problem::invalid(
                "permission",
                format!("Choose one of {}.", input::choices(known())),
            ));
        }

        let mut permissions = view.permissions_with(&link, mode, person, &target).await?;
        let admits = |held: &[String]| held.iter().any(|name| wanted.is_none_or(|it| it == name));
        let may_claim = mode == LinkMode::Identity && reaped_at.is_some() && admits(&permissions);
        let claimed = may_claim && self.claim(caller, &secrets::hash(key)).await?;
        if claimed {
            permissions = view.permissions_with(&link, mode, person, &target).await?;
        }
        if !admits(&permissions) {
            return Err(forbidden(
                "You do not have that access. Ask whoever sent the link to share it with you.",
            ));
        }
        let reaped_at = if may_claim { view.cover(&link, &target).await?.1 } else { reaped_at };
        Ok(LinkAccess {
            resource: target,
            permissions,
            person: person.map(Into::into),
            claimed,
            expires_at: link.expires_at.into_iter().chain(reaped_at).min(),
        })
    }
}

impl View {
    /// Whether a link covers a resource, and when its own resource will be reaped.
    async fn cover(
        &mut self,
        link: &LinkRecord,
        target: &ObjectRef,
    ) -> Result<(bool, Option<Timestamp>)> {
        let line = match self.db.object(target).await? {
            Some(record) => self.line_of(&record).await?,
            None => Vec::new(),
        };
        Ok((line.contains(&link.resource), self.db.lifetime(&link.resource).await?))
    }

    /// The visitor is lent the link's role, so whatever blocks them still does.
    async fn permissions_with(
        &self,
        link: &LinkRecord,
        mode: LinkMode,
        person: Option<&str>,
        target: &ObjectRef,
    ) -> Result<Vec<String>> {
        let visitor = person.map_or_else(|| stranger(&self.schema), |id| self.schema.person(id))?;
        let grant = lent_by(&self.schema, link, &visitor).filter(|_| mode != LinkMode::FineGrained);
        let check = |name| CheckRequest {
            contextual_relationships: Vec::from_iter(grant.clone()),
            ..CheckRequest::new(visitor.clone().into(), name, target.clone())
        };
        let checks: Vec<_> = self.schema.permissions(target.type_name()).map(check).collect();
        let mut held = Vec::new();
        for (verdict, check) in
            self.backend.check(checks.clone(), self.now).await?.answer.into_iter().zip(checks)
        {
            if verdict? == Verdict::Allowed {
                held.push(check.permission);
            }
        }
        Ok(held)
    }
}

//! Everything that a person or group can reach.

use whocan_store::{ObjectQuery, ObjectRecord, Ownership, Window};
use whocan_types::{
    CheckRequest, HeldPermission, Labelled, ListQuery, ObjectRef, Page, Problem, Reach,
    ReachFilter, ReachableResource, SubjectRef,
};

use super::{
    holdings::{Held, Holdings},
    passes,
};
use crate::{
    Caller, Result, Service,
    authority::{View, not_found},
    input,
    names::object_entity,
};

impl Service {
    /// The resources on which a person has some permission, by name.
    pub async fn reach(
        &self,
        caller: &Caller,
        person: &str,
        filter: &ReachFilter,
        query: &ListQuery,
    ) -> Result<Reach> {
        let look = self.look_at_person("what {} can reach", person).await?;
        let (mut view, sees_tree) = match input::given(&filter.organization) {
            Some(organization) => {
                let (mut view, standing) =
                    self.read_about(caller, organization, person, look).await?;
                if !view.sight().covers(None) {
                    view.member_record(organization, person).await?;
                }
                (view, standing.can().read)
            }
            None => {
                let view = self.follow(caller, person, look).await?;
                let sees_all = view.sight().covers(None);
                (view, sees_all)
            }
        };
        view.db.person(person).await?.ok_or_else(|| not_found("person", &person))?;
        self.go_back(&mut view, filter.as_of, &[]).await?;
        let subject = view.schema.person(person)?.into();
        view.reach(subject, sees_tree, filter, &input::window(query)?).await
    }

    /// The resources on which being in a group gives some permission, by name.
    pub async fn group_reach(
        &self,
        caller: &Caller,
        organization: &str,
        id: &str,
        filter: &ReachFilter,
        query: &ListQuery,
    ) -> Result<Reach> {
        let (mut view, _) = self
            .read(caller, organization, self.look_at_group("what {} can reach", id).await?)
            .await?;
        let group = view.group_record(organization, id).await?.entry.object;
        self.go_back(&mut view, filter.as_of, &[&group]).await?;
        let (subject, filter) = (
            view.schema.group_subject(&group)?,
            ReachFilter { organization: Some(organization.into()), ..filter.clone() },
        );
        view.reach(subject, true, &filter, &input::window(query)?).await
    }
}

impl View {
    async fn reach(
        &mut self,
        subject: SubjectRef,
        sees_tree: bool,
        filter: &ReachFilter,
        window: &Window,
    ) -> Result<Reach> {
        // Without the tree, a parent is named only if it is among the holdings, so all are needed.
        if sees_tree && let Some(near) = self.holdings_ahead(&subject, filter, window).await? {
            let reach = self.reach_among(&subject, &near, sees_tree, filter, window).await?;
            if reach.resources.next_cursor.is_some() {
                return Ok(Reach { total: None, ..reach });
            }
        }
        let all = self.holdings(&subject, input::given(&filter.type_name)).await?;
        self.reach_among(&subject, &all, sees_tree, filter, window).await
    }

    async fn reach_among(
        &mut self,
        subject: &SubjectRef,
        holdings: &Holdings,
        sees_tree: bool,
        filter: &ReachFilter,
        window: &Window,
    ) -> Result<Reach> {
        let permission = input::given(&filter.permission);
        let has_it = |object: &str, held: &Held, name: &str| {
            let places = [held.allowed.as_slice(), &held.conditional].concat();
            self.labels(object, &places).iter().any(|it| it.name == name)
        };
        let matching = holdings
            .iter()
            .filter(|(object, held)| permission.is_none_or(|name| has_it(object, held, name)));
        let mut matching: Vec<&str> = matching.map(|(object, _)| object.as_str()).collect();
        if filter.inherited || filter.expiring {
            let mut how = self.how_each_is_held(subject, &matching, holdings).await?.into_iter();
            matching.retain(|_| {
                how.next().is_some_and(|held| {
                    passes(&held, permission, filter.inherited, filter.expiring)
                })
            });
        }
        let (total, page) =
            self.page_among(matching, input::given(&filter.organization), window).await?;

        let shown: Vec<&str> = page.items.iter().map(|record| record.object.as_str()).collect();
        let mut how = self.how_each_is_held(subject, &shown, holdings).await?.into_iter();
        let parents = page.items.iter().filter_map(|record| record.parent.clone());
        let parents: Vec<SubjectRef> = parents
            .filter(|parent| sees_tree || holdings.contains_key(parent.as_str()))
            .map(Into::into)
            .collect();
        let names = self.names(&parents).await?;
        let resources = page.try_map(|record| {
            let (object, parent) = (record.object.as_str(), record.parent.as_ref());
            Ok::<_, Problem>(ReachableResource {
                parent: parent
                    .filter(|parent| names.shows_object(parent))
                    .map(|parent| names.of_object(parent)),
                permissions: how.next().unwrap_or_default(),
                conditional: holdings
                    .get(object)
                    .map(|held| self.labels(object, &held.conditional))
                    .unwrap_or_default(),
                resource: object_entity(&self.schema, record)?,
            })
        })?;
        Ok(Reach { total: Some(total), resources })
    }

    /// How many of the objects are in the organization, or else in sight, and a page of them.
    pub(super) async fn page_among(
        &mut self,
        objects: Vec<&str>,
        organization: Option<&str>,
        window: &Window,
    ) -> Result<(u64, Page<ObjectRecord>)> {
        let (owner, sight) = (organization.map(str::to_owned), self.sight().clone());
        let ownership =
            if owner.is_some() { Ownership::Of(owner.as_slice()) } else { sight.ownership() };
        let wanted = ObjectQuery { ownership, among: Some(objects), ..ObjectQuery::default() };
        Ok((
            self.db.count_objects(&wanted, window).await?,
            self.db.list_objects(&wanted, window).await?,
        ))
    }

    pub(super) fn labels(&self, object: &str, places: &[u16]) -> Vec<Labelled> {
        let binding = object
            .split_once(':')
            .and_then(|(type_name, _)| self.schema.bindings.of_type(type_name));
        let label = |place: &u16| {
            binding.and_then(|it| Some(it.labelled(&it.permissions.get(usize::from(*place))?.name)))
        };
        places.iter().filter_map(label).collect()
    }

    async fn how_each_is_held(
        &mut self,
        subject: &SubjectRef,
        objects: &[&str],
        holdings: &Holdings,
    ) -> Result<Vec<Vec<HeldPermission>>> {
        let checks_of = |object: &&str| -> Vec<CheckRequest> {
            let Some((held, resource)) =
                holdings.get(*object).zip(object.parse::<ObjectRef>().ok())
            else {
                return Vec::new();
            };
            self.labels(object, &held.allowed)
                .iter()
                .map(|it| CheckRequest::new(subject.clone(), &it.name, resource.clone()))
                .collect()
        };
        let checks: Vec<_> = objects.iter().map(checks_of).collect();
        let (holder, at) =
            (subject.object().map(String::from).unwrap_or_default(), self.revision().await?);
        let own = self
            .db
            .step_from_subjects(at, &[&holder], &[subject.relation().unwrap_or_default()], &[])
            .await?;
        let mut held = self.how_held(checks.concat(), &own).await?.into_iter();
        Ok(checks.iter().map(|own| held.by_ref().take(own.len()).collect()).collect())
    }
}

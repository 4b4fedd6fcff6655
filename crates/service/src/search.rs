//! The one search, and the suggestions in pickers.

use whocan_store::{ObjectKind, ObjectQuery, Ownership, Window};
use whocan_types::{
    CandidateFilter, Entity, ListQuery, ObjectRef, ReachFilter, SearchResults, SubjectRef,
};

use crate::{
    Caller, Result, Service,
    authority::{Look, View},
    input,
    names::{everyone, object_entity, person_entity, set_entity},
};

/// Of each kind.
const MATCHES: u32 = 8;

impl Service {
    /// Searches one organization or, with none, all that the caller sees. Those who cannot read
    /// there find the resources that they can reach.
    pub async fn search(
        &self,
        caller: &Caller,
        organization: Option<&str>,
        text: &str,
    ) -> Result<SearchResults> {
        let reads = match organization {
            Some(organization) => self.enter(caller, organization).await?.1.can().read,
            None => caller.everywhere(whocan_types::Scope::Read),
        };
        if let Some(person) = caller.person_id().filter(|_| !reads) {
            let filter = ReachFilter {
                organization: organization.map(Into::into),
                ..ReachFilter::default()
            };
            let query = ListQuery { q: Some(text.to_owned()), limit: Some(MATCHES), cursor: None };
            let found = self.reach(caller, person, &filter, &query).await?.resources.items;
            let resources = found.into_iter().map(|reached| reached.resource).collect();
            return Ok(SearchResults { resources, ..SearchResults::default() });
        }

        let (look, window) = (Look::at("search results"), input::best(text, MATCHES));
        let mut view = match organization {
            Some(organization) => self.read(caller, organization, look).await?.0,
            None => self.oversee(caller, look).await?,
        };
        Ok(SearchResults {
            people: view.find_people(organization, &window).await?,
            groups: view.find_objects(organization, Some(ObjectKind::Group), None, &window).await?,
            resources: view
                .find_objects(organization, Some(ObjectKind::Resource), None, &window)
                .await?,
            organizations: view
                .find_objects(organization, Some(ObjectKind::Organization), None, &window)
                .await?,
        })
    }

    /// Who could join a group or, with a resource, get a role on it.
    pub async fn candidates(
        &self,
        caller: &Caller,
        organization: &str,
        filter: &CandidateFilter,
        text: &str,
    ) -> Result<Vec<Entity>> {
        let window = input::best(text, MATCHES);
        let Some(resource) = &filter.resource else {
            let (mut view, _) = self.read(caller, organization, Look::at("search results")).await?;
            let mut found = view.find_people(Some(organization), &window).await?;
            if view.schema.bindings.group.as_ref().is_none_or(|group| group.nests) {
                found.extend(
                    view.find_objects(Some(organization), Some(ObjectKind::Group), None, &window)
                        .await?,
                );
            }
            return Ok(found);
        };
        let (mut view, powers) = self.review(caller, organization, resource).await?;
        if !powers.knows_directory() {
            return Ok(Vec::new());
        }
        let mut found =
            view.grantees(organization, resource, powers.standing.can().read, &window).await?;
        found.retain(|entity| {
            !entity.reference.is_wildcard() || powers.must_favour(&entity.reference).is_ok()
        });
        Ok(found)
    }
}

impl View {
    async fn find_people(
        &mut self,
        organization: Option<&str>,
        window: &Window,
    ) -> Result<Vec<Entity>> {
        // A pasted `user:anne` means the person with that id.
        let prefix = format!("{}:", self.schema.bindings.person);
        let search = window.search.trim().trim_start_matches(&prefix).to_owned();
        let window = Window { search, ..window.clone() };
        let mut people = Vec::new();
        for window in closest_first(&window) {
            people.extend(match organization {
                Some(id) => {
                    self.db.list_members(id, None, &window).await?.map(|member| member.person).items
                }
                None => self.db.all_people(&window).await?.items,
            });
        }
        best(people, &window)
            .into_iter()
            .map(|person| person_entity(&self.schema, person))
            .collect()
    }

    async fn find_objects(
        &mut self,
        organization: Option<&str>,
        kind: Option<ObjectKind>,
        type_name: Option<&str>,
        window: &Window,
    ) -> Result<Vec<Entity>> {
        let owner = organization.map(str::to_owned);
        let wanted = ObjectQuery {
            ownership: if owner.is_some() {
                Ownership::Of(owner.as_slice())
            } else {
                Ownership::Any
            },
            kind,
            types: type_name.map(|name| vec![name]),
            ..ObjectQuery::default()
        };
        let mut found = Vec::new();
        for window in closest_first(window) {
            found.extend(self.db.list_objects(&wanted, &window).await?.items);
        }
        best(found, window).into_iter().map(|record| object_entity(&self.schema, record)).collect()
    }

    /// Matches for each form of subject that some role of the resource takes.
    async fn grantees(
        &mut self,
        organization: &str,
        resource: &ObjectRef,
        sees_resources: bool,
        window: &Window,
    ) -> Result<Vec<Entity>> {
        let schema = self.schema.clone();
        let roles = schema.roles(resource.type_name()).iter();
        let mut forms: Vec<&str> =
            roles.flat_map(|role| &role.subjects).map(String::as_str).collect();
        forms.sort_by_key(|form| (*form != schema.bindings.person, form.ends_with('*'), *form));
        forms.dedup();

        let mut found = Vec::new();
        for form in forms {
            if let Some(wildcard) = form.parse::<SubjectRef>().ok().filter(SubjectRef::is_wildcard)
            {
                found.extend(
                    Some(everyone(&schema, wildcard)).filter(|entity| matches(entity, window)),
                );
                continue;
            }
            let (type_name, relation) = form
                .split_once('#')
                .map_or((form, None), |(name, relation)| (name, Some(relation)));
            let kind = schema.kind_of(type_name);
            let wholes = match kind {
                None => self.find_people(Some(organization), window).await?,
                Some(ObjectKind::Resource) if !sees_resources => continue,
                // The words may be in the set's name, as in "everyone", and not in the organization's.
                Some(ObjectKind::Organization) => {
                    self.find_objects(Some(organization), kind, Some(type_name), &Window::first(1))
                        .await?
                }
                Some(_) => {
                    self.find_objects(Some(organization), kind, Some(type_name), window).await?
                }
            };
            let sets = wholes.into_iter().filter_map(|whole| match relation {
                Some(relation) => Some(set_entity(
                    &schema,
                    &whole,
                    &whole.reference.object()?.userset(relation).ok()?,
                )),
                None => Some(whole),
            });
            found.extend(
                sets.filter(|set| kind != Some(ObjectKind::Organization) || matches(set, window)),
            );
        }
        Ok(found)
    }
}

/// The names that begin with the search, and then all that hold it.
fn closest_first(window: &Window) -> [Window; 2] {
    [window.starting_at_search(), window.clone()]
}

fn best<T: PartialEq>(found: Vec<T>, window: &Window) -> Vec<T> {
    let mut distinct = Vec::new();
    for item in found {
        if distinct.len() < window.limit as usize && !distinct.contains(&item) {
            distinct.push(item);
        }
    }
    distinct
}

fn matches(entity: &Entity, window: &Window) -> bool {
    let name = entity.name.to_lowercase();
    window.search.to_lowercase().split_whitespace().all(|word| name.contains(word))
}

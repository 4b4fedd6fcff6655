//! Effective permissions as data, for a policy engine that decides by itself.

use std::collections::BTreeMap;

use serde_json::json;
use whocan_backend::{Circumstances, Engine, Need, evaluation::refused};
use whocan_store::NewEvent;
use whocan_types::{ObjectRef, Problem, ProblemCode, Revision, quoted};

use crate::{Caller, Result, Service, input, secrets};

/// Pairs of a permission on a resource and a person.
const MOST_ENTRIES: usize = 2_000_000;

/// Whether each person is allowed, by permission and by resource. A person who is not named gets
/// what the wildcard has.
pub type Permissions = BTreeMap<String, BTreeMap<String, BTreeMap<String, bool>>>;

pub struct Bundle {
    /// Changes whenever the permissions may have.
    pub tag: String,
    /// None if the caller has this tag already.
    pub content: Option<(Revision, Permissions)>,
}

fn decide(
    engine: &Engine,
    asked: Vec<(ObjectRef, Vec<String>)>,
    person: &str,
    now: &Circumstances,
) -> Result<Permissions> {
    let (mut all, mut entries) = (Permissions::new(), 0);
    for (resource, permissions) in asked {
        for permission in permissions {
            let found =
                engine.lookup_subjects(&resource, &permission, person, now).map_err(refused)?;
            let denied =
                found.excluded.into_iter().chain(found.conditional.into_iter().map(|it| it.item));
            let allowed = found.allowed.into_iter().map(|it| (it, true));
            let people: BTreeMap<_, _> = allowed.chain(denied.map(|it| (it, false))).collect();
            entries += people.len();
            if entries > MOST_ENTRIES {
                let detail = "The bundle would have over 2,000,000 entries. Ask for fewer types, or for one organization. With a `part` name for each, one OPA can load them all.";
                return Err(Problem::new(ProblemCode::Undecidable, detail));
            }
            all.entry(resource.to_string()).or_default().insert(permission, people);
        }
    }
    Ok(all)
}

impl Service {
    /// Every permission on every resource of some types, by our own evaluation at one revision.
    /// `root` is where the caller will put the data. Another root gets another tag.
    pub async fn bundle(
        &self,
        caller: &Caller,
        organization: Option<&str>,
        types: &str,
        root: &str,
        known_tags: &str,
    ) -> Result<Bundle> {
        let (mut view, organization) = self.copy_decisions(caller, organization).await?;
        let (schema, now, owner) = (view.schema.clone(), view.now, organization.as_deref());
        let types: Vec<&str> = types.split(',').map(str::trim).collect();
        let known = || {
            schema
                .bindings
                .types
                .iter()
                .map(|it| it.name.as_str())
                .filter(|it| schema.kind_of(it).is_some())
        };
        if let Some(name) = types.iter().find(|name| known().all(|it| it != **name)) {
            let message = format!(
                "There is no type {}. Choose from {}.",
                quoted(name),
                input::choices(known())
            );
            return Err(Problem::invalid("types", message));
        }
        // The head is read first, so a change meanwhile only makes the next request fetch again.
        let head = view.backend.head().await?;
        let state = (head.revision, head.stamp, view.db.next_expiry(now).await?);
        let tag = secrets::hash(&json!([state, owner, types, root]).to_string());
        if known_tags.contains(&tag) {
            return Ok(Bundle { tag, content: None });
        }
        let records = view.db.all_objects(owner).await?.into_iter();
        let resources: Vec<_> =
            records.map(|it| it.object).filter(|it| types.contains(&it.type_name())).collect();
        let with_permissions = |it: &ObjectRef| {
            (it.clone(), schema.permissions(it.type_name()).map(Into::into).collect())
        };
        let (asked, person) =
            (resources.iter().map(with_permissions).collect(), schema.bindings.person.clone());
        let work = move |engine: &Engine| decide(engine, asked, &person, &Circumstances::at(now));
        let decided =
            view.backend.evaluate(Need::Below { resources, subjects: None }, work).await?;
        let summary = format!("downloaded a bundle of the permissions on {}", types.join(", "));
        let event = NewEvent::new(owner, "bundle.downloaded", summary)
            .after(json!({ "revision": decided.revision }));
        self.record(caller, event).await?;
        Ok(Bundle { tag, content: Some((decided.revision, decided.answer)) })
    }
}

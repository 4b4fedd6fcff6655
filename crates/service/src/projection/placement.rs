//! Where objects are: in which organization, and inside which parent.
//!
//! An object with its own link to an organization belongs to it. Any other follows its parent, and
//! stays where it was when no link leads anywhere.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};
use serde_json::json;
use whocan_store::{Applied, NewEvent, ObjectKind, ObjectRecord};
use whocan_types::ObjectRef;

use crate::{
    Result,
    authority::{Edit, Sight},
    names::counted,
    relationships::LISTED_IN_AUDIT,
    secrets::random_id,
};

/// The part of the registry that one change touches.
#[derive(Default)]
pub(crate) struct Registry {
    records: HashMap<ObjectRef, ObjectRecord>,
    unsaved: HashSet<ObjectRef>,
    new: HashSet<ObjectRef>,
    /// Objects that were stored and have changed organization, each with the one that it left.
    moved: HashMap<ObjectRef, Option<String>>,
    /// Objects whose organization has been worked out.
    resolved: HashSet<ObjectRef>,
}

impl Registry {
    pub fn organization_of(&self, object: &ObjectRef) -> Option<&str> {
        self.records.get(object)?.organization.as_deref()
    }

    pub(super) fn kind_of(&self, object: &ObjectRef) -> Option<ObjectKind> {
        self.records.get(object).map(|record| record.kind)
    }

    fn remember(&mut self, records: Vec<ObjectRecord>) {
        for record in records {
            self.records.entry(record.object.clone()).or_insert(record);
        }
    }

    pub async fn load(&mut self, edit: &mut Edit, objects: &[ObjectRef]) -> Result<()> {
        let missing: Vec<&ObjectRef> =
            objects.iter().filter(|object| !self.records.contains_key(object)).collect();
        if !missing.is_empty() {
            let found = edit.db.objects(&missing).await?;
            self.remember(found);
        }
        Ok(())
    }

    /// Registers those of the objects that are new. An edit inside an organization keeps them.
    pub(super) async fn discover(
        &mut self,
        edit: &mut Edit,
        mut objects: Vec<ObjectRef>,
    ) -> Result<()> {
        self.load(edit, &objects).await?;
        objects.retain(|object| !self.records.contains_key(object));
        let home = match edit.sight() {
            Sight::Within(ids) => ids.first().cloned(),
            Sight::All => None,
        };
        let mut organizations = Vec::new();
        self.records.reserve(objects.len());
        for object in objects {
            let kind = edit.schema.kind_of(object.type_name()).unwrap_or(ObjectKind::Resource);
            if kind == ObjectKind::Organization {
                organizations.push(object.clone());
            }
            let record = ObjectRecord {
                organization: home.clone(),
                ..ObjectRecord::new(object.clone(), kind, edit.now)
            };
            self.records.insert(object.clone(), record);
            self.new.insert(object.clone());
            self.unsaved.insert(object);
        }
        self.add_organizations(edit, organizations).await
    }

    /// Each gets its object's id, unless an organization of another type has that.
    async fn add_organizations(
        &mut self,
        edit: &mut Edit,
        mut objects: Vec<ObjectRef>,
    ) -> Result<()> {
        if objects.is_empty() {
            return Ok(());
        }
        objects.sort_by_key(|object| object.type_name() != edit.schema.organization_type());
        let wanted: Vec<&str> =
            objects.iter().flat_map(|object| [object.id(), object.as_str()]).collect();
        let mut taken: HashSet<String> = edit
            .db
            .organizations(&wanted, None, edit.now)
            .await?
            .into_iter()
            .map(|o| o.id)
            .collect();
        taken.extend([".".to_owned(), "..".to_owned()]);
        let mut added = Vec::new();
        for object in objects {
            let free = [object.id(), object.as_str()].into_iter().find(|id| !taken.contains(*id));
            let id = free.map_or_else(|| format!("{object}-{}", random_id(8)), Into::into);
            taken.insert(id.clone());
            self.assign(&object, Some(id.clone()));
            added.push((id, object));
        }
        Ok(edit.db.add_organizations(&added, true).await?)
    }

    /// Puts an object in an organization. What it contains follows when the registry is settled.
    pub fn assign(&mut self, object: &ObjectRef, organization: Option<String>) {
        let Some(record) = self.records.get_mut(object) else { return };
        if organization.is_none() || record.organization == organization {
            return;
        }
        let left = std::mem::replace(&mut record.organization, organization);
        if !self.new.contains(object) {
            self.moved.entry(object.clone()).or_insert(left);
        }
        self.unsaved.insert(object.clone());
    }

    /// Places again each object whose parent links have changed.
    pub(super) async fn relink(&mut self, edit: &mut Edit, applied: &Applied) -> Result<()> {
        let schema = edit.schema.clone();
        let [written, removed] = [&applied.written, &applied.removed].map(|changed| {
            Vec::from_iter(
                changed.iter().map(|it| &it.key).filter(|key| schema.is_parent_link(key)),
            )
        });
        let relinked: BTreeSet<&ObjectRef> =
            written.iter().chain(&removed).map(|key| &key.resource).collect();
        let mut relinked: Vec<&ObjectRef> = relinked.into_iter().collect();
        relinked.retain(|object| {
            self.kind_of(object).is_some_and(|kind| kind != ObjectKind::Organization)
        });
        if relinked.is_empty() {
            return Ok(());
        }
        // Groups first, as a resource can get its organization from one.
        relinked.sort_by_cached_key(|object| self.kind_of(object) != Some(ObjectKind::Group));

        let relations = schema.parent_relations();
        // A new object has no links but those just written.
        let mut old = relinked.clone();
        old.retain(|object| !self.new.contains(object));
        let of_old = edit.db.relationships_by(&old, &relations).await?;
        let of_old = of_old.iter().map(|link| &link.key).filter(|key| schema.is_parent_link(key));
        let of_new = written.into_iter().filter(|key| self.new.contains(&key.resource));
        let mut targets: HashMap<&ObjectRef, Vec<ObjectRef>> = HashMap::default();
        for key in of_old.chain(of_new) {
            targets.entry(&key.resource).or_default().extend(key.subject.object());
        }
        let stored: HashSet<&ObjectRef> =
            targets.values().flatten().filter(|target| !self.new.contains(target)).collect();
        let lines = edit.db.with_ancestors(&stored.into_iter().collect::<Vec<_>>()).await?;
        self.remember(lines);

        for object in &relinked {
            self.attach(object, targets.get(object).map_or(&[], Vec::as_slice));
        }
        for object in relinked {
            self.resolve(object);
        }
        Ok(())
    }

    /// Chooses the parent among an object's links, and takes the organization from a direct one.
    fn attach(&mut self, object: &ObjectRef, targets: &[ObjectRef]) {
        let known = &*self;
        let of_kind =
            |kind| targets.iter().filter(move |target| known.kind_of(target) == Some(kind));
        let Some(record) = self.records.get(object) else { return };
        let containers: Vec<_> =
            of_kind(ObjectKind::Resource).filter(|target| *target != object).collect();
        let parent = record
            .parent
            .as_ref()
            .filter(|kept| containers.contains(kept))
            .or(containers.first().copied())
            .cloned();
        let anchors = of_kind(ObjectKind::Organization).chain(of_kind(ObjectKind::Group));
        let homes: Vec<&str> = anchors.filter_map(|anchor| self.organization_of(anchor)).collect();
        let home = record
            .organization
            .as_deref()
            .filter(|kept| homes.contains(kept))
            .or(homes.first().copied())
            .map(str::to_owned);

        if let Some(record) = self.records.get_mut(object) {
            (record.parent, record.anchored) = (parent, home.is_some());
        }
        self.unsaved.insert(object.clone());
        self.assign(object, home);
    }

    /// Walks up to where the organization is certain, and hands it down again.
    fn resolve(&mut self, object: &ObjectRef) {
        let mut line = Vec::new();
        let mut next = Some(object.clone());
        while let Some(current) = next.take_if(|current| self.resolved.insert(current.clone())) {
            let record = self.records.get(&current).filter(|record| !record.anchored);
            next = record.and_then(|record| record.parent.clone());
            line.push(current);
        }
        let mut above = next.and_then(|known| self.organization_of(&known).map(str::to_owned));
        for current in line.into_iter().rev() {
            self.assign(&current, above);
            above = self.organization_of(&current).map(str::to_owned);
        }
    }
}

impl Edit {
    /// Moves what is inside moved objects along with them, and saves it all.
    pub async fn settle(&mut self, registry: &mut Registry) -> Result<()> {
        let mut frontier: Vec<ObjectRef> = registry.moved.keys().cloned().collect();
        registry.resolved.extend(frontier.iter().cloned());
        while !frontier.is_empty() {
            let children = self.db.children(&frontier.iter().collect::<Vec<_>>()).await?;
            frontier.clear();
            for child in children {
                if child.anchored || !registry.resolved.insert(child.object.clone()) {
                    continue;
                }
                let organization = child
                    .parent
                    .as_ref()
                    .and_then(|parent| registry.organization_of(parent))
                    .map(str::to_owned);
                let object = child.object.clone();
                registry.remember(vec![child]);
                registry.assign(&object, organization);
                frontier.push(object);
            }
        }
        let unsaved = std::mem::take(&mut registry.unsaved);
        let mut records: Vec<&ObjectRecord> =
            unsaved.iter().filter_map(|object| registry.records.get(object)).collect();
        records.sort_by_cached_key(|record| record.object.as_str());
        self.db.save_objects(&records).await?;
        let moved = std::mem::take(&mut registry.moved);
        let mut losses: BTreeMap<&str, usize> = BTreeMap::new();
        moved.values().flatten().for_each(|left| *losses.entry(left).or_default() += 1);
        for (left, count) in losses {
            let summary = format!(
                "moved {} to another organization",
                counted(count, "resource or group", "resources and groups")
            );
            let mut gone: Vec<_> = moved
                .iter()
                .filter(|(_, it)| it.as_deref() == Some(left))
                .map(|(it, _)| it)
                .collect();
            gone.sort();
            gone.truncate(LISTED_IN_AUDIT);
            self.db
                .audit(
                    NewEvent::new(Some(left), "resource.moved_away", summary).before(json!(gone)),
                )
                .await?;
        }
        self.move_guests(&moved, registry).await
    }
}

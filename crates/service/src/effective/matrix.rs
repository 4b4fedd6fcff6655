//! Who has which permission on one resource, with groups expanded.

use std::collections::{BTreeSet, HashMap};

use whocan_backend::Found;
use whocan_store::{Span, Window};
use whocan_types::{
    CheckRequest, HeldPermission, Labelled, ListQuery, LookupSubjectsRequest, Matrix, MatrixFilter,
    MatrixRow, ObjectRef, OrganizationRole, Problem, PublicPermission, SubjectRef,
};

use super::passes;
use crate::{
    Caller, Result, Service,
    authority::{Look, View},
    input,
    names::person_entity,
};

const MOST_EXCEPTIONS: usize = 100;

/// One permission's lookup.
struct Column {
    permission: Labelled,
    found: Found,
    wildcard: String,
}

impl Column {
    fn is_conditional(&self, item: &str) -> bool {
        self.found.conditional.binary_search_by(|it| it.item.as_str().cmp(item)).is_ok()
    }

    fn lists(all: &[String], item: &str) -> bool {
        all.binary_search_by(|it| it.as_str().cmp(item)).is_ok()
    }

    fn allows(&self, item: &str) -> bool {
        let is_excepted = || Self::lists(&self.found.excluded, item) || self.is_conditional(item);
        Self::lists(&self.found.allowed, item)
            || (Self::lists(&self.found.allowed, &self.wildcard) && !is_excepted())
    }

    fn named(&self) -> impl Iterator<Item = &String> {
        let all = self.found.allowed.iter().chain(self.found.conditional.iter().map(|it| &it.item));
        all.filter(|item| **item != self.wildcard)
    }
}

impl Service {
    pub async fn matrix(
        &self,
        caller: &Caller,
        organization: &str,
        resource: &ObjectRef,
        filter: &MatrixFilter,
        query: &ListQuery,
    ) -> Result<Matrix> {
        let (mut view, _) = self
            .read(caller, organization, Look::at("who has access to {}").of(resource.clone()))
            .await?;
        view.object_in(organization, resource).await?;
        self.go_back(&mut view, filter.as_of, &[resource]).await?;
        let matrix = view.matrix(organization, resource, filter, &input::window(query)?).await?;
        Ok(Matrix { links: self.links_beside(&mut view, resource).await?, ..matrix })
    }
}

impl View {
    async fn columns(&self, resource: &ObjectRef) -> Result<Vec<Column>> {
        let (person, mut columns) = (&self.schema.bindings.person, Vec::new());
        for name in self
            .schema
            .permissions(resource.type_name())
            .filter(|_| self.schema.bindings.of_type(person).is_some())
        {
            let found = self
                .backend
                .lookup_subjects(
                    LookupSubjectsRequest::new(resource.clone(), name, person),
                    self.now,
                )
                .await?
                .answer;
            columns.push(Column {
                permission: self.schema.labelled(resource.type_name(), name),
                found,
                wildcard: format!("{person}:*"),
            });
        }
        Ok(columns)
    }

    async fn matrix(
        &mut self,
        organization: &str,
        resource: &ObjectRef,
        filter: &MatrixFilter,
        window: &Window,
    ) -> Result<Matrix> {
        let (columns, permission) =
            (self.columns(resource).await?, input::given(&filter.permission));
        let asked: Vec<_> = columns
            .iter()
            .filter(|it| permission.is_none_or(|name| it.permission.name == name))
            .collect();
        if asked.is_empty() && permission.is_some() {
            let names = input::choices(columns.iter().map(|it| it.permission.name.as_str()));
            return Err(Problem::invalid("permission", format!("Choose one of {names}.")));
        }
        let named: BTreeSet<&String> = columns.iter().flat_map(Column::named).collect();
        let named = named
            .into_iter()
            .filter(|item| asked.iter().any(|it| it.allows(item) || it.is_conditional(item)));
        let mut ids: Vec<&str> = named.filter_map(|item| Some(item.split_once(':')?.1)).collect();
        let members: HashMap<_, _> = self.db.roles(organization, &ids).await?.into_iter().collect();
        let others: Vec<&str> =
            ids.iter().copied().filter(|id| !members.contains_key(*id)).collect();
        let acquainted = self.acquainted(&others).await?;
        let outsiders = (others.len() - acquainted.len()) as u64;
        let is_guest =
            |id: &str| members.get(id).is_none_or(|role| *role == OrganizationRole::Guest);
        ids.retain(|id| {
            (members.contains_key(*id) || acquainted.contains_key(*id))
                && (!filter.guests || is_guest(id))
        });
        if filter.inherited || filter.expiring {
            let mut how = self.how_each_holds(&ids, resource, &columns).await?.into_iter();
            ids.retain(|_| {
                how.next().is_some_and(|held| {
                    passes(&held, permission, filter.inherited, filter.expiring)
                })
            });
        }

        let (total, page) = self.db.people_among(&ids, window).await?;
        let shown: Vec<&str> = page.items.iter().map(|person| person.id.as_str()).collect();
        let mut how = self.how_each_holds(&shown, resource, &columns).await?.into_iter();
        let rows = page.try_map(|record| {
            let (role, person) =
                (members.get(&record.id).copied(), person_entity(&self.schema, record)?);
            let conditional =
                columns.iter().filter(|it| it.is_conditional(person.reference.as_str()));
            let conditional = conditional.map(|it| it.permission.clone()).collect();
            Ok::<_, Problem>(MatrixRow {
                person,
                role,
                permissions: how.next().unwrap_or_default(),
                conditional,
            })
        })?;
        Ok(Matrix {
            resource: self.name(resource.clone()).await?,
            everyone: self.public_permissions(&columns).await?,
            permissions: columns.iter().map(|it| it.permission.clone()).collect(),
            links: Vec::new(),
            total,
            outsiders,
            rows,
        })
    }

    async fn how_each_holds(
        &mut self,
        people: &[&str],
        resource: &ObjectRef,
        columns: &[Column],
    ) -> Result<Vec<Vec<HeldPermission>>> {
        let mut checks = Vec::new();
        for id in people {
            let subject = SubjectRef::from(self.schema.person(id)?);
            let held = columns.iter().filter(|it| it.allows(subject.as_str()));
            checks.push(Vec::from_iter(held.map(|it| {
                CheckRequest::new(subject.clone(), &it.permission.name, resource.clone())
            })));
        }
        let at = Span::At(self.revision().await?);
        let own: Vec<_> = self
            .db
            .step_from_resources(at, &[resource], &[], None)
            .await?
            .into_iter()
            .map(|it| it.relationship)
            .collect();
        let mut held = self.how_held(checks.concat(), &own).await?.into_iter();
        Ok(checks.iter().map(|own| held.by_ref().take(own.len()).collect()).collect())
    }

    async fn public_permissions(&mut self, columns: &[Column]) -> Result<Vec<PublicPermission>> {
        let exceptions = |column: &Column| -> Vec<SubjectRef> {
            column
                .found
                .excluded
                .iter()
                .take(MOST_EXCEPTIONS)
                .filter_map(|it| it.parse().ok())
                .collect()
        };
        let names = self.names(&columns.iter().flat_map(exceptions).collect::<Vec<_>>()).await?;
        let public =
            columns.iter().filter(|it| it.allows(&it.wildcard) || it.is_conditional(&it.wildcard));
        let present = |column: &Column| PublicPermission {
            permission: column.permission.clone(),
            is_conditional: column.is_conditional(&column.wildcard),
            except_count: column.found.excluded.len() as u64,
            except: exceptions(column).iter().map(|it| names.of(it)).collect(),
        };
        Ok(public.map(present).collect())
    }
}

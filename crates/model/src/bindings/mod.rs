//! Infers what a model means to the console, from its shape and from usual names.

mod directory;
mod names;
mod overrides;
mod parents;
mod roles;

use whocan_types::{BindingOverrides, Bindings, FieldError, TypeBinding, humanize};

use crate::{Model, TypeId};

/// The types that the directory manages.
struct Cast {
    person: Option<TypeId>,
    organizations: Vec<TypeId>,
    group: Option<TypeId>,
}

impl Model {
    /// The inferred bindings with the overrides applied. Only a wrong override makes it fail.
    pub fn bindings(&self, overrides: &BindingOverrides) -> Result<Bindings, Vec<FieldError>> {
        let cast = Cast::new(self, overrides);
        let errors = overrides::check(self, &cast, overrides);
        if !errors.is_empty() {
            return Err(errors);
        }
        let corrections = |id: TypeId| overrides.types.get(&self.object_type(id).name);
        let usage = roles::Usage::of(self);
        let bind_type = |(id, object_type): (TypeId, &crate::ObjectType)| {
            let corrections = corrections(id).cloned().unwrap_or_default();
            let links = parents::links(self, &cast, id, corrections.parents.as_deref());
            let mut roles = roles::roles(self, &cast, &usage, id);
            let mut permissions = roles::permissions(self, &usage, id, &roles);
            let labels = roles.iter_mut().map(|role| (&role.name, &mut role.label));
            for (name, label) in
                labels.chain(permissions.iter_mut().map(|p| (&p.name, &mut p.label)))
            {
                corrections.labels.get(name).into_iter().for_each(|own| label.clone_from(own));
            }
            let share_permission = match corrections.share_permission {
                Some(name) => Some(name).filter(|name| !name.is_empty()),
                None => roles::share_permission(&roles, &permissions),
            };
            TypeBinding {
                name: object_type.name.clone(),
                label: corrections.label.unwrap_or_else(|| humanize(&object_type.name)),
                description: object_type.description.clone(),
                inherits_organization: parents::inherits_organization(self, &cast, id, &links),
                parents: links.iter().map(|link| parents::binding(self, &cast, *link)).collect(),
                roles,
                permissions,
                share_permission,
            }
        };
        let organizations = cast.organizations.iter();
        Ok(Bindings {
            person: cast.person.map_or("user", |id| &self.object_type(id).name).to_owned(),
            organizations: organizations
                .map(|&id| cast.organization(self, id, corrections(id)))
                .collect(),
            group: cast.group.and_then(|id| cast.group_binding(self, id, corrections(id))),
            types: self.types().map(bind_type).collect(),
        })
    }
}

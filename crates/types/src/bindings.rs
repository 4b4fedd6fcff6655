//! What a model means to the console: which types are people, organizations and groups, and which
//! relations are roles, blocks and parents.

use serde::{Deserialize, Serialize};

use std::collections::BTreeMap;

use crate::{Labelled, OrganizationRole};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Bindings {
    /// The type of people. It is `user` when the model has no place for them.
    pub person: String,
    /// The types that are organizations. New ones get the first. May be empty.
    pub organizations: Vec<OrganizationBinding>,
    pub group: Option<GroupBinding>,
    /// Every type of the model, in its order.
    pub types: Vec<TypeBinding>,
}

/// A relation that holds the people who have an organization role.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct MembershipBinding {
    pub role: OrganizationRole,
    pub relation: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct OrganizationBinding {
    #[serde(rename = "type")]
    pub type_name: String,
    /// Strongest first. A role that is absent has no relation of its own.
    pub membership: Vec<MembershipBinding>,
}

impl OrganizationBinding {
    /// The relation to write for a role: its own, or else the next weaker one's.
    pub fn relation_for(&self, role: OrganizationRole) -> Option<&str> {
        self.membership.iter().find(|held| held.role <= role).map(|held| held.relation.as_str())
    }

    pub fn role_of(&self, relation: &str) -> Option<OrganizationRole> {
        self.membership.iter().find(|held| held.relation == relation).map(|held| held.role)
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct GroupBinding {
    #[serde(rename = "type")]
    pub type_name: String,
    /// The relation that members are written to.
    pub member_relation: String,
    /// The relation or permission by which grants name a group: the `member` of `group:eng#member`.
    pub userset: String,
    /// Whether the member relation takes other groups.
    pub nests: bool,
}

/// A relation that takes people, groups or wildcards: a role, or a block.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct RoleBinding {
    pub name: String,
    pub label: String,
    pub description: Option<String>,
    /// Whether it only ever subtracts.
    pub is_block: bool,
    /// The forms it takes, without conditions: `user`, `user:*`, `group#member`.
    pub subjects: Vec<String>,
    /// The permissions of its own type that it counts towards or, for a block, against.
    pub permissions: Vec<String>,
    /// What a person must have on a resource to hand this role out there: everything of its type
    /// that it counts towards, and the role itself if other objects refer to it or nothing does.
    pub requires: Vec<String>,
}

/// A relation that points to what contains an object.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ParentBinding {
    pub relation: String,
    pub types: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct PermissionBinding {
    pub name: String,
    /// Without a `can_` prefix: "Edit", "View analytics", "Billing".
    pub label: String,
    pub description: Option<String>,
    /// Whether the label reads after "can".
    pub is_verb: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct TypeBinding {
    pub name: String,
    pub label: String,
    pub description: Option<String>,
    /// Roles, strongest first, and then blocks.
    pub roles: Vec<RoleBinding>,
    /// Links to containing resources, and then to the owning organization.
    pub parents: Vec<ParentBinding>,
    /// Whether an object inside another gets from it all that its organization link would give, so
    /// that the link is only written at the top of the tree.
    pub inherits_organization: bool,
    /// What people ask about, in the model's order. A type that computes nothing lists its roles.
    pub permissions: Vec<PermissionBinding>,
    /// The permission or role that lets a person share it. Without one, only admins can.
    pub share_permission: Option<String>,
}

impl TypeBinding {
    pub fn role(&self, name: &str) -> Option<&RoleBinding> {
        self.roles.iter().find(|role| role.name == name)
    }

    pub fn permission(&self, name: &str) -> Option<&PermissionBinding> {
        self.permissions.iter().find(|permission| permission.name == name)
    }

    /// The relation that links this type to a parent of the given type.
    pub fn parent_relation(&self, parent_type: &str) -> Option<&str> {
        let link = self.parents.iter().find(|link| link.types.iter().any(|t| t == parent_type));
        link.map(|link| link.relation.as_str())
    }

    /// A role or permission with its label.
    pub fn labelled(&self, name: &str) -> Labelled {
        let permission = self.permission(name).map(|permission| &permission.label);
        let label = permission.or(self.role(name).map(|role| &role.label));
        Labelled { name: name.to_owned(), label: label.cloned().unwrap_or_else(|| humanize(name)) }
    }
}

impl Bindings {
    pub fn of_type(&self, name: &str) -> Option<&TypeBinding> {
        self.types.iter().find(|binding| binding.name == name)
    }

    pub fn organization(&self, type_name: &str) -> Option<&OrganizationBinding> {
        self.organizations.iter().find(|binding| binding.type_name == type_name)
    }

    pub fn is_group(&self, type_name: &str) -> bool {
        self.group.as_ref().is_some_and(|group| group.type_name == type_name)
    }

    /// The types that are not people, organizations or groups.
    pub fn resource_types(&self) -> impl Iterator<Item = &TypeBinding> {
        self.types.iter().filter(|binding| {
            let name = &binding.name;
            *name != self.person && self.organization(name).is_none() && !self.is_group(name)
        })
    }
}

/// `acme/risk_tree` becomes "Risk tree".
pub fn humanize(name: &str) -> String {
    let words = name.rsplit('/').next().unwrap_or(name).replace(['_', '-'], " ");
    let mut letters = words.trim().chars();
    letters
        .next()
        .map_or_else(|| name.into(), |first| first.to_uppercase().chain(letters).collect())
}

/// Corrections to the inferred bindings of one type. An absent field stays inferred.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct TypeOverrides {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// The relations that link to a parent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parents: Option<Vec<String>>,
    /// Empty to let only admins share.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub share_permission: Option<String>,
    /// For an organization type, the relation of each role.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub membership: Option<BTreeMap<OrganizationRole, String>>,
    /// For the group type, the relation that members are written to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub member_relation: Option<String>,
    /// Labels by role or permission.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub labels: BTreeMap<String, String>,
}

/// Corrections to the inferred bindings. An absent field stays inferred.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct BindingOverrides {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub person: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub organizations: Option<Vec<String>>,
    /// Empty for a model without groups.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group: Option<String>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub types: BTreeMap<String, TypeOverrides>,
}

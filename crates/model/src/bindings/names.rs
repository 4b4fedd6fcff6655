//! The names that models usually give to things. Each list has the likeliest first.

use whocan_types::humanize;

pub(super) const PEOPLE: &str =
    "user users principal person employee identity member actor subject";
pub(super) const ORGANIZATIONS: &str = "organization organisation org organizations";
/// Organizations only in a model that has none of the above.
pub(super) const TENANTS: &str = "tenant workspace company enterprise";
pub(super) const GROUPS: &str = "group groups user_group usergroup team teams";
pub(super) const MEMBERS: &str = "member members direct_member member_direct membership";
pub(super) const CONTAINERS: &str =
    "parent container folder directory collection project space workspace drive repo repository";
pub(super) const SHARING: &str =
    "share manage_access manage_permissions set_permissions manage administer administrate admin";
/// Words in the name of a permission that only something in charge of an object would pass on.
pub(super) const CONTROLLING: &str =
    "share manage manager admin administer own owner edit editor write writer update delete";
pub(super) const ROLES: &str = "owner admin administrator manager maintainer editor writer \
    contributor creator member commenter reviewer viewer reader guest";
const VERBS: &str = "access add administer approve archive assign browse call cancel change close \
    comment configure copy create delete deploy download edit enroll execute export fork grant \
    import invite join leave list manage merge modify move open own post publish pull purchase \
    push read reject remove rename restore review revoke run search see send set share sign submit \
    transfer update upload use view write";

/// Without a prefix such as `acme/`, in lower case and with underscores.
pub(super) fn bare(name: &str) -> String {
    name.rsplit('/').next().unwrap_or(name).to_lowercase().replace('-', "_")
}

/// The position of a name in one of the lists.
pub(super) fn rank(list: &str, name: &str) -> Option<usize> {
    let name = bare(name);
    let name = name.strip_prefix("can_").unwrap_or(&name);
    list.split_whitespace().position(|usual| usual == name)
}

/// Whether any word of a name is in a list.
pub(super) fn mentions(list: &str, name: &str) -> bool {
    bare(name).split('_').any(|word| rank(list, word).is_some())
}

/// A permission's label, and whether it reads after "can".
pub(super) fn permission_label(name: &str) -> (String, bool) {
    match name.strip_prefix("can_").or_else(|| name.strip_prefix("can-")) {
        Some(action) if !action.is_empty() => (humanize(action), true),
        _ => {
            let first_word = name.split(['_', '-']).next().unwrap_or(name);
            (humanize(name), rank(VERBS, first_word).is_some())
        }
    }
}

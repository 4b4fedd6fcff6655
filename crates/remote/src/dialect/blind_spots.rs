//! The permissions on which a server is known to give wrong answers.

use std::collections::HashSet;

use whocan_model::{AllowedSubject, Model, Position, RelationId, Rule, SubjectForm};

/// The relations with an operand that passes the test, and all that are computed from them.
fn built_on(
    model: &Model,
    test: impl Fn(RelationId, &Rule, Position) -> bool,
) -> HashSet<RelationId> {
    let mut found = HashSet::new();
    loop {
        let known = found.len();
        for (id, relation) in model.relations() {
            let mut operands = relation.rule.operands().into_iter();
            if operands
                .any(|(operand, at)| test(id, operand, at) || takes_in(model, id, operand, &found))
            {
                found.insert(id);
            }
        }
        if found.len() == known {
            return found;
        }
    }
}

fn takes_in(model: &Model, id: RelationId, operand: &Rule, any_of: &HashSet<RelationId>) -> bool {
    model.inputs(id, operand).iter().any(|input| any_of.contains(input))
}

/// The relations with a condition somewhere on the subtracted side of an exclusion.
pub(super) fn subtracting_conditions(model: &Model) -> HashSet<RelationId> {
    let reads_conditions = |id, operand: &Rule| {
        let read = match operand {
            Rule::Direct => id,
            Rule::Arrow(arrow) => arrow.tupleset,
            _ => return false,
        };
        model.relation(read).subjects.iter().any(|allowed| allowed.condition.is_some())
    };
    let conditional = built_on(model, |id, operand, _| reads_conditions(id, operand));
    built_on(model, |id, operand, at| {
        at.subtracts
            && (reads_conditions(id, operand) || takes_in(model, id, operand, &conditional))
    })
}

/// SpiceDB's lookups take `self` for a subject of any type, so `doc:7` lists `user:7`.
pub(super) fn using_self(model: &Model) -> HashSet<RelationId> {
    built_on(model, |_, operand, _| matches!(operand, Rule::Itself(_)))
}

/// The relations on which SpiceDB may ignore a caveat or an expiry.
///
/// To learn whether a subject can have one, it compares two counts: the forms that fit the subject,
/// and the forms without that limit among all of the subject's type. They are equal by accident
/// in `folder with paid | folder#owner`.
pub(super) fn miscounting_limits(model: &Model) -> HashSet<RelationId> {
    let limits: [fn(&AllowedSubject) -> bool; 2] =
        [|it| it.condition.is_some(), |it| it.expiration];
    let is_miscounted = |all: &[AllowedSubject], asked: &AllowedSubject| {
        let form =
            if asked.form == SubjectForm::Wildcard { SubjectForm::Object } else { asked.form };
        let of_type = || all.iter().filter(|each| each.type_id == asked.type_id);
        let fitting =
            || of_type().filter(|each| [form, SubjectForm::Wildcard].contains(&each.form));
        limits.iter().any(|has_limit| {
            let unlimited = of_type().filter(|each| !has_limit(each)).count();
            fitting().any(has_limit) && unlimited == fitting().count()
        })
    };
    built_on(model, |id, operand, _| {
        let all = &model.relation(id).subjects;
        matches!(operand, Rule::Direct) && all.iter().any(|asked| is_miscounted(all, asked))
    })
}

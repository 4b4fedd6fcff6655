//! The two modelling languages. Mixed operators always get parentheses.

use whocan_types::Language;

use crate::syntax::{
    ConditionSyntax, Expression, FormSyntax, RelationSyntax, Schema, SubjectSyntax,
};

pub(super) fn zed(schema: &Schema) -> String {
    let relations = || schema.types.iter().flat_map(|syntax| &syntax.relations);
    let mut flags = String::new();
    if relations().flat_map(|relation| &relation.subjects).any(|subject| subject.expiration) {
        flags += "use expiration\n";
    }
    if relations().any(|r| r.expression.has(&|part| matches!(part, Expression::Itself(_)))) {
        flags += "use self\n";
    }
    if relations().any(|relation| !relation.annotation.is_empty()) {
        flags += "use typechecking\n";
    }
    let mut blocks: Vec<String> = Vec::from_iter((!flags.is_empty()).then_some(flags));
    for syntax in &schema.types {
        let members: String = syntax.relations.iter().map(zed_member).collect();
        let gap = if members.is_empty() { "" } else { "\n" };
        let comment = comment("// ", syntax.description.as_deref());
        blocks.push(format!("{comment}definition {} {{{gap}{members}}}\n", syntax.name.text));
    }
    blocks.extend(schema.conditions.iter().map(|each| condition(each, Language::Zed)));
    blocks.join("\n")
}

fn zed_member(relation: &RelationSyntax) -> String {
    let (name, comment) =
        (&relation.name.text, comment("    // ", relation.description.as_deref()));
    if matches!(relation.expression, Expression::Direct) {
        let subjects: Vec<String> = relation.subjects.iter().map(subject).collect();
        return format!("{comment}    relation {name}: {}\n", subjects.join(" | "));
    }
    let types: Vec<&str> = relation.annotation.iter().map(|name| name.text.as_str()).collect();
    let annotation =
        if types.is_empty() { String::new() } else { format!(": {}", types.join(" | ")) };
    format!(
        "{comment}    permission {name}{annotation} = {}\n",
        expression(relation, Language::Zed)
    )
}

pub(super) fn fga(schema: &Schema) -> String {
    let mut blocks = vec!["model\n  schema 1.1\n".to_owned()];
    for syntax in &schema.types {
        let mut block = comment("# ", syntax.description.as_deref());
        block += &format!("type {}\n", syntax.name.text);
        if !syntax.relations.is_empty() {
            block += "  relations\n";
        }
        for relation in &syntax.relations {
            block += &comment("    # ", relation.description.as_deref());
            block += &format!(
                "    define {}: {}\n",
                relation.name.text,
                expression(relation, Language::Fga)
            );
        }
        blocks.push(block);
    }
    blocks.extend(schema.conditions.iter().map(|each| condition(each, Language::Fga)));
    blocks.join("\n")
}

fn comment(mark: &str, description: Option<&str>) -> String {
    description.map(|text| format!("{mark}{text}\n")).unwrap_or_default()
}

fn condition(syntax: &ConditionSyntax, language: Language) -> String {
    let (mark, keyword, colon, indent) = match language {
        Language::Zed => ("// ", "caveat", "", "    "),
        _ => ("# ", "condition", ":", "  "),
    };
    let each = syntax.parameters.iter().map(|(name, kind)| format!("{}{colon} {kind}", name.text));
    let parameters = each.collect::<Vec<_>>().join(", ");
    let (name, comment) = (&syntax.name.text, comment(mark, syntax.description.as_deref()));
    format!("{comment}{keyword} {name}({parameters}) {{\n{indent}{}\n}}\n", syntax.body_text())
}

/// `user`, `user:*` or `group#member`, with any condition and expiration.
pub(crate) fn subject(syntax: &SubjectSyntax) -> String {
    let type_name = &syntax.type_name.text;
    let form = match &syntax.form {
        FormSyntax::Object => type_name.clone(),
        FormSyntax::Wildcard => format!("{type_name}:*"),
        FormSyntax::Userset(relation) => format!("{type_name}#{}", relation.text),
    };
    let condition = syntax.condition.iter().map(|name| name.text.as_str());
    let limits: Vec<&str> = condition.chain(syntax.expiration.then_some("expiration")).collect();
    if limits.is_empty() { form } else { format!("{form} with {}", limits.join(" and ")) }
}

pub(crate) fn expression(relation: &RelationSyntax, language: Language) -> String {
    part(relation, &relation.expression, language == Language::Zed, false)
}

fn part(
    relation: &RelationSyntax,
    expression: &Expression,
    is_zed: bool,
    is_nested: bool,
) -> String {
    let (zed, fga) = match expression {
        Expression::Union(_) => (" + ", " or "),
        Expression::Intersection(_) => (" & ", " and "),
        Expression::Exclusion(..) => (" - ", " but not "),
        Expression::Nil | Expression::Unread => return "nil".into(),
        Expression::Itself(_) => return "self".into(),
        Expression::Name(name) => return name.text.clone(),
        Expression::Direct => {
            return format!(
                "[{}]",
                relation.subjects.iter().map(subject).collect::<Vec<_>>().join(", ")
            );
        }
        Expression::Arrow { tupleset, target, all } => {
            let (tupleset, target) = (&tupleset.text, &target.text);
            return match (is_zed, all) {
                (true, true) => format!("{tupleset}.all({target})"),
                (true, false) => format!("{tupleset}->{target}"),
                (false, _) => format!("{target} from {tupleset}"),
            };
        }
    };
    let parts = expression.parts().into_iter().map(|inner| part(relation, inner, is_zed, true));
    let text = parts.collect::<Vec<_>>().join(if is_zed { zed } else { fga });
    if is_nested { format!("({text})") } else { text }
}

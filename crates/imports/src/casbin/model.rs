//! Which Casbin model a `model.conf` is. Two can be imported; the others are named.

use std::collections::{BTreeMap, BTreeSet};

use crate::written_lines;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rbac {
    Plain,
    WithDomains,
}

/// Each `key = value`, without white space.
fn definitions(text: &str) -> BTreeMap<String, String> {
    let joined = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace("\\\n", " ");
    let define = |(_, line): (usize, &str)| {
        let line: String = line.split(['#', ';']).next()?.split_whitespace().collect();
        line.split_once('=').map(|(key, value)| (key.to_owned(), value.to_owned()))
    };
    written_lines(&joined).filter_map(define).collect()
}

/// Whether it has just the usual definitions, whatever it calls the fields.
fn is_exactly(all: &BTreeMap<String, String>, rbac: Rbac) -> Option<bool> {
    let fields = |key: &str| all.get(key).map(|list| list.split(',').collect::<Vec<_>>());
    let (request, policy) = (fields("r")?, fields("p")?);
    let (subject, holder) = (request.first()?, policy.first()?);
    let (length, roles, membership) = match rbac {
        Rbac::Plain => (3, "_,_", format!("g(r.{subject},p.{holder})")),
        Rbac::WithDomains => {
            (4, "_,_,_", format!("g(r.{subject},p.{holder},r.{})", request.get(1)?))
        }
    };
    let equalities = request.iter().zip(&policy).skip(1).map(|(r, p)| format!("r.{r}==p.{p}"));
    let wanted: BTreeSet<_> = equalities.chain([membership]).collect();
    let in_order = |term: &str| match term.split_once("==") {
        Some((left, right)) if left.starts_with("p.") => format!("{right}=={left}"),
        _ => term.to_owned(),
    };
    let terms: BTreeSet<_> = all.get("m")?.split("&&").map(in_order).collect();
    let is_allow_only = all.get("e")? == "some(where(p.eft==allow))" && !policy.contains(&"eft");
    Some(
        all.len() == 5
            && !request.iter().rev().skip(1).any(|field| field.starts_with("act"))
            && [request.len(), policy.len()] == [length; 2]
            && all.get("g")? == roles
            && terms == wanted
            && is_allow_only,
    )
}

/// Fails with the name of the model.
pub(super) fn recognize(text: &str) -> Result<Rbac, &'static str> {
    let all = definitions(text);
    if let Some(rbac) =
        [Rbac::Plain, Rbac::WithDomains].into_iter().find(|it| is_exactly(&all, *it) == Some(true))
    {
        return Ok(rbac);
    }
    let [matcher, effect, policy] =
        ["m", "e", "p"].map(|key| all.get(key).map_or("", String::as_str));
    let reads_attributes = matcher
        .split(|c: char| !c.is_alphanumeric() && c != '.' && c != '_')
        .any(|path| path.starts_with("r.") && path.matches('.').count() > 1);
    Err(match () {
        () if matcher.is_empty() || effect.is_empty() => "no Casbin model at all",
        () if effect.to_lowercase().contains("priority") => "the priority model",
        () if effect.contains("deny") || policy.contains("eft") => "the deny-override model",
        () if reads_attributes || matcher.contains("eval(") => "the ABAC model",
        () if matcher.contains("Match") => "the RESTful model, which matches patterns",
        () if all.contains_key("g2") => "RBAC with resource roles",
        () if matcher.contains("||") => "a model with a superuser, or another alternative",
        () if !matcher.contains("g(") => "the ACL model",
        () => "an RBAC model with definitions of its own",
    })
}

//! `whocan.toml`. A table's name goes before its keys, so `links.mode` is `links_mode`.

use std::{collections::BTreeMap, path::Path};

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::{Arg, Command};
use toml::{Table, Value};

use super::{all_settings, check, nearest, with_default};

fn flatten(prefix: &str, table: Table, flat: &mut BTreeMap<String, Value>) -> Result<()> {
    for (key, value) in table {
        let key = format!("{prefix}{key}");
        match value {
            Value::Table(inner) => flatten(&format!("{key}_"), inner, flat)?,
            value => ensure!(flat.insert(key.clone(), value).is_none(), "`{key}` is set twice"),
        }
    }
    Ok(())
}

/// A value as it would be typed after its flag.
fn text_of(flag: &Arg, value: Value) -> Result<String> {
    let is_json = flag.get_value_names().is_some_and(|names| names == ["JSON"]);
    Ok(match value {
        Value::Array(items) if is_json => serde_json::to_string(&items)?,
        Value::Array(items) if flag.get_value_delimiter().is_some() => {
            let texts: Option<Vec<_>> =
                items.iter().map(|it| it.as_str().filter(|it| !it.contains(','))).collect();
            texts.context("takes a list of strings without commas")?.join(",")
        }
        Value::String(text) => text,
        Value::Integer(_) | Value::Boolean(_) => value.to_string(),
        other => bail!("takes one value, not a {}", other.type_str()),
    })
}

pub(super) fn with_defaults(mut command: Command, file: &Path) -> Result<Command> {
    let source = whocan_model::read_text(file)?;
    // The parser's own report quotes the line, which may hold a secret.
    let table: Table = source.parse().map_err(|error: toml::de::Error| {
        let before = source.get(..error.span().map_or(0, |span| span.start)).unwrap_or_default();
        anyhow!("line {}: {}", before.matches('\n').count() + 1, error.message())
    })?;
    let mut flat = BTreeMap::new();
    flatten("", table, &mut flat)?;
    for (key, value) in flat {
        let Some(flag) = all_settings(&command).find(|flag| *flag.get_id() == key) else {
            let known = all_settings(&command).map(|flag| flag.get_id().as_str());
            bail!("there is no setting `{key}`; the nearest is `{}`", nearest(known, &key));
        };
        let text = text_of(flag, value).and_then(|text| check(flag, &text).map(|()| text));
        command = with_default(command, &key, &text.with_context(|| format!("`{key}`"))?);
    }
    Ok(command)
}

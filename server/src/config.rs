//! `whocan.toml`. Its keys become the flags' defaults, so a flag or a variable outranks it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::{Arg, Command, Parser};

const USUAL_FILE: &str = "whocan.toml";

/// Reads the command line, the environment and the settings file.
pub fn parse<T: Parser>() -> Result<T> {
    let mut command = T::command();
    let early = command.clone().ignore_errors(true).try_get_matches().ok();
    let named = early.and_then(|matches| matches.get_one::<PathBuf>("config").cloned());
    if let Some(file) =
        named.or_else(|| Some(USUAL_FILE.into()).filter(|file: &PathBuf| file.exists()))
    {
        command = with_defaults(command, &file).with_context(|| file.display().to_string())?;
    }
    Ok(T::from_arg_matches(&command.get_matches())?)
}

/// A setting is a flag that also has a variable.
fn settings(command: &Command) -> impl Iterator<Item = &Arg> {
    command.get_arguments().filter(|flag| flag.get_env().is_some())
}

fn with_defaults(mut command: Command, file: &Path) -> Result<Command> {
    let source = whocan_model::read_text(file)?;
    // The parser's own report quotes the line, which may hold a secret.
    let table: toml::Table = source.parse().map_err(|error: toml::de::Error| {
        let before = source.get(..error.span().map_or(0, |span| span.start)).unwrap_or_default();
        anyhow::anyhow!("line {}: {}", before.matches('\n').count() + 1, error.message())
    })?;
    for (key, value) in table {
        let takers: Vec<&Command> = command
            .get_subcommands()
            .filter(|sub| settings(sub).any(|flag| *flag.get_id() == key))
            .collect();
        let Some(taker) = takers.first() else {
            let known =
                command.get_subcommands().flat_map(settings).map(|flag| flag.get_id().as_str());
            let nearest = known.min_by_key(|known| strsim::damerau_levenshtein(known, &key));
            bail!("there is no setting `{key}`; the nearest is `{}`", nearest.unwrap_or_default());
        };
        let flag = settings(taker).find(|flag| *flag.get_id() == key);
        let is_list = flag.is_some_and(|flag| flag.get_value_delimiter().is_some());
        let is_json = flag.and_then(Arg::get_value_names).is_some_and(|names| names == ["JSON"]);
        let text = match value {
            toml::Value::Array(items) if is_json => serde_json::to_string(&items)?,
            toml::Value::Array(items) if is_list => {
                let texts: Option<Vec<_>> = items.iter().map(toml::Value::as_str).collect();
                texts.with_context(|| format!("`{key}` takes a list of strings"))?.join(",")
            }
            toml::Value::String(text) => text,
            toml::Value::Integer(_) | toml::Value::Boolean(_) => value.to_string(),
            other => bail!("`{key}` takes one value, not a {}", other.type_str()),
        };
        if let Some(flag) = flag {
            check(flag, &text).with_context(|| format!("`{key}`"))?;
        }
        let names: Vec<String> = takers.iter().map(|sub| sub.get_name().to_owned()).collect();
        for name in names {
            // Hidden from `--help`, as it may be a secret.
            command = command.mut_subcommand(name, |sub| {
                sub.mut_arg(&key, |flag| {
                    let takes_value = flag.get_action().takes_values();
                    flag.default_value(text.clone()).hide_default_value(takes_value)
                })
            });
        }
    }
    Ok(command)
}

/// Parses a value as its flag would, so that a bad one is blamed on the file.
fn check(flag: &Arg, text: &str) -> Result<()> {
    let alone = Command::new("whocan")
        .no_binary_name(true)
        .arg(Arg::new("value").value_parser(flag.get_value_parser().clone()));
    match alone.try_get_matches_from(["--", text]) {
        Ok(_) => Ok(()),
        Err(error) => match std::error::Error::source(&error) {
            Some(cause) => bail!("cannot be `{text}`: {cause}"),
            None => bail!("cannot be `{text}`; see `whocan serve --help`"),
        },
    }
}

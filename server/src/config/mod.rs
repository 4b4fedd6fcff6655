//! Settings. A flag outranks a variable, which outranks `whocan.toml`: the file's keys become the
//! flags' defaults.

mod file;
mod secrets;

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::{Arg, Command, Parser};

const USUAL_FILE: &str = "whocan.toml";
const PREFIX: &str = "WHOCAN_";

/// Every flag there is, before any file is read.
pub fn command<T: Parser>() -> Command {
    secrets::with_file_flags(T::command())
}

/// Reads the command line, the environment and the settings file.
pub fn parse<T: Parser>() -> Result<T> {
    let mut command = command::<T>();
    check_variables(&command)?;
    let early = command.clone().ignore_errors(true).try_get_matches().ok();
    let named = early.and_then(|matches| matches.get_one::<PathBuf>("config").cloned());
    if let Some(path) =
        named.or_else(|| Some(USUAL_FILE.into()).filter(|path: &PathBuf| path.exists()))
    {
        command =
            file::with_defaults(command, &path).with_context(|| path.display().to_string())?;
    }
    let command = secrets::with_contents(command)?;
    Ok(T::from_arg_matches(&command.get_matches())?)
}

/// A setting is a flag that also has a variable.
fn settings(command: &Command) -> impl Iterator<Item = &Arg> {
    command.get_arguments().filter(|flag| flag.get_env().is_some())
}

fn all_settings(command: &Command) -> impl Iterator<Item = &Arg> {
    command.get_subcommands().flat_map(settings)
}

fn nearest<'a>(known: impl Iterator<Item = &'a str>, unknown: &str) -> &'a str {
    known.min_by_key(|known| strsim::damerau_levenshtein(known, unknown)).unwrap_or_default()
}

/// Those of the log, of clients and of the tests, and those that Kubernetes makes for a service
/// whose name begins with `whocan`.
fn is_for_something_else(name: &str) -> bool {
    let words: Vec<_> = name.split('_').skip(1).collect();
    matches!(words.as_slice(), ["LOG" | "URL" | "KEY"] | ["TEST" | "BENCH", ..])
        || words.contains(&"SERVICE")
        || words
            .windows(2)
            .any(|pair| matches!(pair, ["PORT", port] if port.parse::<u16>().is_ok()))
        || std::env::var(name)
            .is_ok_and(|value| words.last() == Some(&"PORT") && value.contains("://"))
}

fn check_variables(command: &Command) -> Result<()> {
    let flags = || all_settings(command).chain(settings(command));
    let variable = |flag: &'_ Arg| flag.get_env().and_then(|name| name.to_str()).map(str::to_owned);
    for (name, value) in std::env::vars_os() {
        let Some(name) = name.to_str().filter(|name| name.starts_with(PREFIX)) else { continue };
        match flags().find(|flag| variable(flag).as_deref() == Some(name)) {
            Some(flag) => check(flag, &value.to_string_lossy())
                .with_context(|| format!("the variable {name}"))?,
            None if is_for_something_else(name) => {}
            None => {
                let known: Vec<_> = flags().filter_map(variable).collect();
                bail!(
                    "the variable {name} is no setting; the nearest is {}",
                    nearest(known.iter().map(String::as_str), name)
                );
            }
        }
    }
    Ok(())
}

/// Parses a value as its flag would, so that a bad one is blamed on where it came from.
fn check(flag: &Arg, text: &str) -> Result<()> {
    let value = Arg::new("value").value_parser(flag.get_value_parser().clone());
    let Err(error) =
        Command::new("whocan").no_binary_name(true).arg(value).try_get_matches_from(["--", text])
    else {
        return Ok(());
    };
    let choices: Vec<_> =
        flag.get_possible_values().iter().map(|it| it.get_name().to_owned()).collect();
    match std::error::Error::source(&error) {
        Some(cause) => bail!("cannot be `{text}`: {cause}"),
        None if choices.is_empty() => bail!("cannot be `{text}`; see `whocan serve --help`"),
        None => bail!("cannot be `{text}`: expected one of {}", choices.join(", ")),
    }
}

/// Gives a setting a default in every subcommand that has it.
fn with_default(command: Command, key: &str, text: &str) -> Command {
    command.mut_subcommands(|sub| {
        sub.mut_args(|flag| {
            if *flag.get_id() != key || flag.get_env().is_none() {
                return flag;
            }
            // Hidden from `--help`, as it may be a secret.
            let takes_value = flag.get_action().takes_values();
            flag.default_value(text.to_owned()).hide_default_value(takes_value)
        })
    })
}

//! Each secret setting has a twin, such as `admin_key_file`, that names a file to read it from.

use std::{cmp::Ordering, path::PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::{Arg, Command, value_parser};

use super::{PREFIX, settings, with_default};

fn secrets(command: &Command) -> Vec<String> {
    settings(command)
        .filter(|flag| flag.is_hide_env_values_set())
        .map(|flag| flag.get_id().to_string())
        .collect()
}

pub(super) fn with_file_flags(command: Command) -> Command {
    let twin = |secret: &String| {
        let id = format!("{secret}_file");
        Arg::new(id.clone())
            .long(id.replace('_', "-"))
            .env(format!("{PREFIX}{}", id.to_uppercase()))
            .value_name("FILE")
            .value_parser(value_parser!(PathBuf))
            .help(format!("A file that holds --{}", secret.replace('_', "-")))
            .help_heading("Secrets in files")
    };
    command.mut_subcommands(|sub| {
        let twins: Vec<_> = secrets(&sub).iter().map(twin).collect();
        sub.args(twins)
    })
}

pub(super) fn with_contents(mut command: Command) -> Result<Command> {
    let early = command.clone().ignore_errors(true).try_get_matches().ok();
    let Some((name, given)) = early.as_ref().and_then(|matches| matches.subcommand()) else {
        return Ok(command);
    };
    for secret in command.find_subcommand(name).map(secrets).unwrap_or_default() {
        let Some(path) = given.get_one::<PathBuf>(&format!("{secret}_file")) else { continue };
        match given.value_source(&secret).cmp(&given.value_source(&format!("{secret}_file"))) {
            Ordering::Greater => continue,
            Ordering::Equal => bail!("both `{secret}` and `{secret}_file` are set; keep one"),
            Ordering::Less => {}
        }
        let text = whocan_model::read_text(path).with_context(|| format!("`{secret}_file`"))?;
        let text = text.trim_end_matches('\n');
        ensure!(!text.is_empty(), "`{secret}_file`: {} is empty", path.display());
        // Without its variable, which a flag that names the file outranks.
        let unbound = |flag: Arg| if *flag.get_id() == secret { flag.env(None) } else { flag };
        command =
            with_default(command, &secret, text).mut_subcommand(name, |sub| sub.mut_args(unbound));
    }
    Ok(command)
}
